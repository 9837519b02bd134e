"""Turns the selected tests into a plan.

A suite may have hundreds of thousands of tests but few distinct setups, so every step is cached
by what it depends on, and a test itself costs a few look-ups.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pytest

from .._compat import other_plugins
from .._compat.closures import Definition, definitions_of
from .._compat.probing import fixture_info, is_direct_parameter, is_expected_to_pass
from .._contracts.place import Place, place_of
from .labels import label_of, value_key
from .plan import Carrier, Closure, Instance, Node, Plan, instance_of, position_of
from .settings import Mode, Settings
from .targets import is_kept_out, is_target

_TESTS_NAMED = 10
_CONDITIONS = frozenset(("skip", "skipif", "xfail"))
_ABSENT = object()

#: A definition, or the bare name of a direct parameter or of a request that nothing resolves.
Vertex = Definition | str


@dataclass(frozen=True, eq=False)
class _Layout:
    """A closure before parameter values are filled in."""

    upstream: dict[Vertex, frozenset[Vertex]]
    targets: frozenset[Vertex]
    #: The names whose parameter values reach a fixture.
    parametrized: tuple[str, ...]
    is_kept_out: bool


def plan_session(session: pytest.Session, settings: Settings) -> Planner | None:
    """Plans for the selected tests, unless a preflight would save nothing."""
    is_asked_for = settings.mode is Mode.ONLY
    if len(session.items) < 2 and not is_asked_for:
        return None
    planner = Planner(session.config, settings)
    planner.add(session.items)
    return planner if planner.plan.carriers or is_asked_for else None


class Planner:
    def __init__(self, config: pytest.Config, settings: Settings) -> None:
        self._config = config
        self._settings = settings
        self.plan = Plan([], [], set(), set())
        #: The tests that each carrier stands for, by its id.
        self.tests: dict[str, list[pytest.Item]] = {}
        self._layouts: dict[Hashable, _Layout] = {}
        self._closures: dict[Hashable, Closure] = {}
        self._nodes: dict[Hashable, int] = {}
        self._instances: dict[Hashable, Instance] = {}
        self._taken: set[Instance] = set()
        self._carriers: dict[Hashable, tuple[Carrier, list[pytest.Item]]] = {}
        self._verdicts: dict[Definition, tuple[bool, bool]] = {}

    def add(self, items: Sequence[pytest.Item]) -> None:
        layouts: dict[int, _Layout] = {}
        marks: dict[Hashable, frozenset[str] | None] = {}
        for item in items:
            info = fixture_info(item)
            if info is None:
                continue
            callspec = getattr(item, "callspec", None)
            params = callspec.params if callspec else {}
            layout = layouts.get(id(info))
            if layout is None:
                layout = layouts[id(info)] = self._layout(item, params)
            if not layout.targets:
                continue
            marked = (id(info), *map(id, item.own_markers))
            if marked not in marks:
                marks[marked] = _marks_unless_skipped(item)
            if (names := marks[marked]) is not None:
                self._add_test(item, layout, params, names)
        if self.plan.carriers and other_plugins.uses_django(self._config):
            self._add_database_paths(items)

    def _add_test(
        self, item: pytest.Item, layout: _Layout, params: dict[str, object], marks: frozenset[str]
    ) -> None:
        values = (layout, *[id(params.get(name)) for name in layout.parametrized])
        closure = self._closures.get(values)
        if closure is None:
            closure = self._closures[values] = self._closure(item, layout, params)
        if layout.is_kept_out:
            self.plan.kept_out.update(self.plan.nodes[node].instance for node, _ in closure.goals)
            return
        key = (closure, id(item.parent), marks)
        if key not in self._carriers:
            index = len(self.plan.carriers)
            carrier = Carrier(index, str(item.path), closure, marks, position_of(item))
            self.plan.carriers.append(carrier)
            self._carriers[key] = (carrier, self.tests.setdefault(item.nodeid, []))
        carrier, tests = self._carriers[key]
        tests.append(item)
        carrier.test_count += 1
        if carrier.test_count <= _TESTS_NAMED:
            carrier.nodeids.append(item.nodeid)

    def _add_database_paths(self, items: Iterable[pytest.Item]) -> None:
        paths: dict[str, str] = {}
        for item in {id(fixture_info(item)): item for item in items}.values():
            paths.setdefault(other_plugins.django_databases(item), str(item.path))
        self.plan.database_paths = {path for databases, path in paths.items() if databases}

    def _layout(self, item: Any, params: dict[str, object]) -> _Layout:
        chains = {}
        for name in item.fixturenames:
            chain = definitions_of(name, item)
            if not (chain and is_direct_parameter(chain[-1])):
                chains[name] = chain
        # Which direct parameters a function has matters only if a fixture asks for one.
        asked = {name for chain in chains.values() for link in chain for name in link.argnames}
        parametrized = tuple(name for name in params if name in chains or name in asked)
        key = (parametrized, *[(name, *chain) for name, chain in chains.items()])
        if key not in self._layouts:
            upstream = _dependencies(chains, item)
            verdicts = {vertex: self._verdict(vertex, item, params) for vertex in upstream}
            targets = frozenset(vertex for vertex, (target, _) in verdicts.items() if target)
            kept_out = any(kept_out for _, kept_out in verdicts.values())
            self._layouts[key] = _Layout(upstream, targets, parametrized, kept_out)
        return self._layouts[key]

    def _verdict(
        self, vertex: Vertex, item: pytest.Item, params: dict[str, object]
    ) -> tuple[bool, bool]:
        """Whether the vertex is a target, and whether it is kept out."""
        if isinstance(vertex, str):
            return self._settings.probes_unchecked and vertex not in params, False
        if vertex not in self._verdicts:
            target = is_target(vertex, item, self._settings)
            self._verdicts[vertex] = (target, is_kept_out(vertex, self._settings))
        return self._verdicts[vertex]

    def _closure(self, item: pytest.Item, layout: _Layout, params: dict[str, object]) -> Closure:
        nodes = {vertex: self._node(vertex, item, layout, params) for vertex in layout.upstream}
        key = (layout, tuple(nodes.values()))
        if key not in self._closures:
            upstream = {
                nodes[vertex]: frozenset(map(nodes.__getitem__, needs))
                for vertex, needs in layout.upstream.items()
            }
            targets = map(nodes.__getitem__, layout.targets)
            goals = frozenset((node, need) for node in targets for need in (node, *upstream[node]))
            self._closures[key] = Closure(upstream, goals)
        return self._closures[key]

    def _node(
        self, vertex: Vertex, item: pytest.Item, layout: _Layout, params: dict[str, object]
    ) -> int:
        name = vertex if isinstance(vertex, str) else vertex.argname
        value = params.get(name, _ABSENT)
        key = (vertex, value_key(value))
        if key not in self._nodes:
            if isinstance(vertex, str):
                instance = Instance(self._first_request(name, item, layout), (), name)
                node = Node(instance, vertex in layout.targets, is_defined=False)
            else:
                instance = self._instance(vertex, item, value)
                reads_request = "request" in vertex.argnames and value is _ABSENT
                node = Node(instance, vertex in layout.targets, reads_request=reads_request)
            self._nodes[key] = len(self.plan.nodes)
            self.plan.nodes.append(node)
        return self._nodes[key]

    def _instance(self, definition: Definition, item: pytest.Item, value: object) -> Instance:
        if definition not in self._instances:
            self._instances[definition] = instance_of(definition, self._config)
        plain = self._instances[definition]
        if value is _ABSENT:
            return plain
        key = (plain, value_key(value))
        if key not in self._instances:
            label = label_of(item, plain.name)
            instance, count = plain._replace(param=label), 1
            while instance in self._taken:  # Two tests gave one id to different values.
                count += 1
                instance = plain._replace(param=f"{label}~{count}")
            self._taken.add(instance)
            self._instances[key] = instance
        return self._instances[key]

    def _first_request(self, name: str, item: pytest.Item, layout: _Layout) -> Place:
        fixtures = (vertex for vertex in layout.upstream if not isinstance(vertex, str))
        askers = (fixture.func for fixture in fixtures if name in fixture.argnames)
        asker = next(askers, getattr(item, "obj", None))
        place = Place(str(item.path), 1) if asker is None else place_of(asker)
        return place.relative_to(self._config.rootpath)


def _dependencies(names: Iterable[str], item: Any) -> dict[Vertex, frozenset[Vertex]]:
    """Everything that `names` reach, each with all that it needs, in the order of setup."""
    upstream: dict[Vertex, frozenset[Vertex]] = {}

    def visit(name: str, path: tuple[str, ...]) -> frozenset[Vertex]:
        chain = definitions_of(name, item)
        # A fixture that asks for its own name gets the one that it overrides.
        depth = path.count(name) + 1
        if name == "request" or (chain and depth > len(chain)):
            return frozenset()
        vertex: Vertex = chain[-depth] if chain and not is_direct_parameter(chain[-1]) else name
        if vertex not in upstream:
            requests = () if isinstance(vertex, str) else vertex.argnames
            needs = [visit(requested, (*path, name)) for requested in requests]
            upstream[vertex] = frozenset().union(*needs)
        return upstream[vertex] | {vertex}

    for name in names:
        visit(name, ())
    return upstream


def _marks_unless_skipped(item: pytest.Item) -> frozenset[str] | None:
    """The marks that might affect the test's setup, or None if it is not expected to pass."""
    names = frozenset(mark.name for mark in item.iter_markers())
    holders = (getattr(item, "function", None), getattr(item, "cls", None))
    if any(getattr(holder, "__unittest_skip__", False) for holder in holders):
        return None
    if not names.isdisjoint(_CONDITIONS) and not is_expected_to_pass(item):
        return None
    return names - _CONDITIONS - {"parametrize"}
