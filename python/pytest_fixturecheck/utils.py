"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from . import creates_validator

__all__ = ["creates_validator"]
