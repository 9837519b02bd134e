"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from . import (
    combines_validators,
    has_property_values,
    has_required_fields,
    has_required_methods,
    is_instance_of,
)

__all__ = [
    "combines_validators",
    "has_property_values",
    "has_required_fields",
    "has_required_methods",
    "is_instance_of",
]
