"""A contract is what one `@fixturecheck` asks of a fixture. It travels as a tag on the function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pytest

from .._compat.decorated import function_of, is_definition
from .errors import MisuseError
from .validator import Validator, current_fixture

__tracebackhide__ = True

TAG = "__fixturecheck__"


@dataclass(frozen=True, eq=False)
class Contract:
    function: Callable[..., Any]
    validator: Validator | None
    #: What the validator must raise, if it is expected to fail.
    expected_error: type[BaseException] | tuple[type[BaseException], ...] | None
    preflight: bool

    def attempt(self, obj: object, *, is_collection_phase: bool = False) -> BaseException | None:
        """Runs the validator, and returns its complaint if it has one."""
        if self.validator is None:
            return None
        token = current_fixture.set(self.function)
        try:
            self.validator(obj, is_collection_phase)
        except pytest.exit.Exception:
            raise
        except (Exception, pytest.fail.Exception) as error:
            if isinstance(error, pytest.xfail.Exception):
                raise
            return error
        finally:
            current_fixture.reset(token)
        return None

    def breach(self, complaint: BaseException | None) -> BaseException | None:
        """What is wrong, given the validator's complaint and whether one was expected."""
        if self.expected_error is None or isinstance(complaint, MisuseError):
            return complaint
        if complaint is None:
            return AssertionError("Expected a validation error, but the value passed")
        return None if isinstance(complaint, self.expected_error) else complaint


def contracts_of(obj: Any) -> tuple[Contract, ...]:
    """The contracts on a fixture or its function, innermost first."""
    if is_definition(obj):
        obj = function_of(obj)
    while obj is not None:
        contracts: tuple[Contract, ...] = getattr(obj, TAG, ())
        if contracts:
            return contracts
        obj = getattr(obj, "__wrapped__", None)
    return ()
