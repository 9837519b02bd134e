"""When a probe might do harm, so that a fixture is left to its real setup."""

from __future__ import annotations

import contextlib
import zlib
from collections.abc import Collection

import pytest

from ..._compat import django_databases as django
from ..._compat.closures import Definition, reach
from ..._settings import Settings
from .model import Instance, instance_of
from .owners import comes_unasked, has_unknown_teardown, package_of

_SLOW_TEARDOWNS = "fixturecheck/slow-teardowns"


class Hazards:
    """Each method gives the reason to leave something out, or None."""

    def __init__(self, config: pytest.Config, settings: Settings) -> None:
        self._config = config
        self._is_asked_for = settings.probes_unchecked
        self._uses_django = django.uses_django(config)
        self._slow = {} if settings.timeout else _remembered(config)
        self._known: dict[Definition, str | None] = {}

    def of_fixture(self, definition: Definition, item: pytest.Item) -> str | None:
        if definition not in self._known:
            self._known[definition] = None if self._is_asked_for else self._judge(definition, item)
        return self._known[definition]

    def _judge(self, definition: Definition, item: pytest.Item) -> str | None:
        name = definition.argname
        if has_unknown_teardown(definition, self._config) and not comes_unasked(definition, item):
            plugin = package_of(definition)
            return f"the teardown of '{name}', from {plugin}, is unknown (--fixturecheck probes it)"
        if self._slow:
            instance = instance_of(definition, self._config)
            if self._slow.get(instance.nodeid) == _checksum(instance, self._config):
                return f"the teardown of '{name}' waited for a test body in an earlier run"
        return None

    def of_test(self, item: pytest.Item, names: Collection[str]) -> str | None:
        if self._uses_django and django.is_transactional(item, names) and _keeps_database(item):
            return "a transactional test would empty the database that this run reuses"
        return None


def _keeps_database(item: pytest.Item) -> bool:
    """Whether the run may find the database as the probing process has left it."""
    reached = reach([django.SETUP], item)
    is_created = any(map(django.is_from_plugin, reached[django.SETUP]))
    may_be_kept = not all(map(django.is_from_plugin, reached.get("django_db_keepdb", ())))
    return bool(item.config.getoption("reuse_db")) or may_be_kept or not is_created


def remember_slow_teardowns(config: pytest.Config, instances: Collection[Instance]) -> None:
    """Later runs leave these out, until their file changes."""
    if instances and hasattr(config, "cache"):
        found = {each._replace(param=None).nodeid: _checksum(each, config) for each in instances}
        config.cache.set(_SLOW_TEARDOWNS, {**_remembered(config), **found})


def _remembered(config: pytest.Config) -> dict[str, int]:
    stored = config.cache.get(_SLOW_TEARDOWNS, {}) if hasattr(config, "cache") else {}
    return stored if isinstance(stored, dict) else {}


def _checksum(instance: Instance, config: pytest.Config) -> int:
    with contextlib.suppress(OSError):
        return zlib.crc32((config.rootpath / instance.place.path).read_bytes())
    return 0
