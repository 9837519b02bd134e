"""Finds the carriers among the tests that a probing process has collected."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator

import pytest

from ..._compat.closures import definitions_of
from ..._test_database import provide_for_late_choosers
from ..exchange.events import EventWriter, Note, Probed
from ..exchange.instructions import Instructions
from ..planning.fingerprints import fingerprint_of
from ..planning.model import Carrier, Tests, position_of

#: Each carrier with one of its tests. The next is tried if that one is skipped.
Queue = deque[tuple[Carrier, pytest.Item]]


class CarrierFinder:
    def __init__(self, instructions: Instructions, events: EventWriter) -> None:
        self._instructions = instructions
        self._events = events
        self._collected: list[pytest.Item] = []
        self._collection_errors: list[str] = []

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(
        self, items: list[pytest.Item]
    ) -> Generator[None, None, None]:
        # A plugin that selects by share or by history would choose differently from fewer files.
        self._collected = list(items)
        return (yield)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._collection_errors.append(report.longreprtext.rpartition("\n")[2])

    def find(self, session: pytest.Session) -> Queue:
        self._collected += session.items
        found = self._find_carriers()
        # pytest-django would otherwise leave a fixture with the development database.
        wanted = [item for _, item in found]
        wanted += [t for t in self._collected if t.nodeid in self._instructions.database_tests]
        session.items[:] = dict.fromkeys([*session.items, *wanted])
        if self._instructions.database_tests:
            provide_for_late_choosers(session)
        return found

    def _find_carriers(self) -> Queue:
        tests: dict[object, pytest.Item] = {item.nodeid: item for item in self._collected}
        if any(carrier.tests.nodeids[0] not in tests for carrier in self._instructions.carriers):
            tests.update({position_of(item): item for item in self._collected})
        found: Queue = deque()
        for carrier in self._instructions.carriers:
            item = tests.get(carrier.tests.nodeids[0]) or tests.get(carrier.tests.position)
            if item is None:
                why = "".join(f": {error}" for error in self._collection_errors[:1])
                problem = f"{carrier.tests.path} gives other tests when it is collected again{why}"
            elif missing := self._missing_fixtures(carrier, item):
                problem = (
                    f"fixture '{missing[0]}' comes from a plugin that another process cannot load"
                )
            elif (twin := self._with_same_values(carrier.tests, item)) is not item:
                found.append((carrier, twin))
                continue
            else:
                spares = (tests[nodeid] for nodeid in carrier.tests.nodeids[1:] if nodeid in tests)
                found.extend((carrier, test) for test in (item, *spares))
                continue
            self._events.send(Note(problem, is_trouble=True))
            self._events.send(Probed(carrier.index))
        return found

    def _with_same_values(self, wanted: Tests, item: pytest.Item) -> pytest.Item:
        """An id like `nest3` stands for another value here, if the values come from a set."""
        if fingerprint_of(item) == wanted.fingerprint:
            return item
        siblings = (each for each in self._collected if each.parent is item.parent)
        cases = (each for each in siblings if position_of(each)[:2] == wanted.position[:2])
        return next((case for case in cases if fingerprint_of(case) == wanted.fingerprint), item)

    def _missing_fixtures(self, carrier: Carrier, item: pytest.Item) -> list[str]:
        """Those that the test has in the real run, but not in this process."""
        nodes = (self._instructions.ledger.nodes[node] for node in carrier.closure.nodes)
        names = (node.instance.name for node in nodes if node.is_defined)
        return [name for name in names if not definitions_of(name, item)]
