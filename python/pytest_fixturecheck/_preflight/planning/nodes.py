"""Gives each fixture, with each of its parameter values, a number and a name."""

from __future__ import annotations

from collections.abc import Hashable

import pytest

from ..._compat.closures import Definition, parameters_of
from ..._place import Place, place_of
from .labels import label_of, value_key
from .layouts import Layout, Vertex, name_of
from .model import Instance, Node, instance_of

_ABSENT = object()


class Nodes:
    def __init__(self, config: pytest.Config) -> None:
        self.all: list[Node] = []
        self._config = config
        self._by_value: dict[Hashable, int] = {}
        self._by_identity: dict[Hashable, int] = {}
        #: The nodes of a layout that no parameter changes, and the positions of the others.
        self._templates: dict[Layout, tuple[list[int], list[tuple[int, Vertex, str]]]] = {}
        self._instances: dict[Hashable, Instance] = {}
        self._taken: set[Instance] = set()

    def of(self, layout: Layout, item: pytest.Item) -> tuple[int, ...]:
        params = parameters_of(item)
        if layout not in self._templates:
            named = [(at, vertex, name_of(vertex)) for at, vertex in enumerate(layout.vertices)]
            self._templates[layout] = (
                [
                    self._node(each, params.get(name, _ABSENT), layout, item)
                    for _, each, name in named
                ],
                [entry for entry in named if entry[2] in layout.parametrized],
            )
        nodes, varying = self._templates[layout]
        for position, vertex, name in varying:
            key = (vertex, id(params[name]))
            if key not in self._by_identity:
                self._by_identity[key] = self._node(vertex, params[name], layout, item)
            nodes[position] = self._by_identity[key]
        return tuple(nodes)

    def _node(self, vertex: Vertex, value: object, layout: Layout, item: pytest.Item) -> int:
        key = (vertex, value_key(value))
        if key not in self._by_value:
            is_target = vertex in layout.targets
            if isinstance(vertex, str):
                instance = Instance(self._first_request(vertex, layout, item), (), vertex)
                node = Node(instance, is_target, is_defined=False)
            else:
                reads_request = "request" in vertex.argnames and value is _ABSENT
                node = Node(self._instance(vertex, value, item), is_target, True, reads_request)
            self._by_value[key] = len(self.all)
            self.all.append(node)
        return self._by_value[key]

    def _instance(self, definition: Definition, value: object, item: pytest.Item) -> Instance:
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

    def _first_request(self, name: str, layout: Layout, item: pytest.Item) -> Place:
        fixtures = (vertex for vertex in layout.vertices if not isinstance(vertex, str))
        askers = (fixture.func for fixture in fixtures if name in fixture.argnames)
        asker = next(askers, getattr(item, "obj", None))
        place = Place(str(item.path), 1) if asker is None else place_of(asker)
        return place.relative_to(self._config.rootpath)
