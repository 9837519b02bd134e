"""The differences between two snapshots."""

from __future__ import annotations

import collections
import enum
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

from .atoms import Atom
from .layouts import ABSENT, MOST_ITEMS, Kind, Shape
from .snapshots import Buffer, Cell, Node


class Via(enum.Enum):
    ATTRIBUTE = enum.auto()
    KEY = enum.auto()
    INDEX = enum.auto()


class Step(NamedTuple):
    via: Via
    name: object


Path: TypeAlias = tuple[Step, ...]


class Trail(NamedTuple):
    """The way from a value to one of its parts."""

    path: Path
    #: The last object on the way that is the same one in both snapshots, as it is in the second.
    holder: Node | None
    holder_depth: int
    #: The last object that was left through an attribute, and the name of that attribute.
    owner: Kind | None
    attribute: str
    #: The object that the last step was taken from.
    parent: Kind | None
    #: Whether the way leads through an attribute of a library's object.
    is_in_library: bool


START = Trail((), None, 0, None, "", None, False)


class Change(NamedTuple):
    trail: Trail
    old: Cell
    new: Cell

    @property
    def path(self) -> Path:
        return self.trail.path

    @property
    def is_within(self) -> bool:
        """Whether a container has other items now, as opposed to having been replaced."""
        old, new = self.old, self.new
        return type(old) is Node is type(new) and old.address == new.address

    @property
    def is_growth(self) -> bool:
        if type(self.old) is Node and type(self.new) is Node:
            return self.new.length > self.old.length
        return self.old is ABSENT and self.path[-1].via is not Via.ATTRIBUTE


def overlap(first: Path, second: Path) -> bool:
    """Whether one of the two parts lies in the other."""
    return first[: len(second)] == second[: len(first)]


def changes_between(before: Cell, after: Cell, start: Trail = START) -> Iterator[Change]:
    """The shallowest first. A part that was replaced by an equal one has not changed."""
    pending = collections.deque([(start, before, after)])
    seen = set()
    while pending:
        trail, old, new = pending.popleft()
        if type(old) is not Node or type(new) is not Node:
            if not are_equal(old, new):
                yield Change(trail, old, new)
            continue
        if (id(old), id(new)) in seen:
            continue
        seen.add((id(old), id(new)))
        if old.kind.name != new.kind.name or old.label != new.label:
            yield Change(trail, old, new)
        elif old.is_read and new.is_read:
            if old.address == new.address:
                trail = trail._replace(holder=new, holder_depth=len(trail.path))
            if old.kind.shape is Shape.BUFFER:
                yield from _buffer_changes(trail, old, new)
                continue
            parts = [*_differing(Via.ATTRIBUTE, old.attributes, new.attributes)]
            if _differs_as_a_whole(old, new):
                yield Change(trail, old, new)
            elif old.kind.shape is not Shape.SET:
                via = Via.KEY if old.kind.shape is Shape.MAPPING else Via.INDEX
                parts += _differing(via, old.items, new.items, is_cut=old.length > MOST_ITEMS)
            pending += ((extended(trail, new.kind, step), a, b) for step, a, b in parts)


def extended(trail: Trail, kind: Kind, step: Step) -> Trail:
    path, holder, depth, owner, attribute, _, is_in_library = trail
    if step.via is Via.ATTRIBUTE:
        owner, attribute = kind, str(step.name)
        is_in_library = is_in_library or kind.is_library
    return Trail((*path, step), holder, depth, owner, attribute, kind, is_in_library)


def _differing(
    via: Via, old: dict[Any, Cell], new: dict[Any, Cell], is_cut: bool = False
) -> Iterator[tuple[Step, Cell, Cell]]:
    for name, before in old.items():
        after = new.get(name, ABSENT)
        if before is not after and not (is_cut and after is ABSENT):
            yield Step(via, name), before, after
    if not is_cut:
        yield from ((Step(via, name), ABSENT, new[name]) for name in new if name not in old)


def are_equal(old: Cell, new: Cell) -> bool:
    if type(old) is Node or type(new) is Node:
        return False
    is_same_sort = (type(old) is bool) == (type(new) is bool) and (
        (type(old) is bytes) == (type(new) is bytes)
    )
    return bool(is_same_sort and (old == new or (old != old and new != new)))


def _differs_as_a_whole(old: Node, new: Node) -> bool:
    is_cut = max(old.length, new.length) > MOST_ITEMS
    if old.kind.shape is Shape.MAPPING:
        return old.length != new.length and (is_cut or (not new.length and old.length > 1))
    if old.length != new.length:
        return True
    if old.kind.shape is Shape.SET:
        return not is_cut and old.items.keys() != new.items.keys()
    # A list that was sorted has one change, not one at each index.
    moved = (
        a.address != b.address if type(a) is Node is type(b) else not are_equal(a, b)
        for a, b in zip(old.items.values(), new.items.values(), strict=False)
    )
    return sum(moved) > 1 and _is_reordered(old, new)


def _is_reordered(old: Node, new: Node) -> bool:
    def members(node: Node) -> collections.Counter[object]:
        cells = node.items.values()
        return collections.Counter(each.address if type(each) is Node else each for each in cells)

    return members(old) == members(new)


def _buffer_changes(trail: Trail, before: Node, after: Node) -> Iterator[Change]:
    old: Buffer = before.items[0]
    new: Buffer = after.items[0]
    if old == new:
        return
    if (old.format, old.shape) != (new.format, new.shape) or not old.shape:
        yield Change(trail, before, after)
        return
    try:
        width = struct.calcsize(old.format)
        at = next(n for n, (a, b) in enumerate(zip(old.data, new.data, strict=True)) if a != b)
        values = [struct.unpack_from(old.format, it.data, at - at % width)[0] for it in (old, new)]
    except struct.error:
        yield Change(trail, before, Atom(f"<{after.kind.name}, with other items>"))
        return
    flat = at // width
    indexes: list[int] = []
    for extent in reversed(old.shape):
        flat, index = divmod(flat, extent)
        indexes.insert(0, index)
    for index in indexes:
        trail = extended(trail, after.kind, Step(Via.INDEX, index))
    yield Change(trail, *values)
