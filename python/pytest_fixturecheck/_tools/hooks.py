"""The options, hooks and fixtures of the tools."""

from __future__ import annotations

import pytest

from .._compat import ini
from .stack_teardown import StackTeardown
from .trial import TryFixture
from .unittest_errors import UnittestErrors

_OPTIONS = {
    "fixturecheck-unittest-errors": (
        UnittestErrors,
        "Report an exception in a TestCase's setUp, tearDown or clean-ups as an error",
    ),
    "fixturecheck-stack-teardown": (
        StackTeardown,
        "Before a fixture changes its parameter, tear down the fixtures set up after it",
    ),
}


def pytest_addoption(parser: pytest.Parser) -> None:
    for name, (_, description) in _OPTIONS.items():
        parser.addini(name, description)


def pytest_configure(config: pytest.Config) -> None:
    for name, (plugin, _) in _OPTIONS.items():
        if ini.flag(config, name):
            config.pluginmanager.register(plugin(), name)


@pytest.fixture
def try_fixture(request: pytest.FixtureRequest) -> TryFixture:
    """Set a fresh instance of a fixture up and tear it down, in a `with` block of the test."""
    return TryFixture(request)
