"""Warns of contracts in a run that has not loaded the plugin, where nothing would apply them."""

from __future__ import annotations

import sys
import warnings

import pytest

from .._place import place_of
from .contract import Contract
from .errors import FixtureCheckWarning

_PLUGIN = "pytest_fixturecheck.plugin"
_WATCH = "fixturecheck-unloaded"


def expect_plugin(contract: Contract) -> None:
    manager = _importing_manager()
    if manager is not None and not (manager.has_plugin(_WATCH) or _has_plugin(manager)):
        # A conftest may yet load it.
        manager.register(_Watch(contract), _WATCH)


def _importing_manager() -> pytest.PytestPluginManager | None:
    """That of the run that is importing the caller. Without our hooks, only the stack has it."""
    frame = sys._getframe().f_back
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith("_pytest."):
            owner = frame.f_locals.get("self")
            if isinstance(owner, pytest.PytestPluginManager):
                return owner
            if isinstance(owner, pytest.Collector):
                return owner.config.pluginmanager
            if isinstance(owner, pytest.Item):  # Too late to be a fixture.
                return None
        frame = frame.f_back
    return None


def _has_plugin(manager: pytest.PytestPluginManager) -> bool:
    return any(getattr(plugin, "__name__", None) == _PLUGIN for plugin in manager.get_plugins())


class _Watch:
    def __init__(self, first: Contract) -> None:
        self._place = place_of(first.function)

    def pytest_collection_modifyitems(self, config: pytest.Config) -> None:
        if _has_plugin(config.pluginmanager):
            return
        message = (
            "contracts are not checked, because the fixturecheck plugin is not loaded. "
            "Pass `-p fixturecheck`, and remove any `-p no:fixturecheck`."
        )
        try:
            warnings.warn_explicit(message, FixtureCheckWarning, *self._place)
        except FixtureCheckWarning:  # pytest would take it for a crash of its own.
            raise pytest.UsageError(message) from None
