"""The one shape that every kind of validator is brought into."""

from __future__ import annotations

import functools
import inspect
import reprlib
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ParamSpec

from .._compat.decorated import signature
from .._place import place_of
from .errors import FixtureCheckWarning, MisuseError

__tracebackhide__ = True

P = ParamSpec("P")
Check = Callable[[Any], object]

#: The fixture function whose value is being validated.
current_fixture: ContextVar[Callable[..., Any] | None] = ContextVar("fixture", default=None)

_FACTORY = "__fixturecheck_factory__"
_PHASE = "is_collection_phase"

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 120


def brief(value: object) -> str:
    """A short description of any value, even one whose `repr` raises."""
    if inspect.isclass(value) or inspect.isroutine(value):
        return name_of(value)
    return _brief.repr(value)


def name_of(obj: object) -> str:
    return getattr(obj, "__name__", None) or _brief.repr(obj)


class Validator:
    """Raises when it is called on an invalid value."""

    def __init__(self, name: str, check: Check, at_collection: Check | None = None) -> None:
        self.__name__ = name
        self._check = check
        self._at_collection = at_collection

    def __repr__(self) -> str:
        return self.__name__

    def __call__(self, obj: Any, is_collection_phase: bool = False) -> None:
        check = self._at_collection if is_collection_phase else self._check
        if check is not None:
            judge(self.__name__, check(obj), obj)


def judge(name: str, result: object, value: object) -> None:
    """Raises if what the validator `name` returned means a failure, or that it checked nothing."""
    # NumPy's booleans are no instances of `bool`.
    if type(result).__name__ in ("bool", "bool_") and not result:
        raise AssertionError(f"{name} returned False for {brief(value)}")
    if isinstance(result, Validator):
        raise MisuseError(f"{name} returned the validator {result} instead of calling it")
    if inspect.iscoroutine(result) or inspect.isgenerator(result):
        result.close()
        raise MisuseError(f"{name} returned a {type(result).__name__}, so it checked nothing")


class AlreadyChecked:
    """What a direct call of a check returns. It must not pass for "no validator", as None would."""

    def __init__(self, name: str) -> None:
        self.name = name


def mark_factory(function: Callable[..., Any], *, works_uncalled: bool) -> None:
    setattr(function, _FACTORY, works_uncalled)


def is_factory(obj: object) -> bool:
    return hasattr(obj, _FACTORY)


def describe_call(name: str, args: tuple[object, ...], kwargs: dict[str, Any]) -> str:
    arguments = [*map(brief, args), *(f"{key}={brief(value)}" for key, value in kwargs.items())]
    return f"{name}({', '.join(arguments)})"


def validator_factory(make_check: Callable[P, Check]) -> Callable[P, Validator]:
    """Turns a maker of checks into a maker of validators, each named after the call."""

    @functools.wraps(make_check)
    def factory(*args: P.args, **kwargs: P.kwargs) -> Validator:
        name = describe_call(make_check.__name__, args, kwargs)
        return Validator(name, make_check(*args, **kwargs))

    code = make_check.__code__
    takes_more = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    mark_factory(factory, works_uncalled=not (code.co_argcount or takes_more))
    return factory


def is_lazy(function: object) -> bool:
    """Whether a call returns before the function's body has run."""
    return (
        inspect.isgeneratorfunction(function)
        or inspect.iscoroutinefunction(function)
        or inspect.isasyncgenfunction(function)
    )


def accepts(function: Callable[..., Any], /, *args: object, **kwargs: object) -> bool:
    try:
        signature(function).bind(*args, **kwargs)
    except TypeError:
        return False
    except ValueError:  # Some builtins have no signature.
        return True
    return True


def as_validator(candidate: object) -> Validator:
    if isinstance(candidate, Validator):
        return candidate
    if isinstance(candidate, AlreadyChecked):
        raise MisuseError(
            f"{candidate.name} returned no validator: it took its argument for the value to check."
            " A factory must return its check, and a check takes its settings as keywords."
        )
    name = name_of(candidate)
    if inspect.isclass(candidate):
        raise MisuseError(f"{name} is a class, not a validator. Use is_instance_of({name}).")
    if not callable(candidate):
        raise MisuseError(f"{name} is not a validator: it cannot be called")
    if is_factory(candidate):
        if not getattr(candidate, _FACTORY):
            raise MisuseError(f"{name} makes validators, and is not one. Call it: {name}(...)")
        return as_validator(candidate())
    if is_lazy(candidate):
        raise MisuseError(f"{name} is not a validator: it must be neither async nor a generator")
    return _from_callable(name, candidate)


def _from_callable(name: str, function: Callable[..., Any]) -> Validator:
    phase = _phase_parameter(function)

    def call(is_collection_phase: bool, obj: Any) -> object:
        if phase is None:
            return function(obj)
        if phase.kind is phase.KEYWORD_ONLY:
            return function(obj, **{phase.name: is_collection_phase})
        return function(obj, is_collection_phase)

    if phase is None and not accepts(function, None):
        raise MisuseError(
            f"{name}{signature(function)} is not a validator: "
            f"it must take (value) or (value, {_PHASE})"
        )
    at_collection = functools.partial(call, True) if phase else None
    return Validator(name, functools.partial(call, False), at_collection)


def _phase_parameter(function: Callable[..., Any]) -> inspect.Parameter | None:
    try:
        parameters = signature(function).parameters
    except ValueError:
        return None
    named = parameters.get(_PHASE)
    if named and named.kind is named.KEYWORD_ONLY and accepts(function, None, **{_PHASE: False}):
        return named
    if len(parameters) < 2 or not accepts(function, None, False):
        return None
    second = list(parameters.values())[1]
    if second.kind is second.VAR_POSITIONAL:
        return None
    # An optional second parameter is more often a setting, as in `lambda value, limit=limit: ...`.
    is_phase = second.default is second.empty or "collect" in second.name or "phase" in second.name
    return second if is_phase else None


def warn(message: str) -> None:
    """Warns at the fixture that is being validated, if there is one."""
    fixture = current_fixture.get()
    if fixture is None:
        warnings.warn(message, FixtureCheckWarning, stacklevel=4)
    else:
        warnings.warn_explicit(message, FixtureCheckWarning, *place_of(fixture))
