"""Reports fixture instances as if they were tests, so that every reporter shows them."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any, Literal

import pytest

from ..._compat.history import stop_remembering
from ..._compat.probing import crash_location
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


def failed_entry(cause: Cause) -> Entry:
    text = "\n".join([cause.fault.details.rstrip(), "", *cause.consequences()])
    explanation = _Explanation(cause.instance, cause.fault.message, text)
    return Entry(cause.instance, "failed", explanation, cause.fault.sections)


def skipped_entry(instance: Instance, reason: str, config: pytest.Config) -> Entry:
    path, line = instance.place
    return Entry(instance, "skipped", (str(config.rootpath / path), line, f"Skipped: {reason}"))


def log_entries(
    session: pytest.Session, entries: list[Entry], seconds: dict[Instance, float]
) -> None:
    # The terminal counts its percentages from this, and none at all would be exit status 5.
    session.testscollected = len(entries) or session.testscollected
    stop_remembering(session.config)
    hook = session.config.hook
    for entry in sorted(entries, key=lambda entry: entry.instance.place):
        instance = entry.instance
        domain = ".".join([*instance.owners, instance.label])
        location = (instance.place.path, instance.place.line - 1, domain)
        duration = seconds.get(instance, 0.0)
        hook.pytest_runtest_logstart(nodeid=instance.nodeid, location=location)
        hook.pytest_runtest_logreport(report=_report(entry, location, "setup", duration))
        rest: list[Phase] = ["call", "teardown"] if entry.outcome == "passed" else ["teardown"]
        for phase in rest:
            passed = Entry(instance, "passed", sections=entry.sections)
            hook.pytest_runtest_logreport(report=_report(passed, location, phase, 0.0))
        hook.pytest_runtest_logfinish(nodeid=instance.nodeid, location=location)


def _report(
    entry: Entry, location: tuple[str, int, str], phase: Phase, duration: float
) -> pytest.TestReport:
    now = time.time()
    return pytest.TestReport(
        entry.instance.nodeid,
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
