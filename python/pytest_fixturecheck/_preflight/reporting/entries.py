"""Reports fixture instances as if they were tests, so that every reporter shows them."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pytest

from ..._compat.other_plugins import introduce_entry
from ..._compat.probing import crash_location
from ..._rerun.fixture_ids import recognise
from ..planning.model import Instance
from .causes import Cause

Outcome = Literal["passed", "failed", "skipped"]
Phase = Literal["setup", "call", "teardown"]


class _Explanation:
    """A `longrepr` of plain text that also has a one-line message for summaries."""

    def __init__(self, instance: Instance, message: str, text: str) -> None:
        self.reprcrash = crash_location(*instance.place, message)
        self._text = text

    def __str__(self) -> str:
        return self._text

    def toterminal(self, writer: Any) -> None:
        for line in self._text.splitlines():
            is_error = line.startswith("E ")
            writer.line(line, red=is_error, bold=is_error)


@dataclass(frozen=True)
class Entry:
    instance: Instance
    outcome: Outcome
    longrepr: Any = None
    sections: tuple[tuple[str, str], ...] = ()
    other_id: str | None = None

    @property
    def nodeid(self) -> str:
        return self.other_id or self.instance.nodeid


def failed_entries(
    causes: list[Cause], hints: Mapping[Instance, str], config: pytest.Config
) -> Iterator[Entry]:
    """Causes that raise the same error at the same line share the traceback of the first."""
    first: dict[object, Instance] = {}
    for cause in causes:
        fault, instance = cause.fault, cause.instance
        shown = first.setdefault((fault.message, fault.origin or instance), instance)
        details = fault.details.rstrip()
        if shown != instance:
            own = "".join(f"{place.relative_to(config.rootpath)}: " for place in fault.trail[:1])
            details = f"{own}the same error, at the same line, as in {shown.label} ({shown.place})"
        lines = [details, "", *cause.consequences()]
        lines += ["", hints[instance]] if instance in hints else []
        explanation = _Explanation(instance, fault.message, "\n".join(lines))
        yield Entry(instance, "failed", explanation, fault.sections, _runnable_id(cause, config))


def _runnable_id(cause: Cause, config: pytest.Config) -> str | None:
    """That of a blocked test, if the fixture's own id would select none."""
    fixture = recognise(str(config.rootpath / cause.instance.nodeid), config)
    paths = [Path(carrier.tests.path) for carrier in cause.blocked]
    roots = fixture.search_paths(config) if fixture else ()
    if any(path.is_relative_to(root) for path in paths for root in roots):
        return None
    return cause.blocked[0].tests.nodeids[0]


def skipped_entry(instance: Instance, reason: str, config: pytest.Config) -> Entry:
    path, line = instance.place
    return Entry(instance, "skipped", (str(config.rootpath / path), line, f"Skipped: {reason}"))


def log_entries(
    session: pytest.Session, entries: list[Entry], seconds: dict[Instance, float]
) -> None:
    # The terminal counts its percentages from this, and none at all would be exit status 5.
    session.testscollected = len(entries) or session.testscollected
    hook = session.config.hook
    for entry in sorted(entries, key=lambda entry: entry.instance.place):
        instance = entry.instance
        domain = ".".join([*instance.owners, instance.label])
        location = (instance.place.path, instance.place.line - 1, domain)
        duration = seconds.get(instance, 0.0)
        introduce_entry(session.config, entry.nodeid, instance.place.path)
        hook.pytest_runtest_logstart(nodeid=entry.nodeid, location=location)
        hook.pytest_runtest_logreport(report=_report(entry, location, "setup", duration))
        rest: list[Phase] = ["call", "teardown"] if entry.outcome == "passed" else ["teardown"]
        for phase in rest:
            passed = Entry(instance, "passed", None, entry.sections, entry.other_id)
            hook.pytest_runtest_logreport(report=_report(passed, location, phase, 0.0))
        hook.pytest_runtest_logfinish(nodeid=entry.nodeid, location=location)


def _report(
    entry: Entry, location: tuple[str, int, str], phase: Phase, duration: float
) -> pytest.TestReport:
    now = time.time()
    return pytest.TestReport(
        entry.nodeid,
        location,
        {},
        entry.outcome,
        entry.longrepr,
        phase,
        entry.sections,
        duration,
        now - duration,
        now,
    )
