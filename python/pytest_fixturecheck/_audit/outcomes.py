"""What became of each test."""

from __future__ import annotations

import pytest


class Outcomes:
    """A plugin."""

    def __init__(self) -> None:
        self.of: dict[str, str] = {}

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        known = self.of.get(report.nodeid)
        if known in ("failed", "error"):
            return
        if report.failed:
            self.of[report.nodeid] = "failed" if report.when == "call" else "error"
        elif report.skipped:
            self.of[report.nodeid] = "xfailed" if hasattr(report, "wasxfail") else "skipped"
        elif report.passed and report.when == "call":
            self.of[report.nodeid] = "xpassed" if hasattr(report, "wasxfail") else "passed"
