"""How pytest and unittest hand over the exceptions of a `TestCase`."""

from __future__ import annotations

import traceback
from typing import Literal

import pytest

_SETUP = ("_callSetUp", "setUp", "asyncSetUp", "_pre_setup")
_TEARDOWN = ("_callTearDown", "tearDown", "asyncTearDown", "_callCleanup", "_post_teardown")


def is_test_case(item: pytest.Item) -> bool:
    return bool(getattr(item, "nofuncargs", False))


def unreported_exceptions(item: pytest.Item) -> list[pytest.ExceptionInfo[BaseException]]:
    """pytest takes one off the front for each report. Changes to the list take effect."""
    return getattr(item, "_excinfo", None) or []


def phase_of(
    raised: pytest.ExceptionInfo[BaseException], item: pytest.Item
) -> Literal["setup", "call", "teardown"]:
    """The part of the `TestCase` that raised. The outermost frame decides."""
    for frame, _ in traceback.walk_tb(raised.tb):
        name = frame.f_code.co_name
        if name in ("_callTestMethod", item.name):
            break
        if name in _SETUP:
            return "setup"
        if name in _TEARDOWN:
            return "teardown"
    return "call"
