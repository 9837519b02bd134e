"""Recognises a test's parameter values in another process, where a set has another order."""

from __future__ import annotations

import itertools
import re
import sys
import types
import zlib
from typing import Any

import pytest

_MEMBERS = 20
_ADDRESS = re.compile(r" at 0x\w+")


def fingerprint_of(item: pytest.Item) -> int:
    params = getattr(getattr(item, "callspec", None), "params", {})
    return zlib.crc32(_describe(params, 5).encode(errors="replace")) if params else 0


def _describe(value: Any, depth: int) -> str:
    """Calls no method of the project's classes, which could do anything."""
    kind = type(value)
    if kind in (str, bytes):
        return repr(value[:200])
    if kind is int:
        return hex(value)  # `repr` refuses one with very many digits.
    if kind is types.FunctionType or issubclass(kind, type):
        return str(value.__qualname__)
    if not depth:
        return kind.__name__
    if kind in (set, frozenset):
        members = value if len(value) <= _MEMBERS else ()
        return repr(sorted(_describe(member, depth - 1) for member in members))
    if kind is dict:
        return repr(sorted(_describe(pair, depth) for pair in _first(value.items())))
    if kind is list or issubclass(kind, tuple):
        members = tuple.__iter__(value) if issubclass(kind, tuple) else value
        return repr([_describe(member, depth - 1) for member in _first(members)])
    attributes = _attributes(value)
    if not attributes and kind.__module__.partition(".")[0] in sys.stdlib_module_names:
        is_container = hasattr(kind, "__len__")
        return kind.__name__ if is_container else _ADDRESS.sub("", repr(value))
    return kind.__name__ + _describe(attributes, depth - 1)


def _first(members: Any) -> list[object]:
    return list(itertools.islice(members, _MEMBERS))


def _attributes(value: object) -> dict[str, object]:
    try:
        return dict(object.__getattribute__(value, "__dict__"))
    except AttributeError:
        fields = vars(type(value)).get("__dataclass_fields__", ())
        return {name: getattr(value, name, None) for name in fields}
