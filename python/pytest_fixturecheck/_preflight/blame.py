"""Words for what went wrong."""

from __future__ import annotations

import pytest

from .._contracts.errors import FixtureCheckError


def headline(error: BaseException) -> str:
    """The error in one line."""
    if isinstance(error, pytest.FixtureLookupError):
        text = error.formatrepr().errorstring.strip()
    elif isinstance(error, FixtureCheckError):
        text = str(error)
    else:
        text = pytest.ExceptionInfo.from_exception(error).exconly(tryshort=True)
    return text.partition("\n")[0]


def skip_reason(label: str, message: str) -> str:
    return f"fixture '{label}' is broken: {message}"
