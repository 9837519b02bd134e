"""`fixturecheck-auto-skip`: a test that needs a broken fixture is skipped."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator
from typing import Any

import pytest

from ..._compat.closures import parameters_of
from ..._compat.probing import definition_in_teardown, definitions_in_setup
from ..._contracts.contract import contracts_of
from ..._contracts.errors import hide_own_frames
from ..._settings import FAILED_PROBE, Settings
from ..planning.labels import label_of
from ..planning.model import Plan
from ..reporting.causes import Doom, Dooms, counted
from ..reporting.wording import headline, skip_reason

_DOOM = pytest.StashKey[Doom | None]()


def note_dooms(plan: Plan, dooms: Dooms) -> None:
    """Notes on each blocked test what the preflight has found."""
    for carrier in plan.carriers if dooms else ():
        if (nodeid := carrier.items[0].nodeid) in dooms:
            for item in carrier.items:
                item.stash[_DOOM] = dooms[nodeid]
                item.stash[FAILED_PROBE] = True


class AutoSkip:
    """Turns a setup error into a skip. Tests that would fail in the same way are not set up."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._skipped: Counter[str] = Counter()
        #: A probe alone is no proof, so the first doomed test gets its real setup.
        self._confirmed: set[Doom] = set()

    def _certain_doom(self, item: pytest.Item) -> Doom | None:
        doom = item.stash.get(_DOOM, None)
        return doom if doom and (doom.is_fatal or doom in self._confirmed) else None

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        __tracebackhide__ = hide_own_frames
        if doom := self._certain_doom(item):
            item.add_marker(pytest.mark.skip(reason=doom.reason))
        return (yield)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if call.when != "setup" or call.excinfo is None:
            return report
        reason = doom.reason if (doom := self._certain_doom(item)) else None
        if report.failed and (reason := self._reason(item, call.excinfo.value)):
            line = (item.location[1] or 0) + 1
            report.outcome = "skipped"
            report.longrepr = (str(item.path), line, f"Skipped: {reason}")
        if reason:
            # xdist carries a report's attributes over to the controller.
            vars(report)["fixturecheck_cause"] = reason
        return report

    def _reason(self, item: pytest.Item, error: BaseException) -> str | None:
        chain = definitions_in_setup(error)
        is_checked = any(contracts_of(definition.func) for definition in chain)
        is_ours = is_checked or self._settings.probes_unchecked or _DOOM in item.stash
        if not is_ours or definition_in_teardown(error):
            return None
        name = chain[-1].argname if chain else None
        if isinstance(error, pytest.FixtureLookupError) and error.argname:
            name = error.argname
        # Without a fixture to blame, a hook has raised.
        if (doom := item.stash.get(_DOOM, None)) and name in (doom.fixture, None):
            self._confirmed.add(doom)
            return doom.reason
        if name is None:
            return None
        label = f"{name}[{label_of(item, name)}]" if name in parameters_of(item) else name
        return skip_reason(label, headline(error))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if reason := getattr(report, "fixturecheck_cause", None):
            self._skipped[reason] += 1

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        for reason, count in self._skipped.items():
            line = f"fixturecheck: skipped {counted(count, 'test')}: {reason}"
            terminalreporter.write_line(line, yellow=True)
