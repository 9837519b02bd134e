"""Where a function is defined, and what its code shows."""

from __future__ import annotations

import functools
import inspect
import linecache
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

_DEF = re.compile(r"\s*(async\s+)?def\s")
_MACHINERY = ("_pytest", "pluggy", "pytest_fixturecheck")


class Place(NamedTuple):
    path: str
    line: int

    def __str__(self) -> str:
        return f"{self.path}:{self.line}"

    def relative_to(self, root: Path) -> Place:
        try:
            return Place(Path(os.path.relpath(self.path, root)).as_posix(), self.line)
        except ValueError:  # On another Windows drive.
            return self


def innermost(function: Any) -> Any:
    """The function as it was written, without decorators, binding or partial application."""
    while True:
        function = inspect.unwrap(function)
        if isinstance(function, functools.partial):
            function = function.func
        elif inspect.ismethod(function):
            function = function.__func__
        else:
            return function


def code_of(function: Any) -> CodeType | None:
    return getattr(innermost(function), "__code__", None)


def _codes_of(function: Any) -> Iterator[CodeType]:
    """The code of `function` and of the functions defined in it."""
    pending: list[object] = [code_of(function)]
    while pending:
        if isinstance(code := pending.pop(), CodeType):
            yield code
            pending += code.co_consts


def mentions(function: Any, name: str) -> bool:
    return any(name in code.co_names for code in _codes_of(function))


def looks_up_fixtures(function: Any) -> bool:
    return mentions(function, "getfixturevalue")


def names_looked_up(function: Any) -> list[str]:
    """The literals that `function` may pass to `getfixturevalue`."""
    codes = _codes_of(function) if looks_up_fixtures(function) else ()
    literals = (each for code in codes for each in code.co_consts)
    return [each for each in literals if isinstance(each, str) and each.isidentifier()]


def place_of(function: Any) -> Place:
    """The line of the `def`. Python itself only knows that of the first decorator."""
    code = code_of(function)
    if code is None:
        return Place("<unknown>", 1)
    lines = linecache.getlines(code.co_filename)
    below = range(code.co_firstlineno, len(lines) + 1) if code.co_name != "<lambda>" else ()
    line = next((number for number in below if _DEF.match(lines[number - 1])), code.co_firstlineno)
    return Place(code.co_filename, line)


def is_machinery(namespace: Mapping[str, object]) -> bool:
    """Whether these are the globals of a module of pytest, or of this plugin."""
    return str(namespace.get("__name__")).partition(".")[0] in _MACHINERY


@functools.cache
def is_library(filename: str) -> bool:
    path = Path(filename)
    is_installed = "site-packages" in path.parts or "dist-packages" in path.parts
    return is_installed or path.is_relative_to(Path(os.__file__).parent)
