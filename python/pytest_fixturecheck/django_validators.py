"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from . import (
    DJANGO_AVAILABLE,
    FieldDoesNotExist,
    ValidationError,
    django_model_has_fields,
    django_model_validates,
    is_django_model,
    validate_model_fields,
)

__all__ = [
    "DJANGO_AVAILABLE",
    "DjangoFieldDoesNotExist",
    "DjangoValidationError",
    "FieldDoesNotExist",
    "ValidationError",
    "django_model_has_fields",
    "django_model_validates",
    "is_django_model",
    "validate_model_fields",
]

DjangoFieldDoesNotExist = FieldDoesNotExist_Export = FieldDoesNotExist
DjangoValidationError = ValidationError_Export = ValidationError
