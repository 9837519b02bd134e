"""Contracts: `@fixturecheck` and the validators."""

from typing import Any

from .composition import combines_validators, creates_validator, simple_validator
from .decorator import (
    fixturecheck,
    with_model_validation,
    with_nested_properties,
    with_property_values,
    with_required_fields,
    with_required_methods,
    with_type_checks,
)
from .django_models import (
    django_available,
    django_exception,
    django_model_has_fields,
    django_model_validates,
    is_django_model,
    validate_model_fields,
)
from .errors import FixtureCheckError, FixtureCheckWarning
from .fields import (
    check_property_values,
    has_property_values,
    has_required_fields,
    has_required_methods,
    is_instance_of,
    nested_property_validator,
    property_values_validator,
    type_check_properties,
)
from .type_hints import conforms_to, matches_annotation

__all__ = [
    "DJANGO_AVAILABLE",
    "FixtureCheckError",
    "FixtureCheckWarning",
    "__getattr__",
    "check_property_values",
    "combines_validators",
    "conforms_to",
    "creates_validator",
    "django_model_has_fields",
    "django_model_validates",
    "fixturecheck",
    "has_property_values",
    "has_required_fields",
    "has_required_methods",
    "is_django_model",
    "is_instance_of",
    "matches_annotation",
    "nested_property_validator",
    "property_values_validator",
    "simple_validator",
    "type_check_properties",
    "validate_model_fields",
    "with_model_validation",
    "with_nested_properties",
    "with_property_values",
    "with_required_fields",
    "with_required_methods",
    "with_type_checks",
]

DJANGO_AVAILABLE = django_available()


def __getattr__(name: str) -> Any:
    """The package's names that would be costly to import with it."""
    if name in ("ValidationError", "FieldDoesNotExist"):
        return django_exception(name)
    if name == "validators":
        return fixturecheck.validators
    if name == "__version__":
        from importlib.metadata import version

        return version("fixturecheck")
    raise AttributeError(f"module 'pytest_fixturecheck' has no attribute {name!r}")
