"""Watches the values of fixtures that are built for each test, for parts that outlive one.

Most are new each time, and a test may do with them as it likes. A change counts if the object
is a constant that the fixture names, a parameter of several tests, or comes back in a later setup.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import islice

import pytest

from ..._compat.closures import parameters_of
from ..values.atoms import is_plain
from ..values.changes import START, Change, Path, Trail, changes_between, overlap
from ..values.parts import outermost_parts, part_at
from ..values.snapshots import Cell, Node, Snapshot
from .actors import Fixture, function_of
from .bytecode import mentions_of
from .handles import Handle
from .notes import MOST_CHANGES, Draft, Notes
from .origins import addresses_named_by
from .relevance import as_it_matters

_LIMIT = 2_000
#: A value up to this size is always read whole. Of a larger one, only the parts that came back.
_SMALL = 60
_MOST_PARTS = 20
_MOST_SUSPECTS = 50


@dataclass
class _Suspect:
    """A change that matters only if another test gets the object."""

    change: Change
    item: pytest.Item
    handle: Handle
    #: Whether the object is known to outlive the test.
    is_lasting: bool
    #: The address of the parameter that the object is a part of.
    parameter: int | None


@dataclass
class _History:
    fixture: Fixture
    constants: set[int]
    setups: int = 0
    size: int = 0
    first_objects: dict[int, Handle] = field(default_factory=dict)
    recurring: dict[int, Handle] = field(default_factory=dict)
    #: Where the first two values had an object in common, or a constant, and its address.
    shared_parts: list[tuple[Trail, int]] = field(default_factory=list)
    part_snapshots: dict[int, Snapshot] = field(default_factory=dict)
    suspects: list[_Suspect] = field(default_factory=list)
    #: What stood at a path before the first test changed it.
    originals: dict[Path, Cell] = field(default_factory=dict)
    #: The paths that are put right before each test.
    reset: set[Path] = field(default_factory=set)


@dataclass
class _Watch:
    history: _History
    #: The way from the fixture's value to `value`.
    trail: Trail
    value: object
    parameter: object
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
            self._histories[fixture] = _History(fixture, addresses_named_by(fixture.function))

    def watch(self, fixture: Fixture, value: object, parameter: object) -> None:
        if is_plain(value):
            return
        history = self._histories[fixture]
        if (
            history.setups < 2
            or history.size <= _SMALL
            or id(value) in history.constants
            or type(Snapshot(parameter, 0).root) is Node
        ):
            self._watch_whole(history, value, parameter)
            return
        watched = [id(each.value) for each in self._watches]
        for trail, address in list(history.shared_parts):
            if address in watched and not history.suspects:
                continue
            part = part_at(value, trail.path)
            if id(part) == address or id(part) in history.constants:
                snapshot = history.part_snapshots.get(id(part))
                if snapshot is None or not snapshot.is_current(part):
                    snapshot = history.part_snapshots[id(part)] = self._snapshot(part)
                self._add_watch(_Watch(history, trail, part, parameter, snapshot, snapshot))
            elif address not in history.recurring and address not in history.constants:
                history.shared_parts.remove((trail, address))  # Its address came back by chance.

    def begin_call(self) -> None:
        for history in {id(it.history): it.history for it in self._watches}.values():
            if history.suspects:
                snapshots = [self._look(it) for it in self._watches if it.history is history]
                history.suspects = [
                    each for each in history.suspects if not self._settle(each, history, snapshots)
                ]

    def end_call(self) -> None:
        for watch in self._watches:
            if self._look(watch) is not watch.at_setup:
                changes = changes_between(watch.at_setup.root, watch.latest.root, watch.trail)
                watch.changes = [*islice(changes, MOST_CHANGES)]

    def end_test(self, item: pytest.Item) -> None:
        watches, self._watches = self._watches, []
        for watch in watches:
            if watch.changes:
                self._notes.changed.add(watch.history.fixture)
                self._suspect(watch, item)
            if watch.history.setups == 1:
                objects = self._look(watch).objects(watch.value) or ()
                watch.history.first_objects = {
                    node.address: Handle(node, each)
                    for node, each in objects
                    if node.kind.is_mutable
                }

    def finish(self, items: list[pytest.Item]) -> None:
        takers = Counter(it for item in items for it in {*map(id, parameters_of(item).values())})
        for history in self._histories.values():
            for each in history.suspects:
                is_shared = (each.is_lasting and len(items) > 1) or takers[each.parameter or 0] > 1
                if is_shared and not each.handle.is_gone and each.change.path not in history.reset:
                    self._confirm(each, history)

    def _watch_whole(self, history: _History, value: object, parameter: object) -> None:
        snapshot = self._snapshot(value)
        if not self._add_watch(_Watch(history, START, value, parameter, snapshot, snapshot)):
            return
        history.setups += 1
        history.size = snapshot.size
        if history.setups == 2:
            _learn(history, snapshot)
        if not snapshot.is_complete and (history.recurring or id(value) in history.constants):
            self._notes.not_watched("too large to watch whole", history.fixture.name)

    def _add_watch(self, watch: _Watch) -> bool:
        can_change = watch.at_setup.can_change
        if can_change:
            self._watches.append(watch)
        return can_change

    def _snapshot(self, value: object) -> Snapshot:
        return Snapshot(value, _LIMIT, known=self._elsewhere)

    def _look(self, watch: _Watch) -> Snapshot:
        if not watch.latest.is_current(watch.value):
            watch.latest = self._snapshot(watch.value)
        return watch.latest

    def _suspect(self, watch: _Watch, item: pytest.Item) -> None:
        history, at_end_of_call = watch.history, watch.latest
        undone: list[Path] = []
        if self._look(watch) is not at_end_of_call:
            by_teardown = changes_between(at_end_of_call.root, watch.latest.root, watch.trail)
            undone += (each.path for each in by_teardown)
        objects = {node.address: (node, it) for node, it in watch.latest.objects(watch.value) or ()}
        constants = history.constants & objects.keys()
        if constants:  # An address may have passed to a new object since.
            constants &= addresses_named_by(history.fixture.function)
        of_parameter = Snapshot(watch.parameter, _LIMIT).nodes
        for change in watch.changes:
            address = change.trail.holder.address if change.trail.holder else 0
            if address not in objects or any(overlap(change.path, path) for path in undone):
                continue
            recurring = history.recurring.get(address)
            is_lasting = address in constants or bool(recurring and not recurring.is_gone)
            if self._notes.claim(change) and not (is_lasting and _is_repair(history, change)):
                parameter = id(watch.parameter) if address in of_parameter else None
                handle = Handle(*objects[address])
                history.suspects.append(_Suspect(change, item, handle, is_lasting, parameter))
        if len(history.suspects) > _MOST_SUSPECTS:
            history.suspects = [it for it in history.suspects if it.is_lasting or it.parameter]

    def _settle(self, suspect: _Suspect, history: _History, values: list[Snapshot]) -> bool:
        """Whether the value that the next test is about to get decides the matter."""
        trail = suspect.change.trail
        assert trail.holder is not None
        if suspect.handle.is_gone:
            return True
        found = (each.nodes.get(trail.holder.address) for each in values)
        again = next((node for node in found if node and node.is_read), None)
        if again is None:
            return not (suspect.is_lasting or suspect.parameter)
        since = [change.path for change in changes_between(trail.holder, again)]
        if any(overlap(path, trail.path[trail.holder_depth :]) for path in since):
            history.reset.add(trail.path)
        elif suspect.handle.is_exact or suspect.is_lasting or suspect.parameter or not since:
            self._confirm(suspect, history)
            history.originals.setdefault(trail.path, suspect.change.old)
            if suspect.handle.is_exact:
                history.recurring[again.address] = suspect.handle
        return True

    def _confirm(self, suspect: _Suspect, history: _History) -> None:
        fixture, item = history.fixture, suspect.item
        if change := as_it_matters(suspect.change, mentions_of(function_of(item))):
            self._notes.drafts.append(Draft.of_change(fixture, fixture.name, change, item.nodeid))


def _learn(history: _History, second: Snapshot) -> None:
    earlier, history.first_objects = history.first_objects, {}
    back = {at: it for at, it in earlier.items() if at in second.nodes and not it.is_gone}
    history.recurring |= {at: it for at, it in back.items() if it.is_exact}
    parts = outermost_parts(second.root, back.keys() | history.constants)
    history.shared_parts = [(trail, node.address) for trail, node in islice(parts, _MOST_PARTS)]


def _is_repair(history: _History, change: Change) -> bool:
    original = history.originals.setdefault(change.path, change.old)
    return next(changes_between(original, change.new), None) is None
