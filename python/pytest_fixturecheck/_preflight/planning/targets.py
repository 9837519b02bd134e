"""Which fixtures a preflight is after, and which it must leave alone."""

from __future__ import annotations

import pytest

from ..._compat.closures import Definition, reach
from ..._compat.decorated import is_definition
from ..._contracts.contract import contracts_of
from ..._place import code_of, innermost, is_library, is_machinery, names_looked_up
from ..._settings import Settings


def is_kept_out(definition: Definition, settings: Settings) -> bool:
    return definition.argname in settings.excluded or not all(
        contract.preflight for contract in contracts_of(definition.func)
    )


def is_target(definition: Definition, item: pytest.Item, settings: Settings) -> bool:
    if contracts_of(definition.func):
        return True
    if settings.probes_unchecked:
        return _belongs_to_project(definition, item)
    return _looks_up_checked_fixture(definition, item)


def _looks_up_checked_fixture(definition: Definition, item: pytest.Item) -> bool:
    """Such a request is in no closure, so only the setup of `definition` can reach it."""
    reached = reach(names_looked_up(definition.func), item, _requests)
    return any(contracts_of(each.func) for used in reached.values() for each in used)


def _requests(definition: Definition) -> list[str]:
    return [*definition.argnames, *names_looked_up(definition.func)]


def _belongs_to_project(definition: Definition, item: pytest.Item) -> bool:
    """Whether the project wrote the fixture, or put it into a conftest or a test module."""
    code = code_of(definition.func)
    if code and code.co_filename and not is_library(code.co_filename):
        return not is_machinery(getattr(innermost(definition.func), "__globals__", {}))
    plugins = item.config.pluginmanager.list_name_plugin()
    holders = [plugin for name, plugin in plugins if name.endswith("conftest.py")]
    holders += [getattr(item, "module", None), getattr(item, "cls", None)]
    return any(is_definition(getattr(holder, definition.argname, None)) for holder in holders)
