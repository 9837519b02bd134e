"""How pytest-django decides which test databases exist, and how a test uses them."""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any

import pytest

SETUP = "django_db_setup"
BLOCKER = "django_db_blocker"
#: Opens the database for one test, in a transaction unless the test's closure says otherwise.
HELPER = "_django_db_helper"

TRANSACTIONAL = frozenset(("transactional_db", "live_server", "django_db_reset_sequences"))
#: pytest-django acts on finding these names in a test's closure.
NAMES = TRANSACTIONAL | {"db", "django_db_serialized_rollback"}


def uses_django(config: pytest.Config) -> bool:
    return "django.conf" in sys.modules and config.pluginmanager.is_registered(
        sys.modules.get("pytest_django.plugin", object())
    )


def is_from_plugin(definition: Any) -> bool:
    return str(getattr(definition.func, "__module__", "")).startswith("pytest_django.")


def databases_of(item: pytest.Item) -> str:
    """Equal for two tests that make pytest-django create the same test databases."""
    mark = item.get_closest_marker("django_db")
    databases = getattr(getattr(item, "cls", None), "databases", None)
    fixtures = NAMES.intersection(getattr(item, "fixturenames", ()))
    if not (mark or databases or fixtures):
        return ""
    return repr((mark and (mark.args, mark.kwargs), databases, sorted(fixtures)))


def has_default_database() -> bool:
    """A project with several databases may leave `default` empty."""
    engine = sys.modules["django.conf"].settings.DATABASES.get("default", {}).get("ENGINE")
    return engine not in (None, "django.db.backends.dummy")


def real_names() -> dict[str, str]:
    """The name of each database that tests are not meant to use. Its test database replaces it."""
    settings = {each.alias: each.settings_dict for each in _connections().all()}
    return {
        alias: str(own["NAME"])
        for alias, own in settings.items()
        if own["NAME"] not in (own["TEST"]["NAME"], ":memory:")
    }


def _connections() -> Any:
    return importlib.import_module("django.db").connections


@contextlib.contextmanager
def closed(aliases: Collection[str]) -> Iterator[None]:
    """Refuses these databases, also to code that has unblocked pytest-django's blocker."""

    def refuse(alias: str) -> None:
        __tracebackhide__ = True
        raise RuntimeError(
            f"{alias!r} has no test database, because no selected test names it. "
            f"Mark this test with django_db(databases=['default', {alias!r}])"
        )

    with pytest.MonkeyPatch.context() as patch:
        for alias in aliases:
            own = vars(_connections()[alias])
            patch.setitem(own, "ensure_connection", functools.partial(refuse, alias))
        yield


def is_transactional(item: pytest.Item, names: Collection[str]) -> bool:
    """Whether the test commits, and empties every table when it ends."""
    django: Any = sys.modules.get("django.test")
    cls = getattr(item, "cls", None)
    if django and cls and issubclass(cls, django.TransactionTestCase):
        return not issubclass(cls, django.TestCase)
    if mark := item.get_closest_marker("django_db"):
        options = dict(zip(("transaction", "reset_sequences"), mark.args, strict=False))
        options.update(mark.kwargs)
        if options.get("transaction") or options.get("reset_sequences"):
            return True
    return not TRANSACTIONAL.isdisjoint(names)


@contextlib.contextmanager
def noting_new_databases(undo: list[Callable[[], None]]) -> Iterator[None]:
    """Adds to `undo` a way to drop each test database that `--reuse-db` does not find."""
    creation = importlib.import_module("django.db.backends.base.creation").BaseDatabaseCreation
    create = creation.create_test_db

    def create_and_note(self: Any, *args: Any, **kwargs: Any) -> Any:
        name = self.connection.settings_dict["NAME"]
        is_new = kwargs.get("keepdb") and _is_absent(self)
        created = create(self, *args, **kwargs)
        if is_new:
            undo.append(lambda: self.destroy_test_db(name, verbosity=0, keepdb=False))
        return created

    creation.create_test_db = create_and_note
    try:
        yield
    finally:
        creation.create_test_db = create


def _is_absent(creation: Any) -> bool:
    """False if in doubt."""
    name, vendor = creation._get_test_db_name(), creation.connection.vendor
    if vendor == "sqlite":
        return not (creation.is_in_memory_db(name) or os.path.exists(name))
    if vendor != "postgresql":
        return False
    with creation._nodb_cursor() as cursor:
        return not creation._database_exists(cursor, name)
