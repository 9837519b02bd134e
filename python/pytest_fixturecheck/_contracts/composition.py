"""Validators made from functions, and from other validators."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from .errors import MisuseError
from .validator import (
    AlreadyChecked,
    Validator,
    accepts,
    as_validator,
    describe_call,
    judge,
    mark_factory,
    name_of,
)

__tracebackhide__ = True


def combines_validators(*validators: Callable[..., object]) -> Validator:
    """Runs the validators in order, and stops at the first that fails."""
    parts = [as_validator(validator) for validator in validators]

    def run(obj: Any, is_collection_phase: bool = False) -> None:
        for part in parts:
            part(obj, is_collection_phase)

    name = f"combines_validators({', '.join(map(repr, parts))})"
    return Validator(name, run, functools.partial(run, is_collection_phase=True))


def simple_validator(func: Callable[[Any], object]) -> Validator:
    """Makes a validator of a function that takes the value. It is never run during collection."""
    validator = Validator(name_of(func), as_validator(func))
    validator.__doc__ = func.__doc__
    return validator


def creates_validator(func: Callable[..., object]) -> Callable[..., Any]:
    """Makes a factory of validators, from a check or from a function that returns a check.

    A check takes the value first. Its further parameters are the factory's.
    """
    name = name_of(func)
    if not callable(func):
        raise MisuseError(f"creates_validator takes a function, not {name}")

    @functools.wraps(func)
    def factory(*args: Any, **kwargs: Any) -> object:
        call = describe_call(name, args, kwargs)
        if not accepts(func, *args, **kwargs):
            if accepts(func, None, *args, **kwargs):
                return Validator(call, lambda value: _run_check(func, value, args, kwargs))
            if len(args) == 2 and isinstance(args[1], bool) and accepts(func, None):
                factory()(*args)  # type: ignore[operator]
                return AlreadyChecked(call)
            if not (args or kwargs) and accepts(func, None, False):
                return Validator(call, _guarded(func))
        result = func(*args, **kwargs)
        if callable(result):
            return Validator(call, as_validator(result))
        judge(name, result, args[0] if args else None)
        return AlreadyChecked(call)

    mark_factory(factory, works_uncalled=True)
    return factory


def _guarded(func: Callable[..., object]) -> Callable[[Any], object]:
    """For a check whose second parameter was given no value: only the phase can be filled in."""
    if "is_collection_phase" not in inspect.signature(func).parameters:
        raise MisuseError(f"{name_of(func)} needs arguments. Call it: {name_of(func)}(...)")
    return lambda value: _run_check(func, value, (), {"is_collection_phase": False})


def _run_check(
    func: Callable[..., object], value: object, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> object:
    result = func(value, *args, **kwargs)
    if inspect.isfunction(result) and result is not value:
        raise MisuseError(f"{name_of(func)} makes validators, and was given too few arguments")
    return result
