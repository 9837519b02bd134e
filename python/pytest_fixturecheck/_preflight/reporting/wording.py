"""Words for what went wrong."""

from __future__ import annotations

import traceback

import pytest

from ..._compat.closures import Definition
from ..._contracts.errors import FixtureCheckError
from ..._place import Place, is_library, is_machinery, place_of
from ..._settings import EXCLUDE


def headline(error: BaseException) -> str:
    """The error in one line."""
    if isinstance(error, pytest.FixtureLookupError):
        text = error.formatrepr().errorstring.strip()
    elif isinstance(error, FixtureCheckError):
        text = str(error)
    else:
        text = pytest.ExceptionInfo.from_exception(error).exconly(tryshort=True)
    return text.partition("\n")[0]


def trail_of(error: BaseException, fixture: Definition) -> tuple[Place, ...]:
    """Where in the project's code the setup of `fixture` went wrong."""
    if isinstance(error, FixtureCheckError):
        return (place_of(fixture.func),)
    return tuple(
        Place(frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not (is_library(frame.f_code.co_filename) or is_machinery(frame.f_globals))
    )


def origin_of(error: BaseException) -> Place | None:
    steps = list(traceback.walk_tb(error.__traceback__))
    return Place(steps[-1][0].f_code.co_filename, steps[-1][1]) if steps else None


def skip_reason(label: str, message: str) -> str:
    return f"fixture '{label}' is broken: {message}"


def how_to_keep_out(name: str) -> str:
    return (
        f"To keep '{name}' out of the preflight, give it @fixturecheck(preflight=False), "
        f"or list it in {EXCLUDE}."
    )
