"""What there is to probe, as plain data that can pass between processes.

An *instance* is a fixture definition with one parameter value. A *node* is an instance as exposed
at one place. A *carrier* is a test whose setup, without its body, probes the nodes in its closure.
A *goal* is a node to be probed on top of one node that it needs, or by itself. So a fixture is
tried with each value of each parametrized dependency, but not with every combination of them.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pytest

from ..._place import Place, innermost, place_of
from .fingerprints import fingerprint_of

Goal = tuple[int, int]

_TESTS_NAMED = 10
_COST = operator.attrgetter("closure.size", "index")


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


class Shape(NamedTuple):
    """The links of a closure, by position. Closures that differ only in parameters share one."""

    #: For each position, all the positions that it needs.
    needs: tuple[tuple[int, ...], ...]
    goals: tuple[Goal, ...]


class Closure:
    def __init__(self, shape: Shape, nodes: tuple[int, ...]) -> None:
        self._shape = shape
        self.nodes = nodes
        self.size = len(nodes)
        self.goals = frozenset([(nodes[target], nodes[need]) for target, need in shape.goals])

    @functools.cached_property
    def upstream(self) -> dict[int, frozenset[int]]:
        """Each node, with all the nodes that it needs."""
        return {
            node: frozenset(self.nodes[need] for need in needs)
            for node, needs in zip(self.nodes, self._shape.needs, strict=True)
        }


class Carrier:
    """One test, standing for the tests of its class or module that have the same setup."""

    def __init__(self, closure: Closure, marks: frozenset[str], items: list[pytest.Item]) -> None:
        #: Its place in the plan.
        self.index = 0
        self.closure = closure
        self.marks = marks
        #: Only the process that collected them has these.
        self.items = items

    @functools.cached_property
    def tests(self) -> Tests:
        first = self.items[0]
        nodeids = [item.nodeid for item in self.items[:_TESTS_NAMED]]
        return Tests(
            str(first.path), position_of(first), fingerprint_of(first), nodeids, len(self.items)
        )

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "tests": self.tests, "items": []}


class Tests(NamedTuple):
    """The tests of a carrier, as another process can know them."""

    path: str
    #: Of the first test. See `position_of`.
    position: tuple[object, ...]
    fingerprint: int
    #: The first few.
    nodeids: list[str]
    total: int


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
    #: Tests without which pytest-django would not create every test database, and their files.
    database_tests: dict[str, str]
    #: Targets that only tests needing an excluded fixture reach.
    kept_out: set[Instance]
    #: Targets that a test reaches whose probe might do harm, each with the reason.
    spared: dict[Instance, str]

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
    # Greedily, most new goals first. A carrier waits under the gain that it had when last seen.
    waiting: dict[int, list[Carrier]] = {}
    for closure, carrier in first.items():
        waiting.setdefault(len(closure.goals), []).append(carrier)
    covered: set[Goal] = set()
    chosen = []
    for best in range(max(waiting, default=0), 0, -1):
        # Among equals, the one that sets up the fewest fixtures, and then the earliest.
        for carrier in sorted(waiting.get(best, ()), key=_COST):
            gain = len(carrier.closure.goals - covered)
            if gain == best:
                chosen.append(carrier)
                covered |= carrier.closure.goals
            elif gain:
                waiting.setdefault(gain, []).append(carrier)
    return sorted(chosen, key=lambda carrier: carrier.index)
