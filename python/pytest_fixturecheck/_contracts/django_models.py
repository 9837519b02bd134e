"""Validators of Django model instances. Django is imported only when one is used."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import sys
from collections.abc import Iterable
from typing import Any

from .fields import MISSING, require_names
from .validator import Check, Validator, mark_factory, validator_factory

__tracebackhide__ = True


def django_available() -> bool:
    try:
        return sys.modules.get("django") is not None or bool(importlib.util.find_spec("django"))
    except ImportError:  # An import hook may refuse it.
        return False


DJANGO_AVAILABLE = django_available()


@functools.cache
def django_exception(name: str) -> type[Exception]:
    """Django's exception of that name, or a stand-in that lets `except` clauses load without it."""
    if not django_available():
        return type(name, (Exception,), {})
    exception: type[Exception] = getattr(importlib.import_module("django.core.exceptions"), name)
    return exception


def loaded_models_module() -> Any:
    """`django.db.models`, or None if nothing has imported it, and so no model can exist."""
    return sys.modules.get("django.db.models")


def is_django_model(obj: object) -> bool:
    """Whether `obj` is an instance of a Django model."""
    models = loaded_models_module()
    return models is not None and isinstance(obj, models.Model)


@validator_factory
def django_model_has_fields(*required_fields: str, allow_empty: bool = False) -> Check:
    """The value is a model whose fields exist, and are not `None` unless `allow_empty`."""
    _require_django("django_model_has_fields")
    require_names(required_fields)

    def check(obj: Any) -> None:
        _require_model(obj)
        values = {name: _field_value(obj, name) for name in required_fields}
        missing = [name for name, value in values.items() if value is MISSING]
        empty = [name for name, value in values.items() if value is None and not allow_empty]
        problems = [
            f"{label}: {', '.join(names)}."
            for label, names in (("Missing fields", missing), ("Fields are empty (None)", empty))
            if names
        ]
        if problems:
            model = f"Django model <{type(obj).__name__} pk={obj.pk}>"
            raise django_exception("ValidationError")(" ".join([model, *problems]))

    return check


@validator_factory
def django_model_validates() -> Check:
    """The value is a model that passes `full_clean()`."""
    _require_django("django_model_validates")

    def check(obj: Any) -> None:
        _require_model(obj)
        obj.full_clean()

    return check


def validate_model_fields(
    obj_or_fixture: Any = MISSING,
    fields_to_check: Iterable[str] | None = None,
    expect_error: object = False,
    is_collection_phase: bool = False,
) -> Validator | None:
    """Checks that a model has the fields and passes `full_clean()`.

    Without a model, it returns that check as a validator. `expect_error` is accepted for
    pytest-fixturecheck's sake and, as there, has no effect.
    """
    # Called as a validator, it finds the phase in second place.
    if isinstance(fields_to_check, bool):
        fields_to_check, is_collection_phase = None, fields_to_check
    validator = model_validation(*(fields_to_check or ()))
    if obj_or_fixture is MISSING:
        return validator
    validator(obj_or_fixture, is_collection_phase)
    return None


mark_factory(validate_model_fields, works_uncalled=True)


@validator_factory
def model_validation(*field_names: str) -> Check:
    has_fields, validates = django_model_has_fields(*field_names), django_model_validates()

    def check(obj: Any) -> None:
        has_fields(obj)
        validates(obj)

    return check


def _field_value(model: Any, name: str) -> object:
    try:
        return getattr(model, name)
    except django_exception("ObjectDoesNotExist"):
        return None  # An unset relation exists, but is empty.
    except AttributeError:
        return MISSING


def _require_django(feature: str) -> None:
    if not django_available():
        raise ImportError(f"Django is required for {feature}")


def _require_model(obj: object) -> None:
    if not is_django_model(obj):
        raise TypeError(f"Expected a Django model instance, got {type(obj)}")
