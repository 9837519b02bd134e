"""A helper's per-test hooks are registered only once a suite uses the helper."""

from __future__ import annotations

from typing import TypeVar

import pytest

_Plugin = TypeVar("_Plugin")


def activate(config: pytest.Config, kind: type[_Plugin]) -> _Plugin:
    """This run's one plugin of the class `kind`."""
    name = f"fixturecheck-{kind.__name__}"
    plugin: _Plugin | None = config.pluginmanager.get_plugin(name)
    if plugin is None:
        plugin = kind()
        config.pluginmanager.register(plugin, name)
    return plugin
