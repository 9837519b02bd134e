"""Puts the reports of streams in place. An xdist controller loads this even if there is none."""

from __future__ import annotations

import copy
from collections.abc import Generator, Mapping
from typing import Any

import pytest

from ..._compat.history import remember_instead
from ..._compat.terminal import progress_counts_reports

# An xdist worker may report under no id but the collected one. So the id of a case travels
# in this attribute of its reports, and is put in place on arrival.
CASE_ID = "fixturecheck_case_id"
_TALLIES = "fixturecheck_streams"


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
        if not hasattr(report, CASE_ID):
            return (yield)

        self._with_failed_case.add(report.nodeid)
        of_stream = copy.copy(report)
        report.nodeid = getattr(report, CASE_ID)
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
