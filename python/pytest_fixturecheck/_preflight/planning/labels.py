"""Names for the parameter values of fixtures."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ..._compat.parametrization import split_names
from ..._compat.probing import id_parts

_PLAIN = (str, bytes, int, float, bool, type(None))


def value_key(value: object, depth: int = 4) -> Hashable:
    """Equal for equal literals. Other objects go by identity: their `==` could do anything."""
    kind = type(value)
    if kind in _PLAIN:
        return (kind, value)
    members: Any = value.items() if type(value) is dict else value
    if depth and kind in (dict, list, tuple):
        return (kind, *(value_key(member, depth - 1) for member in members))
    return id(value)


def label_of(item: Any, name: str) -> str:
    """The piece of the test's id that stands for its parameter `name`."""
    rows = {}
    for mark in item.iter_markers("parametrize"):
        names = split_names(mark.args[0] if mark.args else mark.kwargs["argnames"])
        rows.update(dict.fromkeys(names, names))
    calls = list(dict.fromkeys(rows.get(each, (each,)) for each in item.callspec.params))
    parts = id_parts(item)
    if len(parts) == len(calls) and (name,) in calls:
        return parts[calls.index((name,))]
    value = item.callspec.params[name]
    if type(value) in _PLAIN:
        return str(value).encode("unicode_escape").decode()
    return f"{name}{item.callspec.indices[name]}"
