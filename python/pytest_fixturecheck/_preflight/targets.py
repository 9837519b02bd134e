"""Which fixtures a preflight is after, and which it must leave alone."""

from __future__ import annotations

import pytest

from .._compat.closures import Definition
from .._compat.decorated import is_definition
from .._contracts.contract import contracts_of
from .._contracts.place import code_of, is_library
from .settings import Settings

_OWN_PACKAGES = ("_pytest", "pytest_fixturecheck")


def is_kept_out(definition: Definition, settings: Settings) -> bool:
    return definition.argname in settings.excluded or not all(
        contract.preflight for contract in contracts_of(definition.func)
    )


def is_target(definition: Definition, item: pytest.Item, settings: Settings) -> bool:
    if contracts_of(definition.func):
        return True
    return settings.probes_unchecked and _belongs_to_project(definition, item)


def _belongs_to_project(definition: Definition, item: pytest.Item) -> bool:
    """Whether the project wrote the fixture, or put it into a conftest or a test module."""
    code = code_of(definition.func)
    if code and code.co_filename and not is_library(code.co_filename):
        package = str(getattr(definition.func, "__module__", "")).partition(".")[0]
        return package not in _OWN_PACKAGES
    plugins = item.config.pluginmanager.list_name_plugin()
    holders = [plugin for name, plugin in plugins if name.endswith("conftest.py")]
    holders += [getattr(item, "module", None), getattr(item, "cls", None)]
    return any(is_definition(getattr(holder, definition.argname, None)) for holder in holders)
