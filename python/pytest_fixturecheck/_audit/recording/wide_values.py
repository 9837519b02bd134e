"""Watches the values of fixtures that last for more than one test."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import islice

import pytest

from ..._compat.closures import Definition
from ..values.changes import Change, Path, Via, changes_between, overlap
from ..values.layouts import ABSENT, Shape, layout_of
from ..values.snapshots import Node, Snapshot
from ..values.wording import path_text
from .actors import Actor, Fixture, function_of
from .bytecode import mentions_of
from .notes import MOST_CHANGES, Draft, Notes
from .origins import addresses_named_by
from .relevance import as_it_matters, is_named_in

LIMIT = 20_000
#: A value up to this size is also looked at after the tests that do not ask for it.
_SMALL = 200
#: A value that takes more than this share of the run, after a first second, is watched less deeply.
_SHARE_OF_TIME = 0.05
_RESETTING = frozenset(("clear", "flush", "reset", "truncate", "purge"))


class _Watch:
    def __init__(self, owner: Actor, name: str, value: object, instance: str, now: float) -> None:
        assert owner.fixture is not None
        self.owner, self.fixture = owner, owner.fixture
        self.name, self.value, self.instance = name, value, instance
        self.limit = LIMIT
        self.pristine = self.before = self.latest = Snapshot(value, LIMIT)
        #: Whether nothing can have changed the value between two looks, unseen.
        self.is_followed = True
        self.is_asked_for_late = False
        #: What the narrow fixtures of the running test changed as they were set up.
        self.prepared: dict[Path, tuple[Fixture, Change]] = {}
        self.started, self.seconds = now, 0.0

    def start_again(self) -> None:
        self.before = self.latest
        self.prepared.clear()


class WideValues:
    def __init__(self, notes: Notes, clock: Callable[[], float]) -> None:
        self._notes = notes
        self._clock = clock
        self._watches: list[_Watch] = []
        #: Those that the running test is answerable for.
        self._active: list[_Watch] = []

    def __contains__(self, address: object) -> bool:
        """Whether the object is part of a value that is watched during this test."""
        for watch in self._active:
            if (node := watch.latest.nodes.get(address)) and node.is_read:  # type: ignore[call-overload]
                return True
        return False

    def watch(self, owner: Actor, name: str, value: object, instance: str) -> None:
        watch = _Watch(owner, name, value, instance, self._clock())
        snapshot = watch.latest
        if type(snapshot.root) is not Node or snapshot.root.label:
            return
        if not snapshot.is_complete:
            self._notes.not_watched("too large to watch whole", name)
        elif unreadable := _unreadable_part(snapshot, value):
            self._notes.not_watched("state that cannot be read", f"{name} ({unreadable})")
        if snapshot.can_change:
            self._watches.append(watch)
            self._active.append(watch)

    def forget(self, owner: Actor) -> None:
        self._watches = [each for each in self._watches if each.owner is not owner]
        self._active = [each for each in self._active if each.owner is not owner]

    def begin_test(self, item: pytest.Item) -> None:
        names = getattr(item, "fixturenames", ())
        self._active = []
        for watch in self._watches:
            is_active = (
                watch.fixture.definition.argname in names
                or watch.latest.size <= _SMALL
                or watch.is_asked_for_late
            )
            if is_active:
                self._active.append(watch)
                if not watch.is_followed:
                    self._look(watch)
                watch.start_again()
            watch.is_followed = is_active

    def excuse(self) -> None:
        """What has changed so far is no test's doing: a wide fixture was set up or torn down."""
        for watch in self._active:
            if self._look(watch):
                watch.start_again()
        if not self._active:
            for watch in self._watches:
                watch.is_followed = False

    def after_setup_of(self, fixture: Fixture, requests: Collection[Fixture]) -> bool:
        """Notes what a narrow fixture did to the values of the test, and says if it did any."""
        has_written = False
        for watch in self._active:
            if watch.fixture not in requests and watch.latest.size > _SMALL:
                continue
            earlier = watch.latest
            if self._look(watch):
                for change in islice(
                    changes_between(earlier.root, watch.latest.root), MOST_CHANGES
                ):
                    has_written = True
                    watch.prepared[change.path] = (fixture, change)
                    if not change.is_growth:
                        self._note_reset(watch, change, fixture)
        return has_written

    def end_test(
        self, item: pytest.Item, used: Collection[Definition], narrow: list[Fixture]
    ) -> None:
        for watch in self._watches:
            if watch.fixture.definition in used:
                audience = (watch.fixture, watch.instance)
                self._notes.audiences.setdefault(audience, set()).add(item.nodeid)
                watch.is_asked_for_late |= watch not in self._active
        for watch in self._active:
            self._look(watch)
            if watch.latest is not watch.before:
                self._judge(watch, item, watch.fixture.definition in used, narrow)
                watch.start_again()
            self._economize(watch)
        self._active = []

    def _look(self, watch: _Watch) -> bool:
        """Whether the value may have changed since the last look."""
        start = self._clock()
        has_changed = not watch.latest.is_current(watch.value)
        if has_changed:
            watch.latest = Snapshot(watch.value, watch.limit)
        watch.seconds += self._clock() - start
        return has_changed

    def _economize(self, watch: _Watch) -> None:
        if watch.seconds > 1 and watch.latest.size > 5 * _SMALL:
            now = self._clock()
            if watch.seconds > _SHARE_OF_TIME * (now - watch.started):
                watch.limit = watch.latest.size // 4
                watch.before = watch.latest = Snapshot(watch.value, watch.limit)
                watch.started, watch.seconds = now, 0.5
                self._notes.not_watched("too large to watch whole", watch.name)

    def _judge(
        self, watch: _Watch, item: pytest.Item, is_user: bool, narrow: list[Fixture]
    ) -> None:
        for change, through in self._changes(watch, item, is_user):
            self._notes.changed.add(watch.fixture)
            if not self._notes.claim(change):
                continue
            draft = Draft.of_change(watch.fixture, watch.name, change, item.nodeid)
            draft.through = through
            holder = change.trail.holder
            if is_user and not (
                holder and holder.address in addresses_named_by(watch.fixture.function)
            ):
                draft.sighting = draft.sighting._replace(instance=watch.instance)
            self._notes.drafts.append(draft)
            for fixture in narrow:
                if fixture is not through and _would_reset(fixture, watch.fixture, change):
                    self._note_reset(watch, change, fixture)

    def _changes(
        self, watch: _Watch, item: pytest.Item, is_user: bool
    ) -> Iterator[tuple[Change, Fixture | None]]:
        now = watch.latest.root
        changes = [*islice(changes_between(watch.before.root, now), MOST_CHANGES)]
        if not changes:
            return
        spoilt = [change.path for change in changes_between(watch.pristine.root, now)]
        of_test = mentions_of(function_of(item))
        for change in changes:
            # To put back what an earlier test changed does no harm.
            is_repair = not any(overlap(change.path, path) for path in spoilt)
            if is_repair and _is_known(watch.pristine, change.path):
                continue
            through, code = None, of_test
            if change.path in watch.prepared:
                fixture, prepared = watch.prepared[change.path]
                if next(changes_between(prepared.new, change.new), None) is None:
                    through, code = fixture, mentions_of(fixture.function)
            mattering = as_it_matters(change, code)
            if mattering and (is_user or is_named_in(change, code)):
                yield mattering, through

    def _note_reset(self, watch: _Watch, change: Change, fixture: Fixture) -> None:
        # Who takes one key away takes away whichever a test has added.
        is_of_key = ABSENT in (change.old, change.new) and change.path[-1].via is Via.KEY
        subject = path_text(watch.name, change.path[:-1] if is_of_key else change.path)
        self._notes.resets.setdefault((watch.fixture, subject), set()).add(fixture)


def _unreadable_part(snapshot: Snapshot, value: object) -> str | None:
    """The class of a part that keeps all of its state to itself."""
    root = snapshot.root
    if snapshot.hidden is None and root.kind.shape is Shape.OBJECT and not root.attributes:
        return root.kind.name if layout_of(type(value)).read(value).names else None
    return snapshot.hidden


def _is_known(snapshot: Snapshot, path: Path) -> bool:
    """Whether the snapshot reaches the object that holds the path's end."""
    cell = snapshot.root
    for step in path[:-1]:
        cell = cell.attributes.get(step.name, cell.items.get(step.name))
        if type(cell) is not Node or not cell.is_read:
            return False
    return True


def _would_reset(narrow: Fixture, wide: Fixture, change: Change) -> bool:
    """Whether a fixture's code shows that it undoes the change, when it is next set up."""
    if wide.definition.argname not in narrow.definition.argnames:
        return False
    code = mentions_of(narrow.function)
    attribute = change.trail.attribute
    if attribute in code.stores:
        return True
    verbs = {word.partition("_")[0] for word in code.words} & _RESETTING
    return bool(verbs - {"clear"} or (verbs and (not attribute or attribute in code.words)))
