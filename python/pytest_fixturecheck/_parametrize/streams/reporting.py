"""What a stream shows: an entry for each failed case, and a count of the rest."""

from __future__ import annotations

import copy
import shlex
from collections.abc import Generator, Mapping, Sequence
from typing import Any

import pytest

from ..._compat.history import remember_instead
from ..._compat.parametrization import saferepr
from ..._compat.reruns import progress_counts_reports
from .collection import case_id, case_name

# An xdist worker may report under no id but the collected one. So the id of a case travels
# in this attribute of its reports, and is put in place on arrival.
_CASE_ID = "fixturecheck_case_id"
_TALLIES = "fixturecheck_streams"


def outcome_of(reports: Sequence[pytest.TestReport]) -> str:
    """One word for the setup, call and teardown of a case."""
    if any(report.failed for report in reports):
        return "failed"
    skipped = any(report.skipped for report in reports)
    if any(hasattr(report, "wasxfail") for report in reports):
        return "xfailed" if skipped else "xpassed"
    return "skipped" if skipped else "passed"


def describe_case(
    report: pytest.TestReport,
    test: pytest.Function,
    index: int,
    values: Mapping[str, object],
    name: object,
) -> None:
    """Add to `report` which case of `test` it is about, and how to run that alone."""
    nodeid = case_id(test, index)
    if not report.nodeid.startswith(nodeid):
        setattr(report, _CASE_ID, nodeid)
        path, line, domain = report.location
        report.location = (path, line, case_name(domain, index))
    if not report.failed:
        return

    title = f"case {index} of the stream" + (f": {name}" if isinstance(name, str) else "")
    lines = [f"{argument} = {saferepr(value, maxsize=2000)}" for argument, value in values.items()]
    lines.append(f"to run it alone: pytest {_as_argument(nodeid, test)}")
    if add_section := getattr(report.longrepr, "addsection", None):
        add_section(title, "\n".join(lines))
    else:
        report.longrepr = "\n".join([str(report.longrepr), "", title, *lines])


def _as_argument(nodeid: str, test: pytest.Function) -> str:
    """`nodeid` for a shell in the directory where pytest was started."""
    start = test.config.invocation_params.dir
    path = test.path.relative_to(start) if test.path.is_relative_to(start) else test.path
    return shlex.quote(f"{path}::{nodeid.partition('::')[2]}")


class StreamReports:
    """Active where a stream runs, and in the controller of xdist."""

    def __init__(self) -> None:
        self.tallies: dict[str, Mapping[str, int]] = {}
        self._with_failed_case: set[str] = set()
        self._session: pytest.Session | None = None

    def pytest_plugin_registered(self, plugin: object) -> None:
        # pytest replays this hook for a plugin that comes late, unlike `pytest_sessionstart`.
        if isinstance(plugin, pytest.Session):
            self._session = plugin

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> Generator[None, None, None]:
        session = self._session
        if session is None or hasattr(session.config, "workerinput"):
            return (yield)
        # A stream was collected as one test, and each further entry counts towards the progress.
        if report.when == "setup" and report.nodeid in self._with_failed_case:
            session.testscollected += progress_counts_reports(session.config)
        if not hasattr(report, _CASE_ID):
            return (yield)

        self._with_failed_case.add(report.nodeid)
        of_stream = copy.copy(report)
        report.nodeid = getattr(report, _CASE_ID)
        yield
        if report.failed:
            remember_instead(session, report, of_stream)
        return None

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if (output := getattr(session.config, "workeroutput", None)) is not None:
            output[_TALLIES] = {nodeid: dict(tally) for nodeid, tally in self.tallies.items()}

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        self.tallies.update(getattr(node, "workeroutput", {}).get(_TALLIES, {}))

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        tallies = {nodeid: tally for nodeid, tally in self.tallies.items() if tally}
        if tallies:
            terminalreporter.section("streams")
        for nodeid, tally in tallies.items():
            counts = ", ".join(f"{kind}: {tally[kind]}" for kind in sorted(tally))
            total = sum(tally.values())
            terminalreporter.line(f"{nodeid}: {total} case{'s' * (total != 1)} ({counts})")
