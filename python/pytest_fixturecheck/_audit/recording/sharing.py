"""Gathers the evidence that one instance of a costly fixture could serve many tests.

Here doubt means silence. So private state counts, and so does any part that cannot be read.
"""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import pytest

from ..._compat import audit_fixtures, django_databases
from ..._compat.closures import Definition, SetupRequest, cached_value
from ..._place import innermost
from ..records import FixtureId, Reuse
from ..values.changes import changes_between
from ..values.layouts import ABSENT, is_cache_name
from ..values.snapshots import Cell, Node, Snapshot
from .actors import Actor, Fixture
from .bytecode import mentions_of, plain_function
from .notes import Notes

#: A setup that is quicker is not worth the look.
COSTLY_SECONDS = 0.005
#: Keeps the looks at a value to a small part of the time that building it took.
_ENTRIES_PER_SECOND = 100_000
_LEAST_LIMIT = 2_000
_MOST_SAMPLES = 1_000
_ABOUT_THE_TEST = frozenset(
    ("node", "function", "instance", "cls", "module", "getfixturevalue", "fixturenames", "keywords")
)
_HARMLESS_PLUGINS = ("pytestconfig", "worker_id")


@dataclass
class _Evidence:
    is_sharable: bool
    requests: list[Fixture]
    #: Whether it is costly, or is needed by one that is.
    is_wanted: bool = False
    #: Whether a test without access to Django's database has got it.
    is_free_of_database: bool = False
    limit: int = 0
    first_values: dict[object, Cell] = field(default_factory=dict)
    seconds: list[float] = field(default_factory=list)
    builds: set[tuple[str, str, object]] = field(default_factory=set)
    setups_checked: int = 0


@dataclass
class _Instance:
    actor: Actor
    #: Equal for instances that were built from the same parameters.
    recipe: object
    snapshot: Snapshot | None = None


class Sharing:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._evidence: dict[Fixture, _Evidence] = {}
        self._live: dict[Definition, _Instance] = {}

    def requests_of(self, fixture: Fixture) -> list[Fixture]:
        evidence = self._evidence.get(fixture)
        return evidence.requests if evidence else []

    def after_setup_of(self, actor: Actor, request: SetupRequest, has_side_effects: bool) -> None:
        fixture = actor.fixture
        assert fixture is not None
        definition = fixture.definition
        names = [
            name for name in definition.argnames if name not in ("request", *_HARMLESS_PLUGINS)
        ]
        asked = [audit_fixtures.definition_asked_for(name, request) for name in names]
        given = [self._live[each] for each in asked if each in self._live]
        requests = [each.actor.fixture for each in given if each.actor.fixture]
        recipe = (
            getattr(request, "param_index", 0),
            _parameter(request),
            *(it.recipe for it in given),
        )
        instance = self._live[definition] = _Instance(actor, recipe)

        evidence = self._evidence.get(fixture)
        if evidence is None:
            evidence = self._evidence[fixture] = _Evidence(_may_be_shared(fixture), requests)
        # What is not live here is a plugin's fixture, or a test's own parameter.
        if len(given) < len(asked) or requests != evidence.requests:
            evidence.is_sharable = False
        if has_side_effects or cached_value(definition) is None:
            evidence.is_sharable = False
        if not evidence.is_sharable:
            return
        evidence.is_free_of_database = evidence.is_free_of_database or not (
            django_databases.databases_of(actor.item)
        )
        evidence.builds.update((scope, node, recipe) for scope, node in _nodes_of(actor.item))
        evidence.is_wanted |= actor.seconds >= COSTLY_SECONDS and fixture.scope != "session"
        if evidence.is_wanted:
            self._examine(instance)

    def before_teardown_of(self, fixture: Fixture) -> None:
        instance = self._live.get(fixture.definition)
        if instance is None or instance.snapshot is None:
            return
        evidence, value = self._evidence[fixture], cached_value(fixture.definition)
        if evidence.is_sharable and not instance.snapshot.is_current(value):
            now = Snapshot(value, evidence.limit, private=True)
            evidence.is_sharable = _is_whole(now) and _are_alike(instance.snapshot.root, now.root)

    def after_teardown_of(self, actor: Actor) -> None:
        assert actor.fixture is not None
        if self._live.pop(actor.fixture.definition, None) is not None:
            evidence = self._evidence[actor.fixture]
            if evidence.is_sharable and len(evidence.seconds) < _MOST_SAMPLES:
                evidence.seconds.append(actor.seconds)

    def rule_out(self, fixture: Fixture) -> None:
        if fixture in self._evidence:
            self._evidence[fixture].is_sharable = False

    def finish(self) -> Iterator[tuple[FixtureId, Reuse]]:
        for fixture, evidence in self._evidence.items():
            is_sharable = evidence.is_sharable and evidence.is_free_of_database
            yield (
                fixture.id,
                Reuse(
                    is_sharable=is_sharable and fixture not in self._notes.changed,
                    is_in_class=inspect.ismethod(fixture.function),
                    requests=frozenset(each.id for each in evidence.requests),
                    setups_checked=evidence.setups_checked,
                    seconds_each=_low_median(evidence.seconds),
                    builds=Counter(scope for scope, _, _ in evidence.builds),
                ),
            )

    def _examine(self, instance: _Instance) -> bool:
        """Looks at the instance and at those it was built from. Says whether all may be shared."""
        fixture = instance.actor.fixture
        assert fixture is not None
        evidence = self._evidence[fixture]
        evidence.is_wanted = True
        if instance.snapshot is not None or not evidence.is_sharable:
            return evidence.is_sharable
        given = (self._live.get(each.definition) for each in evidence.requests)
        if not all(each and self._examine(each) for each in given):
            evidence.is_sharable = False
            return False
        affordable = int(instance.actor.seconds * _ENTRIES_PER_SECOND)
        evidence.limit = max(evidence.limit, affordable, _LEAST_LIMIT)
        snapshot = Snapshot(cached_value(fixture.definition), evidence.limit, private=True)
        first = evidence.first_values.setdefault(instance.recipe, snapshot.root)
        evidence.is_sharable = _is_whole(snapshot) and _are_alike(first, snapshot.root)
        evidence.setups_checked += 1
        if evidence.is_sharable:
            instance.snapshot = snapshot
        else:
            evidence.first_values.clear()
        if not snapshot.is_complete and fixture.scope != "session":
            self._notes.not_watched("too large to advise on its scope", fixture.name)
        return evidence.is_sharable


def _may_be_shared(fixture: Fixture) -> bool:
    function = innermost(fixture.function)
    if plain_function(function) is None or fixture.name != fixture.definition.argname:
        return False
    # An asynchronous value belongs to its event loop.
    if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
        return False
    is_method = inspect.ismethod(fixture.function)
    if not is_method and "request" not in fixture.definition.argnames:
        return True
    code = mentions_of(function)
    return not (is_method and code.stores) and code.words.isdisjoint(_ABOUT_THE_TEST)


def _parameter(request: SetupRequest) -> object:
    parameter = getattr(request, "param", None)
    cell = Snapshot(parameter, 0).root
    return id(parameter) if type(cell) is Node else cell


def _nodes_of(item: pytest.Item) -> Iterator[tuple[str, str]]:
    """For each scope, the node whose tests would share an instance."""
    module = item.nodeid.partition("::")[0]
    yield "class", (item.getparent(pytest.Class) or item).nodeid
    yield "module", module
    yield "session", ""


def _low_median(values: list[float]) -> float:
    return sorted(values)[(len(values) - 1) // 2] if values else 0


def _is_whole(snapshot: Snapshot) -> bool:
    return snapshot.is_complete and snapshot.hidden is None


def _are_alike(first: Cell, second: Cell) -> bool:
    return first is second or all(
        change.path
        and is_cache_name(name := change.path[-1].name)
        and str(name).startswith("_")
        and change.old in (None, ABSENT)
        for change in changes_between(first, second)
    )
