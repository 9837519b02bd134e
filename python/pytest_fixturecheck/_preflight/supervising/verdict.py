"""One preflight, from its plan to its verdict and its summary."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from typing import Any

import pytest

from ..._compat.other_plugins import drop_coverage_report, forget_tap_plan
from ..._settings import Mode, Settings
from ..planning.model import Plan
from ..reporting.causes import Cause, SkipReasons, counted, find_causes
from ..reporting.entries import Entry, failed_entry, log_entries, skipped_entry
from .leftovers import find_supplier
from .supervisor import Supervisor, Worker

_SLOWEST_SHOWN = 3
#: A fixture that was only set up along the way is named if it takes this long.
_NOTABLE_SECONDS = 0.1


class Verdict:
    def __init__(self, session: pytest.Session, settings: Settings, plan: Plan) -> None:
        self._session = session
        self._settings = settings
        self._supervisor = Supervisor(session.config, settings, plan)
        self._causes: list[Cause] = []

    def run(self, workers: Sequence[Worker] = (None,)) -> None:
        started = time.perf_counter()
        self._supervisor.run(workers)
        seconds = time.perf_counter() - started
        notes = [note.text for note in self._supervisor.notes]
        for cause in find_causes(self._supervisor.plan, self._supervisor.ledger):
            if excuse := self._excuse(cause):
                self._supervisor.ledger.excuse(cause.instance, excuse)
                notes.append(f"{cause.instance.label} {excuse}")
            else:
                self._causes.append(cause)
        self._session.config.pluginmanager.register(_Summary(self._statistics(seconds), notes))

    def _excuse(self, cause: Cause) -> str | None:
        blocked = {item for carrier in cause.blocked for item in carrier.items}
        # The controller of xdist has no items. Its workers run them in no certain order.
        items = self._session.items if blocked else ()
        earlier = itertools.takewhile(lambda item: item not in blocked, items)
        supplier = find_supplier(cause.fault.trail, earlier)
        if supplier is None:
            return None
        return f"fails by itself, but reads what {supplier.nodeid} writes: {cause.fault.message}"

    @property
    def ends_the_run(self) -> bool:
        is_fatal = bool(self._causes) and not self._settings.auto_skip
        return is_fatal or self._settings.mode is Mode.ONLY

    def skip_reasons(self) -> SkipReasons:
        reasons: SkipReasons = {}
        for cause in self._causes:
            for carrier in cause.blocked:
                nodeid = carrier.tests.nodeids[0]
                reason = cause.skip_reason if carrier in cause.doomed else None
                reasons[nodeid] = reasons.get(nodeid) or reason
        return reasons

    def conclude(self) -> None:
        """Reports in place of the tests, which are not going to run."""
        session, ledger = self._session, self._supervisor.ledger
        entries = list(map(failed_entry, self._causes))
        if self._settings.mode is Mode.ONLY:
            passed = sorted(ledger.passed - ledger.faults.keys(), key=lambda each: each.label)
            entries += [Entry(instance, "passed") for instance in passed]
            entries += [
                skipped_entry(instance, reason, session.config)
                for instance, reason in ledger.skipped.items()
                if instance not in ledger.passed and instance not in ledger.faults
            ]
        drop_coverage_report(session.config)
        forget_tap_plan(session.config)
        log_entries(session, entries, self._supervisor.seconds)
        if self._causes:
            session.shouldfail = f"{counted(len(self._causes), 'broken fixture')}: no test was run"
        elif any(note.is_trouble for note in self._supervisor.notes) and self._unreached():
            session.shouldfail = "the preflight is incomplete"
        if session.shouldfail:
            raise session.Failed(session.shouldfail)

    def _unreached(self) -> int:
        ledger = self._supervisor.ledger
        return sum(not ledger.is_probed(target) for target in self._supervisor.plan.targets())

    def _statistics(self, duration: float) -> str:
        supervisor, ledger = self._supervisor, self._supervisor.ledger
        probed = ledger.passed | ledger.faults.keys() | ledger.skipped.keys()
        line = f"{counted(len(probed), 'fixture instance')} probed in {duration:.1f}s"
        if unreached := self._unreached():
            line += f", {unreached} not reached"
        if kept_out := sum(not ledger.is_probed(each) for each in supervisor.plan.kept_out):
            line += f", {kept_out} kept out"
        timed = [
            (instance, seconds)
            for instance, seconds in supervisor.seconds.items()
            if instance in probed or seconds >= _NOTABLE_SECONDS
        ]
        if slowest := sorted(timed, key=lambda each: -each[1])[:_SLOWEST_SHOWN]:
            line += "; slowest: "
            line += ", ".join(f"{instance.label} {seconds:.2f}s" for instance, seconds in slowest)
        return line


class _Summary:
    """A plugin that holds only text, so that the plan is freed before the tests run."""

    def __init__(self, statistics: str, notes: list[str]) -> None:
        self._statistics = statistics
        self._notes = notes

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        terminalreporter.write_line(f"fixturecheck: {self._statistics}")
        for note in self._notes:
            terminalreporter.write_line(f"fixturecheck: note: {note}", yellow=True)
