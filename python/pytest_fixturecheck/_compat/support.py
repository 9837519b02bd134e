"""Turns a private name that this pytest lacks into one line. It touches no such name itself."""

from __future__ import annotations

import traceback
from types import TracebackType

import pytest


class UnsupportedError(pytest.UsageError):  # type: ignore[misc]
    """A feature relies on a part of pytest that this version has changed."""

    __module__ = "builtins"


class Feature:
    """A context manager around the entry points of one feature."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        __tracebackhide__ = True
        if error is not None and _is_mismatch(error):
            # An ImportError ends with the path of the module.
            reason = str(error).partition(" (/")[0]
            raise UnsupportedError(
                f"fixturecheck: {self._name} cannot work on pytest {pytest.__version__}: {reason}"
            ) from None


def _is_mismatch(error: BaseException) -> bool:
    is_wrong_call = isinstance(error, TypeError) and " argument" in str(error)
    if not (is_wrong_call or isinstance(error, ImportError | AttributeError)):
        return False
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    # Our own `__getattr__` raises on purpose.
    return any(
        frame.f_globals.get("__package__") == __package__ and frame.f_code.co_name != "__getattr__"
        for frame in frames[-1:]
    )


CONTRACTS = Feature("contracts")
HELPERS = Feature("the parametrization helpers")
PREFLIGHT = Feature("the preflight")
TRY_FIXTURE = Feature("try_fixture")
