"""`fixturecheck-auto-skip`: a test that needs a broken fixture is skipped."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator
from typing import Any

import pytest

from ..._compat.closures import parameters_of
from ..._compat.probing import definition_in_teardown, definitions_in_setup
from ..._contracts.contract import contracts_of
from ..._settings import Settings
from ..planning.labels import label_of
from ..planning.model import Plan
from ..reporting.causes import SkipReasons, counted
from ..reporting.wording import headline, skip_reason

_KNOWN_REASON = pytest.StashKey[str | None]()


def skip_tests(plan: Plan, reasons: SkipReasons) -> None:
    """Notes on each blocked test what the preflight has found."""
    for carrier in plan.carriers if reasons else ():
        if (nodeid := carrier.items[0].nodeid) in reasons:
            for item in carrier.items:
                reason = item.stash[_KNOWN_REASON] = reasons[nodeid]
                if reason is not None:
                    item.add_marker(pytest.mark.skip(reason=reason))


class AutoSkip:
    """Covers what the preflight did not, by turning a setup error into a skip."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._skipped: Counter[str] = Counter()

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if call.when != "setup" or call.excinfo is None:
            return report
        reason = item.stash.get(_KNOWN_REASON, None)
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
        is_ours = is_checked or self._settings.probes_unchecked or _KNOWN_REASON in item.stash
        if not is_ours or definition_in_teardown(error):
            return None
        if isinstance(error, pytest.FixtureLookupError) and error.argname:
            return skip_reason(error.argname, headline(error))
        if not chain:
            return None
        name = chain[-1].argname
        label = f"{name}[{label_of(item, name)}]" if name in parameters_of(item) else name
        return skip_reason(label, headline(error))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if reason := getattr(report, "fixturecheck_cause", None):
            self._skipped[reason] += 1

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        for reason, count in self._skipped.items():
            line = f"fixturecheck: skipped {counted(count, 'test')}: {reason}"
            terminalreporter.write_line(line, yellow=True)
