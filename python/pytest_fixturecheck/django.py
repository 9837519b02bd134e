"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from ._contracts import (
    DJANGO_AVAILABLE,
    django_model_has_fields,
    django_model_validates,
    is_django_model,
    validate_model_fields,
)

__all__ = [
    "DJANGO_AVAILABLE",
    "django_model_has_fields",
    "django_model_validates",
    "is_django_model",
    "validate_model_fields",
]
