"""What `@pytest.fixture` makes of a function, and where pytest keeps the result."""

from __future__ import annotations

import inspect
import itertools
import sys
from collections.abc import Callable, Iterable
from typing import Any

import _pytest.compat
import pytest

_DEFINITIONS_ARE_OBJECTS = pytest.version_tuple >= (8, 4)


def is_definition(obj: object) -> bool:
    """Whether `obj` is the result of `@pytest.fixture`."""
    if _DEFINITIONS_ARE_OBJECTS:
        return type(obj).__name__ == "FixtureFunctionDefinition"
    return inspect.isfunction(obj) and "_pytestfixturefunction" in vars(obj)


def function_of(definition: Any) -> Any:
    if _DEFINITIONS_ARE_OBJECTS:
        return definition._fixture_function
    return definition.__pytest_wrapped__.obj


def replace_function(definition: Any, function: object) -> None:
    if _DEFINITIONS_ARE_OBJECTS:
        definition._fixture_function = function
    else:
        definition.__pytest_wrapped__.obj = function
    definition.__wrapped__ = function


def all_fixturedefs(session: pytest.Session) -> Iterable[Any]:
    manager: Any = session._fixturemanager
    if hasattr(manager, "_get_all_fixture_defs"):
        return list(manager._get_all_fixture_defs())
    return itertools.chain.from_iterable(manager._arg2fixturedefs.values())


def signature(function: Callable[..., Any]) -> inspect.Signature:
    """`inspect.signature` that leaves the deferred annotations of Python 3.14 unevaluated."""
    compat: Any = _pytest.compat
    result: inspect.Signature = compat.signature(function)
    return result


def inside_fixture_setup() -> bool:
    frame = sys._getframe().f_back
    while frame is not None and frame.f_code.co_name != "pytest_fixture_setup":
        frame = frame.f_back
    return frame is not None
