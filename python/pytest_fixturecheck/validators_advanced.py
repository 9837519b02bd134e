"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from . import (
    nested_property_validator,
    simple_validator,
    type_check_properties,
    with_nested_properties,
    with_type_checks,
)

__all__ = [
    "nested_property_validator",
    "simple_validator",
    "type_check_properties",
    "with_nested_properties",
    "with_type_checks",
]
