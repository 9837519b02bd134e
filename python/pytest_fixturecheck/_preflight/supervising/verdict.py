"""One preflight, from its plan to its verdict and its summary."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from typing import Protocol

import pytest

from ..._compat.history import remembering_only
from ..._compat.other_plugins import forget_tap_plan
from ..._settings import Mode, Settings
from ..planning.hazards import remember_slow_teardowns
from ..planning.model import Instance, Plan
from ..reporting.causes import Cause, Dooms, counted, find_causes
from ..reporting.entries import Entry, failed_entries, log_entries, skipped_entry
from ..reporting.notes import spared_notes, statistics, unfinished_note
from ..reporting.second_setup import explain
from ..reporting.summary import Summary
from .confirmation import Suspicion
from .leftovers import find_supplier
from .orders import Orders
from .stopping import mark_as_stopped
from .supervisor import Supervisor, Worker


class Collected(Protocol):
    """`CollectedTests`, here or in a worker of pytest-xdist."""

    def nodeids(self, carriers: list[int]) -> list[str]: ...
    def acquit(self, suspicions: list[Suspicion], may_go_on: bool) -> set[Instance]: ...


class Verdict:
    def __init__(
        self, session: pytest.Session, settings: Settings, plan: Plan, tests: Collected
    ) -> None:
        self._session = session
        self._settings = settings
        self._tests = tests
        self._supervisor = Supervisor(session.config, settings, plan)
        self._causes: list[Cause] = []
        self._blocked: list[str] = []

    def reach(self, workers: Sequence[Worker] = (None,)) -> None:
        started = time.perf_counter()
        supervisor, ledger = self._supervisor, self._supervisor.ledger
        supervisor.run(workers)
        unfinished = supervisor.unfinished.values()
        remember_slow_teardowns(self._session.config, [e.slow for e in unfinished if e.slow])
        notes = [note.text for note in supervisor.notes]
        notes += [*map(unfinished_note, unfinished), *spared_notes(self._spared())]
        for cause in find_causes(supervisor.plan, ledger):
            if excuse := self._excuse(cause):
                ledger.excuse(cause.instance, excuse)
                notes.append(f"{cause.instance.label} {excuse}")
            else:
                self._causes.append(cause)
        if self._causes and self.ends_the_run:
            notes += self._confirm()
            carriers = {carrier.index for cause in self._causes for carrier in cause.blocked}
            self._blocked = self._tests.nodeids(sorted(carriers))
        seconds = time.perf_counter() - started
        line = statistics(supervisor.plan, ledger, self._spared(), supervisor.seconds, seconds)
        self._session.config.pluginmanager.register(Summary(f"fixturecheck: {line}", notes))

    def _confirm(self) -> list[str]:
        """Drops the causes that a real setup does not bear out, and says so."""
        if self._supervisor.has_lost_process:
            return []
        ledger = self._supervisor.ledger
        suspicions = [
            Suspicion(fault, carrier.index)
            for cause in self._causes
            for fault, carrier in ledger.faults[cause.instance]
        ]
        acquitted = self._tests.acquit(suspicions, self._settings.mode is not Mode.ONLY)
        notes = [
            f"{cause.instance.label} fails only in the preflight's process: {cause.fault.message}"
            for cause in self._causes
            if cause.instance in acquitted
        ]
        self._causes = [cause for cause in self._causes if cause.instance not in acquitted]
        for instance in acquitted:
            ledger.acquit(instance)
        return notes

    def _spared(self) -> dict[Instance, str]:
        """Those that no harmless carrier has reached either."""
        ledger = self._supervisor.ledger
        judged = ledger.passed | ledger.faults.keys()
        return {each: why for each, why in self._supervisor.spared.items() if each not in judged}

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

    def orders(self) -> Orders:
        dooms: Dooms = {}
        for cause in self._causes:
            for carrier in cause.blocked:
                nodeid = carrier.tests.nodeids[0]
                found = (dooms.get(nodeid), cause.doom if carrier in cause.doomed else None)
                dooms[nodeid] = max(filter(None, found), key=lambda d: d.is_fatal, default=None)
        supervisor = self._supervisor
        return Orders(self.ends_the_run, dooms, supervisor.have_acted, [*supervisor.unfinished])

    def conclude(self) -> None:
        """Reports in place of the tests, which are not going to run."""
        session, supervisor = self._session, self._supervisor
        entries = list(failed_entries(self._causes, self._hints(), session.config))
        if self._settings.mode is Mode.ONLY:
            entries += self._other_entries()
        forget_tap_plan(session.config)
        with remembering_only(session.config, self._blocked):
            log_entries(session, entries, supervisor.seconds)
        mark_as_stopped(session)
        is_incomplete = not all(map(supervisor.ledger.is_probed, supervisor.plan.targets()))
        if self._causes:
            session.shouldfail = f"{counted(len(self._causes), 'broken fixture')}: no test was run"
        elif is_incomplete and any(note.is_trouble for note in supervisor.notes):
            session.shouldfail = "the preflight is incomplete"
        if session.shouldfail:
            raise session.Failed(session.shouldfail)

    def _other_entries(self) -> list[Entry]:
        ledger = self._supervisor.ledger
        passed = sorted(ledger.passed - ledger.faults.keys(), key=lambda each: each.label)
        return [Entry(instance, "passed") for instance in passed] + [
            skipped_entry(instance, reason, self._session.config)
            for instance, reason in (ledger.skipped | self._spared()).items()
            if instance not in ledger.passed and instance not in ledger.faults
        ]

    def _hints(self) -> dict[Instance, str]:
        """For the causes that may have tripped over the remains of an earlier probe."""
        supervisor, hints = self._supervisor, {}
        for cause in self._causes:
            nodes = (node for carrier in cause.blocked[:1] for node in carrier.closure.nodes)
            names = [cause.instance.name, *(supervisor.plan.nodes[n].instance.name for n in nodes)]
            if name := next(filter(supervisor.unfinished.__contains__, names), None):
                hints[cause.instance] = explain(name, is_unfinished=True)
            elif cause.instance in supervisor.ledger.passed:
                hints[cause.instance] = explain(cause.instance.name, is_unfinished=False)
        return hints
