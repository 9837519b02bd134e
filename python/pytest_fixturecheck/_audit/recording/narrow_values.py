"""Watches the values of fixtures that are built for each test, for parts that outlive one.

Most are new each time, and a test may do with them as it likes. A change counts if the object
is a constant that the fixture names, a parameter of several tests, or comes back in a later setup.
"""

from __future__ import annotations

import weakref
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import islice

import pytest

from ..._compat.closures import parameters_of
from ..values.changes import Change, Path, changes_between, overlap
from ..values.layouts import Shape
from ..values.snapshots import Cell, Node, Routes, Snapshot
from .actors import Fixture, function_of
from .bytecode import Mentions, mentions_of
from .notes import MOST_CHANGES, Draft, Notes
from .origins import addresses_named_by
from .relevance import as_it_matters

_LIMIT = 2_000
#: A value up to this size is always read whole. Of a larger one, only the parts that came back.
_SMALL = 100
_MOST_SUSPECTS = 50


class _Handle:
    """Recognises an object again, without keeping alive one whose end could be noticed."""

    def __init__(self, node: Node, value: object) -> None:
        self._weak: weakref.ref[object] | None = None
        self._strong: object = None
        try:
            self._weak = weakref.ref(value)
        except TypeError:
            # While it is held, no other object can take its address.
            self._strong = value if _is_plain_data(node) else None

    @property
    def is_exact(self) -> bool:
        return self._strong is not None or self._weak is not None

    @property
    def is_gone(self) -> bool:
        return self._weak is not None and self._weak() is None


@dataclass
class _Suspect:
    """A change that matters only if another test gets the object."""

    draft: Draft
    change: Change
    handle: _Handle
    #: Whether the object is known to outlive the test.
    is_lasting: bool
    #: The address of the parameter that the object is a part of.
    parameter: int | None


@dataclass
class _History:
    constants: set[int]
    setups: int = 0
    size: int = 0
    first_objects: dict[int, _Handle] = field(default_factory=dict)
    recurring: dict[int, _Handle] = field(default_factory=dict)
    routes: Routes = None
    suspects: list[_Suspect] = field(default_factory=list)
    #: What stood at a path before the first test changed it.
    originals: dict[Path, Cell] = field(default_factory=dict)
    #: The paths that are put right before each test.
    reset: set[Path] = field(default_factory=set)


@dataclass
class _Watch:
    fixture: Fixture
    history: _History
    value: object
    parameter: object
    routes: Routes
    at_setup: Snapshot
    latest: Snapshot
    changes: list[Change] = field(default_factory=list)


class NarrowValues:
    def __init__(self, notes: Notes, watched_elsewhere: Container[int]) -> None:
        self._notes = notes
        self._elsewhere = watched_elsewhere
        self._histories: dict[Fixture, _History] = {}
        self._watches: list[_Watch] = []

    def before_setup_of(self, fixture: Fixture) -> None:
        if fixture not in self._histories:
            self._histories[fixture] = _History(addresses_named_by(fixture.function))

    def watch(self, fixture: Fixture, value: object, parameter: object) -> None:
        history = self._histories[fixture]
        is_whole = (
            history.size <= _SMALL
            or id(value) in history.constants
            or type(Snapshot(parameter, 0).root) is Node
        )
        routes = None if is_whole else history.routes
        if routes == {}:
            return
        snapshot = Snapshot(value, _LIMIT, routes=routes, known=self._elsewhere)
        if type(snapshot.root) is not Node or not snapshot.root.is_read:
            return
        history.setups += 1
        if routes is None:
            history.size = snapshot.size
        if history.setups == 2:
            self._learn(history, snapshot)
        if not snapshot.is_complete and (history.recurring or id(value) in history.constants):
            self._notes.not_watched("too large to watch whole", fixture.name)
        self._watches.append(_Watch(fixture, history, value, parameter, routes, snapshot, snapshot))

    def begin_call(self) -> None:
        for watch in self._watches:
            if watch.history.suspects:
                self._look(watch)
                watch.history.suspects = [
                    each for each in watch.history.suspects if not self._settle(each, watch)
                ]

    def end_call(self) -> None:
        for watch in self._watches:
            self._look(watch)
            if watch.latest is not watch.at_setup:
                changes = changes_between(watch.at_setup.root, watch.latest.root)
                watch.changes = [*islice(changes, MOST_CHANGES)]

    def end_test(self, item: pytest.Item) -> None:
        watches, self._watches = self._watches, []
        for watch in watches:
            history = watch.history
            if watch.changes:
                at_end_of_call = watch.latest
                self._look(watch)
                self._suspect(watch, at_end_of_call, item)
            if history.setups == 1:
                self._look(watch)
                objects = watch.latest.objects(watch.value) or ()
                history.first_objects = {
                    node.address: _Handle(node, each)
                    for node, each in objects
                    if node.kind.is_mutable
                }

    def finish(self, items: list[pytest.Item]) -> None:
        suspects = [each for history in self._histories.values() for each in history.suspects]
        takers: Counter[int] = Counter()
        if any(each.parameter for each in suspects):
            takers.update(it for item in items for it in {*map(id, parameters_of(item).values())})
        for history in self._histories.values():
            for each in history.suspects:
                is_shared = (each.is_lasting and len(items) > 1) or takers[each.parameter or 0] > 1
                if is_shared and not each.handle.is_gone and each.change.path not in history.reset:
                    self._notes.drafts.append(each.draft)

    def _look(self, watch: _Watch) -> None:
        if not watch.latest.is_current(watch.value):
            watch.latest = Snapshot(watch.value, _LIMIT, routes=watch.routes, known=self._elsewhere)

    def _learn(self, history: _History, second: Snapshot) -> None:
        earlier, history.first_objects = history.first_objects, {}
        back = {
            address: handle
            for address, handle in earlier.items()
            if address in second.nodes and not handle.is_gone
        }
        history.recurring = {address: it for address, it in back.items() if it.is_exact}
        constants = {
            it for it in history.constants & second.nodes.keys() if second.nodes[it].is_read
        }
        history.routes = _routes_to(back.keys() | constants, second.root)

    def _settle(self, suspect: _Suspect, watch: _Watch) -> bool:
        """Whether the value that the next test is about to get decides the matter."""
        trail = suspect.change.trail
        assert trail.holder is not None
        again = watch.latest.nodes.get(trail.holder.address)
        if suspect.handle.is_gone:
            return True
        if again is None or not again.is_read:
            return not (suspect.is_lasting or suspect.parameter)
        since = [change.path for change in changes_between(trail.holder, again)]
        if any(overlap(path, trail.path[trail.holder_depth :]) for path in since):
            watch.history.reset.add(trail.path)
        elif suspect.handle.is_exact or suspect.is_lasting or suspect.parameter or not since:
            self._notes.drafts.append(suspect.draft)
            if suspect.handle.is_exact:
                watch.history.recurring[again.address] = suspect.handle
        return True

    def _suspect(self, watch: _Watch, at_end_of_call: Snapshot, item: pytest.Item) -> None:
        history = watch.history
        changes = [*self._remaining(watch, at_end_of_call, mentions_of(function_of(item)))]
        if not changes:
            return
        self._notes.changed.add(watch.fixture)
        objects = {node.address: (node, it) for node, it in watch.latest.objects(watch.value) or ()}
        constants = history.constants & objects.keys()
        if constants:  # An address may have passed to a new object since.
            constants &= addresses_named_by(watch.fixture.function)
        parts_of_parameter = Snapshot(watch.parameter, _LIMIT).nodes
        for change in changes:
            holder = change.trail.holder
            if holder is None or holder.address not in objects or not self._notes.claim(change):
                continue
            recurring = history.recurring.get(holder.address)
            is_lasting = holder.address in constants or bool(recurring and not recurring.is_gone)
            if is_lasting and _is_repair(history, change):
                continue
            history.suspects.append(
                _Suspect(
                    Draft.of_change(watch.fixture, watch.fixture.name, change, item.nodeid),
                    change,
                    _Handle(*objects[holder.address]),
                    is_lasting,
                    id(watch.parameter) if holder.address in parts_of_parameter else None,
                )
            )
        if len(history.suspects) > _MOST_SUSPECTS:
            history.suspects = [
                each for each in history.suspects if each.is_lasting or each.parameter
            ]

    def _remaining(
        self, watch: _Watch, at_end_of_call: Snapshot, code: Mentions
    ) -> Iterator[Change]:
        """The changes that no teardown has touched."""
        undone: list[Path] = []
        if watch.latest is not at_end_of_call:
            undone += (it.path for it in changes_between(at_end_of_call.root, watch.latest.root))
        for change in watch.changes:
            is_undone = any(overlap(change.path, path) for path in undone)
            if not is_undone and (mattering := as_it_matters(change, code)):
                yield mattering


def _is_repair(history: _History, change: Change) -> bool:
    original = history.originals.setdefault(change.path, change.old)
    return next(changes_between(original, change.new), None) is None


def _is_plain_data(node: Node, depth: int = 4) -> bool:
    """Whether it holds nothing but built-in containers and immutable values."""
    is_builtin = node.kind.name in ("dict", "list", "set", "tuple", "bytearray")
    if not (is_builtin and node.is_read and depth):
        return False
    if node.kind.shape in (Shape.MAPPING, Shape.SET) and any(
        type(key) not in (str, int) for key in node.items
    ):
        return False
    return all(_is_plain_data(child, depth - 1) for _, child in node.children())


def _routes_to(addresses: Container[int], root: Node) -> Routes:
    seen: set[int] = set()

    def below(node: Node, depth: int) -> Routes:
        if node.address in addresses:
            return None
        if node.address in seen or not depth:
            return {}
        seen.add(node.address)
        routes = ((step, below(child, depth - 1)) for step, child in node.children())
        return {step: route for step, route in routes if route != {}}

    return below(root, 8)
