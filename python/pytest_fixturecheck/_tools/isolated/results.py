"""What a run leaves behind: written as it goes, so that a crash loses nothing before it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Literal, NamedTuple, TextIO, TypeAlias

import pytest

Outcome: TypeAlias = Literal["passed", "failed", "error", "skipped", "xfailed", "xpassed"]


class IsolatedTest(NamedTuple):
    """One test of a run, or a file that could not be collected."""

    nodeid: str
    outcome: Outcome
    #: The exception, or the reason for a skip or an expected failure. Empty for a pass.
    message: str


class IsolatedRun(NamedTuple):
    """The result of `run_isolated`."""

    #: pytest's exit code, or minus the number of the signal that ended the process.
    exit_code: int
    tests: tuple[IsolatedTest, ...]
    #: Standard output and standard error, as a terminal would show them.
    output: str
    timed_out: bool

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """The outcome of each test, by node id."""
        return {test.nodeid: test.outcome for test in self.tests}


class Recorder:
    """The plugin that writes one line for each report of a run."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def _write(self, nodeid: str, event: str, message: str = "") -> None:
        print(json.dumps([nodeid, event, message]), file=self._file, flush=True)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            self._write(report.nodeid, "error" if report.failed else "skipped", _message(report))

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._write(nodeid, "started")

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        self._write(nodeid, "finished")

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            event = "error" if report.when in ("setup", "teardown") else "failed"
            self._write(report.nodeid, event, _message(report))
        elif hasattr(report, "wasxfail"):
            self._write(report.nodeid, "xfailed" if report.skipped else "xpassed", report.wasxfail)
        elif report.skipped or (report.passed and report.when == "call"):
            self._write(report.nodeid, report.outcome, _message(report))


def _message(report: pytest.TestReport | pytest.CollectReport) -> str:
    if isinstance(report.longrepr, tuple):
        return report.longrepr[2].removeprefix("Skipped: ")
    crash = getattr(report.longrepr, "reprcrash", None)
    return report.longreprtext if crash is None else str(crash.message)


def read_tests(path: Path, unfinished: str) -> tuple[IsolatedTest, ...]:
    """The tests in a `Recorder`'s file. One that never ended is an error, for `unfinished`."""
    tests: dict[str, IsolatedTest] = {}
    running: dict[str, None] = {}

    def record(test: IsolatedTest) -> None:
        # The first fault stands. Otherwise the last report does, which follows any subtests.
        if test.nodeid not in tests or tests[test.nodeid].outcome not in ("failed", "error"):
            tests[test.nodeid] = test

    # What follows the last line end was cut short.
    for line in path.read_text(encoding="utf-8").split("\n")[:-1]:
        nodeid, event, message = json.loads(line)
        if event == "started":
            running[nodeid] = None
        elif event == "finished":
            running.pop(nodeid, None)
        else:
            record(IsolatedTest(nodeid, event, message))
    for nodeid in running:
        record(IsolatedTest(nodeid, "error", unfinished))
    return tuple(tests.values())
