"""The options and hooks of contracts."""

from __future__ import annotations

import pytest

from .contract import declarations
from .django_attributes import ALLOW_OPTION

_ENFORCER = "fixturecheck-enforcer"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini(
        ALLOW_OPTION,
        "Attributes, as NAME or Model.NAME, that checked fixtures may set on a Django model",
    )


def pytest_configure(config: pytest.Config) -> None:
    # Suites written for pytest-fixturecheck may carry this mark under --strict-markers.
    config.addinivalue_line("markers", "fixturecheck: labels a test, and has no other effect")

    def enforce() -> None:
        if not config.pluginmanager.has_plugin(_ENFORCER):
            from .enforcer import Enforcer

            config.pluginmanager.register(Enforcer(config), _ENFORCER)

    if declarations.any:
        enforce()
    declarations.listeners.append(enforce)
    config.add_cleanup(lambda: declarations.listeners.remove(enforce))
    config.add_cleanup(declarations.forget_new)


def pytest_collection_modifyitems(session: pytest.Session) -> None:
    enforcer = session.config.pluginmanager.get_plugin(_ENFORCER)
    if enforcer is not None:
        enforcer.finish_collection(session)
