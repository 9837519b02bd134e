"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from . import (
    fixturecheck,
    with_model_validation,
    with_property_values,
    with_required_fields,
    with_required_methods,
)

__all__ = [
    "fixturecheck",
    "with_model_validation",
    "with_property_values",
    "with_required_fields",
    "with_required_methods",
]
