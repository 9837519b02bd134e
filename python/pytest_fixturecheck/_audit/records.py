"""What a process that ran tests hands over. It is plain data, so that a worker can send it."""

from __future__ import annotations

import enum
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from .._place import Place

K = TypeVar("K")
V = TypeVar("V")


class Kind(enum.Enum):
    MUTATED = "mutated-value"
    LEAKED = "leaked-state"
    WIDER = "could-be-wider"


class FixtureId(NamedTuple):
    name: str
    place: Place
    scope: str


@dataclass
class Cost:
    setups: int = 0
    setup_seconds: float = 0
    teardown_seconds: float = 0

    @property
    def seconds(self) -> float:
        return self.setup_seconds + self.teardown_seconds

    def add(self, other: Cost) -> None:
        self.setups += other.setups
        self.setup_seconds += other.setup_seconds
        self.teardown_seconds += other.teardown_seconds


class Test(NamedTuple):
    place: Place
    #: Its position among the collected tests.
    order: int
    seconds: float


class Sighting(NamedTuple):
    """One change or leak, as it was seen at the end of one test."""

    kind: Kind
    #: The fixture whose value was changed, or that is to blame for the leak.
    fixture: FixtureId | None
    test: str
    #: The path that was changed, or the thing that leaked.
    subject: str
    #: Shared by sightings that are folded into one finding if there are many.
    family: str
    what: str
    #: The narrow fixture whose setup made the change.
    through: FixtureId | None = None
    #: For a wide fixture, the instance that was changed. It matters only if it had other users.
    instance: str | None = None
    #: For a variable, whether the code under test set it. Several of those have one cause.
    is_side_effect: bool = False


@dataclass
class Reuse:
    """How a fixture was built, as far as that decides whether it could be wider."""

    #: Whether every instance that was looked at was alike, harmless and left unchanged.
    is_sharable: bool = True
    is_in_class: bool = False
    #: The fixtures of the project that it asks for.
    requests: frozenset[FixtureId] = frozenset()
    setups_checked: int = 0
    #: What one more build takes, with its teardown.
    seconds_each: float = 0
    #: For each wider scope, how often it would be built.
    builds: Counter[str] = field(default_factory=Counter)


@dataclass
class Recording:
    tests: dict[str, Test] = field(default_factory=dict)
    costs: dict[FixtureId, Cost] = field(default_factory=dict)
    users: dict[FixtureId, set[str]] = field(default_factory=dict)
    #: The tests that got an instance of a wide fixture.
    audiences: dict[tuple[FixtureId, str], set[str]] = field(default_factory=dict)
    sightings: list[Sighting] = field(default_factory=list)
    #: For a fixture and a path, the narrow fixtures that set it as they are set up.
    resets: dict[tuple[FixtureId, str], set[FixtureId]] = field(default_factory=dict)
    reuse: dict[FixtureId, Reuse] = field(default_factory=dict)
    #: For each reason, the names of what was not watched.
    unwatched: dict[str, set[str]] = field(default_factory=dict)
    #: For each way in which tests ask for Django's databases, one such test.
    database_tests: dict[str, str] = field(default_factory=dict)
    #: The tests that get a test database only because another one asks for it.
    database_borrowers: set[str] = field(default_factory=set)

    def add(self, other: Recording) -> None:
        self.database_tests |= other.database_tests
        self.database_borrowers |= other.database_borrowers
        self.tests |= other.tests
        self.sightings += other.sightings
        for fixture, cost in other.costs.items():
            self.costs.setdefault(fixture, Cost()).add(cost)
        _unite(self.users, other.users)
        _unite(self.audiences, other.audiences)
        _unite(self.resets, other.resets)
        _unite(self.unwatched, other.unwatched)
        for fixture, reuse in other.reuse.items():
            self.add_reuse(fixture, reuse)

    def add_reuse(self, fixture: FixtureId, reuse: Reuse) -> None:
        known = self.reuse.setdefault(fixture, reuse)
        if known is not reuse:
            known.is_sharable &= reuse.is_sharable
            known.requests |= reuse.requests
            known.setups_checked += reuse.setups_checked
            known.seconds_each = min(known.seconds_each, reuse.seconds_each)
            known.builds += reuse.builds


def _unite(into: dict[K, set[V]], other: dict[K, set[V]]) -> None:
    for key, members in other.items():
        into.setdefault(key, set()).update(members)
