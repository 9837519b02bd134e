"""Values that cannot change, and so are compared whole."""

from __future__ import annotations

import datetime
import decimal
import enum
import pathlib
import re
import types
from collections.abc import Callable
from typing import Any, NamedTuple

from . import classes

#: By `id`, since hashing a class asks its metaclass.
PLAIN_TYPES = frozenset(map(id, (type(None), bool, int, float, complex, str, bytes)))

# In a tuple, freezegun does not replace them.
_TIMES = (datetime.datetime, datetime.date, datetime.time, datetime.timedelta)
_PATHS = (pathlib.PosixPath, pathlib.WindowsPath, pathlib.PurePosixPath, pathlib.PureWindowsPath)
#: Their modules may not have been imported.
_KNOWN_BY_NAME = re.compile(r"uuid\.UUID|fractions\.Fraction|numpy\.(u?int|float|bool_?)\d*")


class Atom(NamedTuple):
    """An immutable value of another type than the plain ones, by its text."""

    text: str


def is_plain(value: object) -> bool:
    return id(type(value)) in PLAIN_TYPES


def converter_for(cls: type) -> Callable[[Any], object] | None:
    """What turns an instance into a plain value or an `Atom`, if it is immutable."""
    if issubclass(cls, enum.Enum):
        return _enum_member
    if any(cls is path for path in _PATHS):
        return lambda path: Atom(repr(path))
    for base, convert in _CONVERTERS:
        if issubclass(cls, base):
            return convert
    if _KNOWN_BY_NAME.fullmatch(f"{classes.module_of(cls)}.{classes.name_of(cls)}"):
        return lambda value: Atom(repr(value))
    return None


def _enum_member(value: Any) -> Atom:
    attributes = object.__getattribute__(value, "__dict__")
    name, number = attributes.get("_name_"), attributes.get("_value_")
    return Atom(f"{classes.name_of(type(value))}.{name or (is_plain(number) and number)}")


def _moment(value: Any) -> Atom:
    # The text of an aware time would ask its time zone, which may be the user's class.
    moment: Any = _TIMES[0]
    return Atom(f"{moment.date(value)} {moment.time(value)}")


def _time_of_day(value: Any) -> Atom:
    parts = (vars(_TIMES[2])[name].__get__(value) for name in ("hour", "minute", "second"))
    return Atom(":".join(f"{part:02}" for part in parts))


_CONVERTERS: tuple[tuple[type, Callable[[Any], object]], ...] = (
    (str, str.__str__),
    (int, int.__int__),
    (float, float.__float__),
    (bytes, lambda value: bytes.__getitem__(value, slice(None))),
    (_TIMES[0], _moment),
    (_TIMES[1], lambda value: Atom(_TIMES[1].isoformat(value))),
    (_TIMES[2], _time_of_day),
    (_TIMES[3], lambda value: Atom(_TIMES[3].__str__(value))),
    (decimal.Decimal, lambda value: Atom(decimal.Decimal.__repr__(value))),
    (re.Pattern, lambda value: Atom(repr(value))),
    (range, lambda value: Atom(repr(value))),
    (types.BuiltinFunctionType, lambda value: Atom(f"<function {value.__name__}>")),
)


def key_of(value: Any, depth: int = 3) -> object:
    """Stands for a dictionary's key or a set's member, and is safe to hash."""
    cls = type(value)
    if id(cls) in PLAIN_TYPES:
        return value if value == value else Atom("nan")
    if issubclass(cls, tuple) and depth:
        return tuple(key_of(each, depth - 1) for each in tuple.__iter__(value))
    if issubclass(cls, type):
        return Atom(f"<class {classes.name_of(value)}>")
    if convert := converter_for(cls):
        return convert(value)
    return Identity(classes.name_of(cls), id(value))


class Identity(NamedTuple):
    """A key that is an object."""

    type_name: str
    address: int
