"""Gives Django's test database to the fixtures that a test chooses only as it runs.

pytest-django creates a test database only if the closure of some selected test names one.
Otherwise its setup does nothing, and a fixture that trusts it works on the development database.
"""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Collection, Generator, Iterator
from typing import Any

import pytest

from ._compat import django_databases as django
from ._settings import STREAM_MARK
from ._usage import helpers_in_use

_PLUGIN = "fixturecheck-test-database"
_COLLECTED_CLOSURE = pytest.StashKey[Collection[str]]()


def chooses_late(item: pytest.Item) -> bool:
    if "try_fixture" in getattr(item, "fixturenames", ()):
        return True
    return "stream" in helpers_in_use and item.get_closest_marker(STREAM_MARK) is not None


def provide_for_late_choosers(session: pytest.Session) -> None:
    for test in filter(chooses_late, session.items):
        _provider_for(test)


def _provider_for(test: pytest.Item) -> _Provider:
    manager = test.config.pluginmanager
    if not manager.has_plugin(_PLUGIN):
        manager.register(_Provider(test), _PLUGIN)
    provider: _Provider = manager.get_plugin(_PLUGIN)  # type: ignore[assignment]
    test.stash.setdefault(_COLLECTED_CLOSURE, getattr(test, "fixturenames", ()))
    return provider


class _Provider:
    """Has the default test database created, and closes those that have none to late fixtures."""

    def __init__(self, test: pytest.Item) -> None:
        self._test = test
        self.has_provided = False
        self._real_aliases: list[str] = []

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(
        self, fixturedef: Any, request: Any
    ) -> Generator[None, object, object]:
        __tracebackhide__ = True
        if fixturedef.argname == django.SETUP and django.is_from_plugin(fixturedef):
            with self._asking_for_default():
                return (yield)
        if not self._is_chosen_late(fixturedef, request):
            return (yield)
        # Finalizers run last in, first out, so the fixture's own come between these two.
        teardown = contextlib.ExitStack()
        request.addfinalizer(teardown.close)
        try:
            with django.closed(self._real_aliases):
                return (yield)
        finally:
            request.addfinalizer(lambda: teardown.enter_context(django.closed(self._real_aliases)))

    def _is_chosen_late(self, definition: Any, request: Any) -> bool:
        if not self._real_aliases or django.is_from_plugin(definition):
            return False
        from ._compat.closures import test_of

        name = definition.argname
        return name not in test_of(request).stash.get(_COLLECTED_CLOSURE, [name])

    @contextlib.contextmanager
    def _asking_for_default(self) -> Iterator[None]:
        items = self._test.session.items
        # pytest-django reads the closure only of a test that has no mark.
        stand_in: Any = copy.copy(self._test)
        vars(stand_in).update(fixturenames=["db"], get_closest_marker=lambda name: None)
        if django.has_default_database():
            items.append(stand_in)
        names = django.real_names()
        try:
            yield
        finally:
            self.has_provided = True
            items[:] = [item for item in items if item is not stand_in]
        self._real_aliases = [alias for alias, _ in names.items() & django.real_names().items()]


def prepare_trial(request: pytest.FixtureRequest, tried: str, needed: Collection[str]) -> None:
    """Opens the database as if the test had asked for the fixtures `needed`, or refuses."""
    from ._compat.closures import definitions_of, is_live

    __tracebackhide__ = True
    test = request.node
    provider = _provider_for(test)
    if django.SETUP not in needed:
        return

    def is_set_up(name: str) -> bool:
        return any(django.is_from_plugin(d) and is_live(d) for d in definitions_of(name, test))

    is_too_late = is_set_up(django.SETUP) and not provider.has_provided
    if is_too_late and not any(map(django.databases_of, test.session.items)):
        raise ValueError(
            f"{tried!r} needs a test database, but pytest-django has been set up without one. "
            "Add `db` to the test's arguments"
        )
    closure = test.fixturenames
    if is_set_up(django.HELPER):
        missing = django.TRANSACTIONAL.intersection(needed)
        if missing and not django.is_transactional(test, closure):
            raise ValueError(
                f"{tried!r} needs {min(missing)!r}, but this test is inside a transaction already. "
                f"Add `{min(missing)}` to the test's arguments"
            )
    else:
        test.fixturenames = [*closure, *sorted(django.NAMES.intersection(needed))]
        request.addfinalizer(lambda: setattr(test, "fixturenames", closure))
    # pytest would put it first, for its scope.
    request.getfixturevalue(django.SETUP)
    if "live_server" in needed:
        request.getfixturevalue("transactional_db")
