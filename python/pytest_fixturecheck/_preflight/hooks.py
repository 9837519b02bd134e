"""The options and hooks of the preflight. The rest is imported only by a run that needs it."""

from __future__ import annotations

import sys

import pytest

from .._contracts.contract import declarations
from .settings import STARTUP_PATHS, Mode, Settings, add_options, read_settings

_LOCAL_SETTINGS = pytest.StashKey[Settings]()


def pytest_addoption(parser: pytest.Parser) -> None:
    add_options(parser)


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    early_config.stash[STARTUP_PATHS] = list(sys.path)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    # A conftest that names this plugin loads it too late for the hook above.
    config.stash.setdefault(STARTUP_PATHS, list(sys.path))
    settings = read_settings(config)
    if settings.auto_skip:
        from .auto_skip import AutoSkip

        config.pluginmanager.register(AutoSkip(settings))
    if hasattr(config, "workerinput") or config.getoption("dist", "no") != "no":
        from .distributed import join

        if join(config, settings):
            return
    if settings.mode is not Mode.OFF:
        config.stash[_LOCAL_SETTINGS] = settings


def pytest_collection_finish(session: pytest.Session) -> None:
    settings = session.config.stash.get(_LOCAL_SETTINGS, None)
    if settings is not None and (settings.probes_unchecked or declarations.any):
        from .local import LocalPreflight

        del session.config.stash[_LOCAL_SETTINGS]
        session.config.pluginmanager.register(LocalPreflight(settings))
