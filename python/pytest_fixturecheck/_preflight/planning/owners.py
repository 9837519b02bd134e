"""Who wrote a fixture, which decides how far its setup and teardown can be trusted."""

from __future__ import annotations

import enum
import inspect
import sys
from typing import Any

import pytest

from ..._compat.closures import Definition, reach
from ..._compat.other_plugins import KNOWN_TEARDOWNS
from ..._compat.probing import autouse_names
from ..._contracts.contract import contracts_of
from ..._place import code_of, innermost, is_library, is_machinery, mentions


class Owner(enum.Enum):
    PROJECT = enum.auto()
    #: A module of the project that is loaded as a plugin.
    LOCAL_PLUGIN = enum.auto()
    INSTALLED_PLUGIN = enum.auto()
    #: pytest, or pytest-django. Their fixtures run the project's code, such as migrations.
    FRAMEWORK = enum.auto()


def _namespace(definition: Definition) -> dict[str, Any]:
    return getattr(innermost(definition.func), "__globals__", {})


def package_of(definition: Definition) -> str:
    return str(_namespace(definition).get("__name__")).partition(".")[0]


def owner_of(definition: Definition, config: pytest.Config) -> Owner:
    code, namespace = code_of(definition.func), _namespace(definition)
    if code is None or contracts_of(definition.func):
        return Owner.PROJECT
    if is_machinery(namespace) or package_of(definition) == "pytest_django":
        return Owner.FRAMEWORK
    if code.co_filename.endswith("conftest.py"):
        return Owner.PROJECT
    module = sys.modules.get(namespace.get("__name__", ""))
    manager = config.pluginmanager
    has_entry_point = any(plugin is module for plugin, _ in manager.list_plugin_distinfo())
    if has_entry_point or is_library(code.co_filename):
        return Owner.INSTALLED_PLUGIN
    return Owner.LOCAL_PLUGIN if module and manager.is_registered(module) else Owner.PROJECT


def has_unknown_teardown(definition: Definition, config: pytest.Config) -> bool:
    function = innermost(definition.func)
    return (
        (
            inspect.isgeneratorfunction(function)
            or inspect.isasyncgenfunction(function)
            or mentions(function, "addfinalizer")
        )
        and package_of(definition) not in KNOWN_TEARDOWNS
        and owner_of(definition, config) is Owner.INSTALLED_PLUGIN
    )


def comes_unasked(definition: Definition, item: pytest.Item) -> bool:
    """Whether a plugin gives the fixture to every test, so that no carrier is without it."""
    automatic = reach(autouse_names(item), item, lambda _: ())
    names = [
        name
        for name, used in automatic.items()
        if used and owner_of(used[0], item.config) is Owner.INSTALLED_PLUGIN
    ]
    return definition.argname in reach(names, item)
