"""Validators of a value's type, fields and methods."""

from __future__ import annotations

import typing
from collections.abc import Callable, Iterable, Mapping
from types import UnionType
from typing import Any

from .errors import MisuseError
from .type_hints import conformance
from .validator import Check, brief, validator_factory, warn

__tracebackhide__ = True

MISSING: Any = object()
_TYPE_SUFFIX = "__type"

#: Looks at one field's value, and returns what is wrong with it.
Rule = Callable[[Any], "Exception | None"]


def read_field(obj: object, name: str) -> Any:
    """A mapping's key or an object's attribute, or `MISSING`."""
    if isinstance(obj, Mapping):
        if name in obj:
            return obj[name]
        if hasattr(dict, name):  # The method `items` is not a field of that name.
            return MISSING
    return getattr(obj, name, MISSING)


def require_names(names: Iterable[object]) -> None:
    for name in names:
        if not isinstance(name, str):
            raise MisuseError(f"Expected names as separate strings, got {brief(name)}")


@validator_factory
def is_instance_of(type_or_types: type | UnionType | tuple[type, ...]) -> Check:
    """The value is an instance of the type, or of one of the types. Raises `TypeError`."""
    if not _works_with_isinstance(type_or_types):
        raise MisuseError(
            f"is_instance_of takes classes, not {brief(type_or_types)}. "
            "For a generic type, use conforms_to."
        )

    def check(obj: Any) -> None:
        if not isinstance(obj, type_or_types):
            raise TypeError(f"Expected instance of {_type_name(type_or_types)}, got {_kind(obj)}")

    return check


@validator_factory
def has_required_fields(*field_names: str) -> Check:
    """Each field is present (else `AttributeError`) and not `None` (else `ValueError`)."""
    require_names(field_names)

    def check(obj: Any) -> None:
        for name in field_names:
            value = read_field(obj, name)
            if value is MISSING:
                raise AttributeError(f"Required field '{name}' missing from {_kind(obj)}")
            if value is None:
                raise ValueError(f"Required field '{name}' is None in {_kind(obj)}")

    return check


@validator_factory
def has_required_methods(*method_names: str) -> Check:
    """Each method is present (else `AttributeError`) and callable (else `TypeError`)."""
    require_names(method_names)

    def check(obj: Any) -> None:
        for name in method_names:
            if not hasattr(obj, name):
                raise AttributeError(f"Required method '{name}' missing from {_kind(obj)}")
            if not callable(getattr(obj, name)):
                raise TypeError(f"'{name}' is not callable in {_kind(obj)}")

    return check


@validator_factory
def property_values_validator(expected_values: Mapping[str, Any]) -> Check:
    """Each field is present (else `AttributeError`) and equals its value (else `ValueError`).

    With the key `strict` set to `False`, it warns instead.
    """
    if not isinstance(expected_values, Mapping):
        raise MisuseError(f"Expected a mapping of fields to values, got {brief(expected_values)}")
    require_names(expected_values)
    return _check_fields(expected_values, lambda key, value: ([key], _equals(key, value)))


@validator_factory
def has_property_values(**expected_values: Any) -> Check:
    """`property_values_validator`, with keywords."""
    return property_values_validator(expected_values)


@validator_factory
def check_property_values(**expected_values: Any) -> Check:
    """Another name for `has_property_values`."""
    return property_values_validator(expected_values)


@validator_factory
def nested_property_validator(**expected_values: Any) -> Check:
    """`has_property_values`, where `a__b` stands for the field `b` of the field `a`."""
    return _check_fields(expected_values, lambda key, value: (_path(key), _equals(key, value)))


@validator_factory
def type_check_properties(**expected_values: Any) -> Check:
    """`has_property_values`, where `x__type` gives the type of `x` (else `TypeError`)."""

    def rule_for(key: str, expected: Any) -> tuple[list[str], Rule]:
        name = key.removesuffix(_TYPE_SUFFIX)
        return _path(name), _equals(key, expected) if name == key else _has_type(name, expected)

    return _check_fields(expected_values, rule_for)


def _check_fields(
    expected: Mapping[str, Any], rule_for: Callable[[str, Any], tuple[list[str], Rule]]
) -> Check:
    strict = expected.get("strict", True)
    rules = [rule_for(key, value) for key, value in expected.items() if key != "strict"]

    def check(obj: Any) -> None:
        for path, rule in rules:
            problem = _problem_at(obj, path, rule)
            if problem is None:
                continue
            if strict:
                raise problem
            warn(str(problem))

    return check


def _problem_at(obj: object, path: list[str], rule: Rule) -> Exception | None:
    value = obj
    for depth, name in enumerate(path):
        value = read_field(value, name)
        if value is MISSING:
            owner = f"object at path '{'.'.join(path[:depth])}'" if depth else _kind(obj)
            return AttributeError(f"Property '{name}' missing from {owner}")
    return rule(value)


def _path(key: str) -> list[str]:
    names = key.split("__")
    return names if all(names) else [key]  # `__name__` is one name.


def _equals(key: str, expected: object) -> Rule:
    def rule(actual: object) -> Exception | None:
        if actual == expected:
            return None
        # `1` and `"1"` print alike.
        show = repr if str(actual) == str(expected) else str
        return ValueError(f"Expected {key}={show(expected)}, got {show(actual)}")

    return rule


def _has_type(name: str, expected: Any) -> Rule:
    mismatch = None if _works_with_isinstance(expected) else conformance(expected)
    wanted = "one of types" if len(_alternatives(expected)) > 1 else "of type"
    names = ", ".join(map(brief, _alternatives(expected)))

    def rule(actual: object) -> Exception | None:
        if isinstance(actual, expected) if mismatch is None else mismatch(actual) is None:
            return None
        return TypeError(f"Expected {name} to be {wanted} {names}, got {_kind(actual)}")

    return rule


def _alternatives(types: Any) -> tuple[Any, ...]:
    if typing.get_origin(types) in (typing.Union, UnionType):
        return typing.get_args(types)
    return types if isinstance(types, tuple) else (types,)


def _works_with_isinstance(types: Any) -> bool:
    try:
        for alternative in _alternatives(types):
            isinstance(MISSING, alternative)
    except TypeError:
        return False
    return True


def _type_name(types: Any) -> str:
    names = [brief(alternative) for alternative in _alternatives(types)]
    return names[0] if len(names) == 1 else f"one of ({', '.join(names)})"


def _kind(obj: object) -> str:
    return type(obj).__name__
