"""The words of the summary."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..exchange.events import Unfinished
from ..exchange.ledger import Ledger
from ..planning.model import Instance, Plan
from .causes import counted
from .summary import named
from .wording import how_to_keep_out

_SLOWEST_SHOWN = 3
#: A fixture that was only set up along the way is named if it takes this long.
_NOTABLE_SECONDS = 0.1


def statistics(
    plan: Plan,
    ledger: Ledger,
    spared: Mapping[Instance, str],
    seconds: Mapping[Instance, float],
    duration: float,
) -> str:
    probed = (ledger.passed | ledger.faults.keys() | ledger.skipped.keys()) - spared.keys()
    line = f"{counted(len(probed), 'fixture instance')} probed in {duration:.1f}s"
    if unreached := len(plan.targets() - probed - spared.keys()):
        line += f", {unreached} not reached"
    if kept_out := len((plan.kept_out | spared.keys()) - probed):
        line += f", {kept_out} kept out"
    timed = [each for each in seconds.items() if each[0] in probed or each[1] >= _NOTABLE_SECONDS]
    if slowest := sorted(timed, key=lambda each: -each[1])[:_SLOWEST_SHOWN]:
        line += "; slowest: "
        line += ", ".join(f"{instance.label} {taken:.2f}s" for instance, taken in slowest)
    return line


def unfinished_note(teardown: Unfinished) -> str:
    note = f"without a test body, teardown of {teardown.name}{teardown.ending}"
    if teardown.attic is not None:
        note += f". Its files are now in {teardown.attic}"
    # What is no fixture goes by the id of its test.
    return note if "::" in teardown.name else f"{note}. {how_to_keep_out(teardown.name)}"


def spared_notes(spared: Mapping[Instance, str]) -> Iterator[str]:
    names: dict[str, dict[str, None]] = {}
    for instance, reason in spared.items():
        names.setdefault(reason, {})[instance.name] = None
    for reason, alike in names.items():
        yield f"{named(sorted(alike))} left to the real setup: {reason}"
