"""A module path of pytest-fixturecheck. New code imports from the package itself."""

from .django_validators import *  # noqa: F403
