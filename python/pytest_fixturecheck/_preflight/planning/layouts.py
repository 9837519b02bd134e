"""The closure of a test function, before parameter values are filled in."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from ..._compat.closures import Definition, definitions_of
from ..._compat.probing import is_direct_parameter
from ..._settings import Settings
from .hazards import Hazards
from .model import Shape
from .targets import is_kept_out, is_target

#: A definition, or the bare name of a direct parameter or of a request that nothing resolves.
Vertex = Definition | str


@dataclass(frozen=True, eq=False)
class Layout:
    #: In the order of the shape's positions.
    vertices: tuple[Vertex, ...]
    shape: Shape
    targets: frozenset[Vertex]
    #: The names whose parameter values reach a fixture.
    parametrized: tuple[str, ...]
    is_kept_out: bool
    hazard: str | None
    names: frozenset[str]


def name_of(vertex: Vertex) -> str:
    return vertex if isinstance(vertex, str) else vertex.argname


class Layouts:
    def __init__(self, settings: Settings, hazards: Hazards) -> None:
        self._settings = settings
        self._hazards = hazards
        self._known: dict[Hashable, Layout] = {}
        self._asked: dict[Hashable, set[str]] = {}
        self._is_target: dict[Vertex, bool] = {}

    def of(self, item: Any, params: Collection[str], lazy_names: tuple[str, ...]) -> Layout:
        requests: list[Vertex] = []
        for name in (*item.fixturenames, *lazy_names):
            if name != "request":
                chain = definitions_of(name, item)
                if not (name in params and chain and is_direct_parameter(chain[-1])):
                    requests += chain or [name]
        if lazy_names:  # pytest's closure lacks what those need.
            requests += _dependencies(lazy_names, item)
        closure = tuple(requests)
        if closure not in self._asked:
            needs = (name for each in closure for name in getattr(each, "argnames", ()))
            self._asked[closure] = {*map(name_of, closure), *needs}
        # Which direct parameters a function has matters only if a fixture asks for one.
        parametrized = tuple(filter(self._asked[closure].__contains__, params))
        if (closure, parametrized) not in self._known:
            self._known[closure, parametrized] = self._build(closure, parametrized, item)
        return self._known[closure, parametrized]

    def _build(self, requests: Iterable[Vertex], params: tuple[str, ...], item: Any) -> Layout:
        upstream = _dependencies(map(name_of, requests), item)
        positions = {vertex: position for position, vertex in enumerate(upstream)}
        needs = tuple(tuple(map(positions.__getitem__, each)) for each in upstream.values())
        targets = [each for each in upstream if self._is_wanted(each, params, item)]
        goals = tuple(
            (target, need)
            for target in map(positions.__getitem__, targets)
            for need in (target, *needs[target])
        )
        definitions = [vertex for vertex in upstream if not isinstance(vertex, str)]
        kept_out = any(is_kept_out(definition, self._settings) for definition in definitions)
        hazards = (self._hazards.of_fixture(definition, item) for definition in definitions)
        return Layout(
            tuple(upstream),
            Shape(needs, goals),
            frozenset(targets),
            params,
            kept_out,
            next(filter(None, hazards), None),
            frozenset(map(name_of, upstream)),
        )

    def _is_wanted(self, vertex: Vertex, params: tuple[str, ...], item: Any) -> bool:
        if isinstance(vertex, str):
            return self._settings.probes_unchecked and vertex not in params
        if vertex not in self._is_target:
            self._is_target[vertex] = is_target(vertex, item, self._settings)
        return self._is_target[vertex]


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
