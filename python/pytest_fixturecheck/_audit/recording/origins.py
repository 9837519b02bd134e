"""Finds the objects that a fixture does not make, but takes from what its code names."""

from __future__ import annotations

import contextlib
import inspect
import types
from collections.abc import Iterator
from typing import Any

from ..values import classes
from ..values.snapshots import Snapshot
from .bytecode import helpers_of, names_in, plain_function

_LIMIT = 5_000


def addresses_named_by(function: Any) -> set[int]:
    """Those of the constants that a fixture or its helpers name, and of their parts."""
    own = plain_function(function)
    if own is None:
        return set()
    holders = [function.__self__] if inspect.ismethod(function) else []
    named = [each for it in (own, *helpers_of(own)) for each in _named_by(it, holders)]
    return set(Snapshot(named, _LIMIT).nodes) - {id(named)}


def _named_by(function: types.FunctionType, holders: list[object]) -> Iterator[object]:
    names = names_in(function.__code__)
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            found.append(cell.cell_contents)
    found += function.__defaults__ or ()
    found += (it if classes.is_a(it, type) else type(it) for it in holders)
    # The list grows, so that `package.module.CONSTANT` is followed to its end.
    seen = set()
    for value in found:
        if id(value) in seen:
            continue
        seen.add(id(value))
        yield value
        if classes.is_a(value, types.ModuleType) and not classes.is_library_module(value):
            namespace = classes.globals_of(value)
            found += [namespace[name] for name in names if name in namespace]
        elif classes.is_a(value, type) and not classes.is_library_class(value):
            found += [
                member
                for base in classes.bases_of(value)
                for name, member in classes.members_of(base).items()
                if name in names or (name[:1] != "_" and classes.is_a(member, (dict, list, set)))
            ]
