"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from . import check_property_values, property_values_validator, with_property_values

__all__ = ["check_property_values", "property_values_validator", "with_property_values"]
