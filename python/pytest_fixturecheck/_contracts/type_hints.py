"""Validators that compare a value with a type annotation, through typeguard."""

from __future__ import annotations

import inspect
import typing
from collections import abc
from types import SimpleNamespace
from typing import Any

from .._compat.decorated import signature
from .._place import innermost
from .errors import MisuseError
from .validator import Check, current_fixture, name_of, validator_factory

__tracebackhide__ = True

_YIELDING = (
    abc.Iterable,
    abc.Iterator,
    abc.Generator,
    abc.AsyncIterable,
    abc.AsyncIterator,
    abc.AsyncGenerator,
)


def conformance(expected: Any) -> abc.Callable[[object], str | None]:
    """A function that says how a value departs from the type `expected`, if it does."""
    typeguard = _typeguard()
    if not _is_type(expected):
        raise MisuseError(f"Expected a type, got {expected!r}")

    def mismatch(value: object) -> str | None:
        try:
            typeguard.check_type(
                value,
                expected,
                collection_check_strategy=typeguard.CollectionCheckStrategy.ALL_ITEMS,
                forward_ref_policy=typeguard.ForwardRefPolicy.ERROR,
            )
        except typeguard.TypeCheckError as error:
            return str(error)
        except NameError as error:
            raise MisuseError(f"Cannot resolve {expected!r}: {error}") from None
        return None

    return mismatch


@validator_factory
def conforms_to(expected_type: Any) -> Check:
    """The value has the type, down to every item of a collection. Raises `TypeError`."""
    mismatch = conformance(expected_type)

    def check(obj: Any) -> None:
        if (found := mismatch(obj)) is not None:
            raise TypeError(f"Expected {inspect.formatannotation(expected_type)}, but {found}")

    return check


@validator_factory
def matches_annotation() -> Check:
    """The value has the type that the fixture is annotated to return or to yield."""
    _typeguard()

    def check(obj: Any) -> None:
        fixture = current_fixture.get()
        if fixture is None:
            raise MisuseError("matches_annotation() needs a fixture. Use conforms_to(TYPE) here.")
        conforms_to(_promised_type(fixture))(obj)

    return check


def _promised_type(fixture: abc.Callable[..., Any]) -> Any:
    function = innermost(fixture)
    written = signature(function).return_annotation
    if written is inspect.Signature.empty:
        raise MisuseError(f"{name_of(function)} has no return annotation to match")
    # The parameters' annotations are left alone: they may name what only a type checker imports.
    holder = SimpleNamespace(__annotations__={"return": written})
    try:
        promised = typing.get_type_hints(holder, function.__globals__)["return"]
    except (NameError, AttributeError, SyntaxError, TypeError) as error:
        raise MisuseError(f"Cannot resolve the annotation {written!r}: {error}") from None
    yields = inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function)
    if yields and (typing.get_origin(promised) or promised) in _YIELDING:
        return next(iter(typing.get_args(promised)), Any)
    return promised


def _is_type(candidate: object) -> bool:
    """typeguard accepts every value for a "type" that it does not know, such as `5` or `[int]`."""
    if isinstance(candidate, tuple):
        return all(map(_is_type, candidate))
    return (
        candidate is None
        or isinstance(candidate, type)
        or type(candidate).__module__ in ("typing", "typing_extensions", "types")
    )


def _typeguard() -> Any:
    try:
        import typeguard
    except ImportError:
        raise ImportError(
            "Checking a value against an annotation needs typeguard: "
            "pip install 'fixturecheck[types]'"
        ) from None
    return typeguard
