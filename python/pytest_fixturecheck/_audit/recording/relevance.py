"""Tells a test's change of a value from the value's own housekeeping."""

from __future__ import annotations

import types

from ..values import classes
from ..values.atoms import is_plain
from ..values.changes import Change, Via, are_equal
from ..values.layouts import ABSENT, Kind, is_cache_name
from ..values.snapshots import Cell, Node
from .bytecode import Mentions, fills_lazily, memoizes_in

_MUTATORS = frozenset(
    ("add", "append", "clear", "discard", "extend", "insert", "pop", "remove", "update")
)


def as_it_matters(change: Change, code: Mentions) -> Change | None:
    """The change as a user would see it, or None if it is none of their concern."""
    trail = change.trail
    is_attribute = (
        bool(change.path) and change.path[-1].via is Via.ATTRIBUTE and not change.is_within
    )
    if is_attribute:
        assert trail.owner is not None
        change = change._replace(old=_or_default(change.old, trail.owner, trail.attribute))
        if are_equal(change.old, change.new):
            return None
        if trail.attribute in code.stores:
            return change
        is_housekeeping = _is_housekeeping_of_attribute(change, trail.owner, trail.attribute)
    else:
        is_housekeeping = _is_housekeeping_of_items(change, code)
    if is_housekeeping or (trail.is_in_library and (is_attribute or not _is_spelt(change, code))):
        return None
    return change


def is_named_in(change: Change, code: Mentions) -> bool:
    return change.trail.owner is None or change.trail.attribute in code.words


def _or_default(old: Cell, owner: Kind, attribute: str) -> Cell:
    cls = owner.cls()
    if (
        old is ABSENT
        and cls is not None
        and is_plain(default := classes.member(cls, attribute, old))
    ):
        return default
    return old


def _is_housekeeping_of_attribute(change: Change, owner: Kind, attribute: str) -> bool:
    cls = owner.cls()
    if cls is None or change.old is ABSENT or owner.is_mock or attribute.startswith("_"):
        return True
    if is_cache_name(attribute) or _is_computed(cls, attribute):
        return True
    if change.old is None:
        return type(change.new) is Node or fills_lazily(cls, attribute)
    # A flag beside a lazy attribute, as in `if not self.loaded`.
    return change.old is False and change.new is True and fills_lazily(cls, attribute)


def _is_computed(cls: type, attribute: str) -> bool:
    """Whether a descriptor such as `cached_property` makes the attribute again when it is gone."""
    descriptor = type(classes.member(cls, attribute))
    return (
        descriptor is not types.FunctionType
        and classes.member(descriptor, "__get__") is not None
        and "cached" in classes.name_of(descriptor).lower()
    )


def _is_housekeeping_of_items(change: Change, code: Mentions) -> bool:
    trail = change.trail
    if trail.owner is not None and trail.owner.is_mock and not trail.attribute:
        return True
    if change.old is not ABSENT:
        return False
    assert trail.parent is not None
    container = trail.parent.cls()
    is_default = container is not None and classes.member(container, "__missing__") is not None
    if is_default and _is_empty(change.new):
        return True
    if is_cache_name(change.path[-1].name) and type(change.new) is Node:
        return True
    cls = trail.owner and trail.owner.cls()
    return bool(cls and memoizes_in(cls, trail.attribute) and not _is_spelt_key(change, code))


def _is_empty(cell: Cell) -> bool:
    if type(cell) is Node:
        return not cell.length and not cell.attributes
    return is_plain(cell) and not cell


def _is_spelt_key(change: Change, code: Mentions) -> bool:
    return change.path[-1].name in code.words and change.trail.attribute in code.words


def _is_spelt(change: Change, code: Mentions) -> bool:
    """Whether the code itself names the items that it changed in a library's object."""
    names = [str(step.name) for step in change.path if step.via is Via.ATTRIBUTE]
    public = [name for name in names if not name.startswith("_")]
    if public and public[-1] not in code.words:
        return False
    key = change.path[-1]
    if key.via is Via.KEY and type(key.name) is str:
        return key.name.lower() in {word.lower() for word in code.words}
    return key.via is Via.INDEX or not code.words.isdisjoint(_MUTATORS)
