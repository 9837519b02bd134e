"""What there is to probe, as plain data that can pass between processes.

An *instance* is a fixture definition with one parameter value. A *node* is an instance as exposed
at one place. A *carrier* is a test whose setup, without its body, probes the nodes in its closure.
A *goal* is a node to be probed on top of one node that it needs, or by itself. So a fixture is
tried with each value of each parametrized dependency, but not with every combination of them.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pytest

from .._contracts.place import Place, innermost, place_of

Goal = tuple[int, int]


class Instance(NamedTuple):
    place: Place
    #: The classes around the definition.
    owners: tuple[str, ...]
    name: str
    param: str | None = None

    @property
    def label(self) -> str:
        return self.name if self.param is None else f"{self.name}[{self.param}]"

    @property
    def nodeid(self) -> str:
        return "::".join([self.place.path, *self.owners, self.label])


def instance_of(definition: Any, config: pytest.Config) -> Instance:
    """The instance that `definition` has without a parameter."""
    qualname = getattr(innermost(definition.func), "__qualname__", "")
    owners = () if "<locals>" in qualname else tuple(qualname.split(".")[:-1])
    place = place_of(definition.func).relative_to(config.rootpath)
    return Instance(place, owners, definition.argname)


class Node(NamedTuple):
    instance: Instance
    #: Whether the preflight is after it. Others are only set up along the way.
    is_target: bool = False
    #: False for a request that nothing resolves, and for a value given by `parametrize`.
    is_defined: bool = True
    #: Whether it can see which test asks for it, and so may act differently for each.
    reads_request: bool = False


@dataclass(frozen=True, eq=False)
class Closure:
    #: Each node, with all the nodes that it needs.
    upstream: dict[int, frozenset[int]]
    goals: frozenset[Goal]


@dataclass(eq=False)
class Carrier:
    """One test, standing for the tests of its class or module that have the same setup."""

    index: int
    path: str
    closure: Closure
    marks: frozenset[str]
    #: See `position_of`.
    position: tuple[object, ...]
    test_count: int = 0
    #: The first few of the tests, beginning with the carrier itself.
    nodeids: list[str] = field(default_factory=list)


def position_of(item: pytest.Item) -> tuple[object, ...]:
    """Finds a test in another process, if its id holds something random or the time."""
    callspec = getattr(item, "callspec", None)
    indices = sorted(callspec.indices.items()) if callspec else []
    parent = item.parent.nodeid if item.parent else ""
    return (parent, getattr(item, "originalname", item.name), *indices)


@dataclass
class Plan:
    nodes: list[Node]
    carriers: list[Carrier]
    #: Files without which pytest-django would not create every test database.
    database_paths: set[str]
    #: Targets that only tests needing an excluded fixture reach.
    kept_out: set[Instance]

    def targets(self) -> set[Instance]:
        """The instances that some carrier can probe."""
        closures = {carrier.closure for carrier in self.carriers}
        nodes = {node for closure in closures for node, _ in closure.goals}
        return {self.nodes[node].instance for node in nodes if self.nodes[node].is_defined}


def choose_carriers(carriers: Iterable[Carrier]) -> list[Carrier]:
    """A small set that covers every goal, in the order of the tests."""
    first: dict[Closure, Carrier] = {}
    for carrier in carriers:
        first.setdefault(carrier.closure, carrier)
    # Most new goals first. Among equals, fewest fixtures, then the earliest test.
    queue = [
        (-len(closure.goals), len(closure.upstream), carrier.index, carrier)
        for closure, carrier in first.items()
    ]
    heapq.heapify(queue)
    covered: set[Goal] = set()
    chosen = []
    while queue:
        promised, size, index, carrier = heapq.heappop(queue)
        gain = len(carrier.closure.goals - covered)
        if gain == -promised:
            chosen.append(carrier)
            covered |= carrier.closure.goals
        elif gain:
            heapq.heappush(queue, (-gain, size, index, carrier))
    return sorted(chosen, key=lambda carrier: carrier.index)
