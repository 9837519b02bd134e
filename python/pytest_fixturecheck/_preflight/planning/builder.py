"""Turns the selected tests into a plan.

A suite may have hundreds of thousands of tests but few distinct setups, so every step is cached
by what it depends on.
"""

from __future__ import annotations

import contextlib
import gc
import itertools
import operator
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import pytest

from ..._compat import other_plugins
from ..._compat.closures import parameters_of
from ..._compat.django_databases import databases_of, uses_django
from ..._compat.probing import group_by_closure, is_expected_to_pass, is_skipped_by_unittest
from ..._settings import UNMET_FILTER, Mode, Settings
from ..._test_database import chooses_late
from ..._usage import helpers_in_use
from .hazards import Hazards
from .layouts import Layout, Layouts
from .model import Carrier, Closure, Plan
from .nodes import Nodes

K = TypeVar("K", bound=Hashable)
_Marks = frozenset[str]

_CONDITIONS = frozenset(("skip", "skipif", "xfail"))
_WITHOUT_EFFECT_ON_SETUP = _CONDITIONS | {"parametrize"}


@contextlib.contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """A plan's many objects would set off a sweep of all the items, which outlasts the planning."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def plan_session(session: pytest.Session, settings: Settings) -> Plan | None:
    """Plans for the selected tests, unless a preflight would save nothing."""
    is_asked_for = settings.mode is Mode.ONLY
    if len(session.items) < 2 and not is_asked_for:
        return None
    items = session.items
    if "subset" in helpers_in_use:
        items = [item for item in items if UNMET_FILTER not in item.stash]
    plan = _PlanBuilder(session.config, settings).plan(items)
    has_goals = any(carrier.closure.goals for carrier in plan.carriers)
    return plan if has_goals or plan.spared or is_asked_for else None


class _PlanBuilder:
    def __init__(self, config: pytest.Config, settings: Settings) -> None:
        self._config = config
        self._hazards = Hazards(config, settings)
        self._layouts = Layouts(settings, self._hazards)
        self._nodes = Nodes(config)
        self._closures: dict[Layout, dict[Hashable, Closure]] = {}
        self._by_nodes: dict[Hashable, Closure] = {}
        self._carriers: list[Carrier] = []
        #: The tests of one class or module whose setups differ only in parameter values.
        self._neighbours: dict[tuple[Layout, int, _Marks], list[pytest.Item]] = defaultdict(list)
        self._kept_out: set[Closure] = set()
        self._spared: dict[Closure, str] = {}
        self._inherited_marks: dict[int, list[str]] = {}
        self._marks: dict[tuple[str, ...], tuple[_Marks, bool]] = {}

    def plan(self, items: Sequence[pytest.Item]) -> Plan:
        functions = group_by_closure(items)
        for cases in functions:
            for lazy_names, alike in _by_lazy_names(cases).items():
                self._add_cases(alike, lazy_names)
        for (layout, _, marks), tests in self._neighbours.items():
            self._add_carriers(tests, layout, marks)

        nodes = self._nodes.all
        kept_out = {nodes[node].instance for each in self._kept_out for node, _ in each.goals}
        carriers = _in_order(self._carriers, items)
        needs_databases = carriers and uses_django(self._config)
        spared = {
            nodes[node].instance: reason
            for closure, reason in self._spared.items()
            for node, _ in closure.goals
        }
        database_tests = _database_tests(functions) if needs_databases else {}
        return Plan(nodes, carriers, database_tests, kept_out, spared)

    def _add_cases(self, cases: list[Any], lazy_names: tuple[str, ...]) -> None:
        layout = self._layouts.of(cases[0], parameters_of(cases[0]), lazy_names)
        if not layout.vertices or is_skipped_by_unittest(cases[0]):
            return
        for alike in _by_marks(cases):
            marks = self._marks_unless_skipped(alike[0])
            if marks is not None:
                self._neighbours[layout, id(alike[0].parent), marks] += alike

    def _add_carriers(self, tests: list[pytest.Item], layout: Layout, marks: _Marks) -> None:
        carriers: dict[Closure, Carrier] = {}
        known = self._closures.setdefault(layout, {})
        for values, group in _by_values(tests, layout.parametrized).items():
            closure = known.get(values)
            if closure is None:
                nodes = self._nodes.of(layout, group[0])
                # Equal values need not be one object.
                closure = self._by_nodes.get((layout, nodes)) or Closure(layout.shape, nodes)
                known[values] = self._by_nodes[layout, nodes] = closure
            if closure in carriers:
                carriers[closure].items += group
            else:
                carriers[closure] = Carrier(closure, marks, group)
        if layout.is_kept_out:
            self._kept_out.update(carriers)
            return
        for closure, carrier in carriers.items():
            if hazard := layout.hazard or self._hazards.of_test(carrier.items[0], layout.names):
                self._spared[closure] = hazard
            else:
                self._carriers.append(carrier)

    def _marks_unless_skipped(self, item: Any) -> _Marks | None:
        """The marks that might affect the test's setup, or None if it is not expected to pass."""
        inherited = self._inherited_marks.get(id(item.parent))
        if inherited is None:
            inherited = [mark.name for mark in item.parent.iter_markers()]
            self._inherited_marks[id(item.parent)] = inherited
        names = (*inherited, *[mark.name for mark in item.own_markers])
        if names not in self._marks:
            effective = frozenset(names) - _WITHOUT_EFFECT_ON_SETUP
            self._marks[names] = (effective, not _CONDITIONS.isdisjoint(names))
        marks, is_conditional = self._marks[names]
        return None if is_conditional and not is_expected_to_pass(item) else marks


def _by_lazy_names(cases: list[Any]) -> dict[tuple[str, ...], list[Any]]:
    if not other_plugins.uses_lazy_fixtures():
        return {(): cases}
    chosen = (tuple(other_plugins.lazy_fixture_names(parameters_of(case))) for case in cases)
    return _grouped(cases, chosen)


def _by_marks(cases: list[Any]) -> Iterable[list[Any]]:
    if len(cases) == 1:
        return [cases]
    marks = [case.own_markers for case in cases]
    distinct = set(map(id, itertools.chain.from_iterable(marks)))
    if set(map(len, marks)) == {len(distinct)}:  # The usual case: each has all of them.
        return [cases]
    return _grouped(cases, (tuple(map(id, own)) for own in marks)).values()


def _by_values(cases: list[Any], names: tuple[str, ...]) -> dict[tuple[int, ...], list[Any]]:
    if not names:
        return {(): cases}
    params = [case.callspec.params for case in cases]
    columns = [map(id, map(operator.itemgetter(name), params)) for name in names]
    return _grouped(cases, zip(*columns, strict=True))


def _grouped(cases: list[Any], keys: Iterable[K]) -> dict[K, list[Any]]:
    groups = defaultdict(list)
    for key, case in zip(keys, cases, strict=True):
        groups[key].append(case)
    return groups


def _in_order(carriers: list[Carrier], items: Sequence[pytest.Item]) -> list[Carrier]:
    """pytest orders tests to spare wide fixtures, and pytest-django to spare its databases."""
    by_test = {id(carrier.items[0]): carrier for carrier in carriers}
    ordered = list(filter(None, map(by_test.get, map(id, items))))
    for index, carrier in enumerate(ordered):
        carrier.index = index
    return ordered


def _database_tests(functions: Iterable[list[pytest.Item]]) -> dict[str, str]:
    tests = {(databases_of(first), chooses_late(first)): first for first, *_ in functions}
    return {test.nodeid: str(test.path) for needs, test in tests.items() if any(needs)}
