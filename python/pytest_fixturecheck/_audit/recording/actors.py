"""Those who can take time or change state: tests, and the instances of fixtures."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from ..._compat import audit_fixtures
from ..._compat.closures import Definition, SetupRequest
from ..._place import Place, code_of, is_library, place_of
from ..records import Cost, FixtureId


class Fixture:
    """A definition, with the scope that it is used in."""

    def __init__(self, definition: Definition, request: SetupRequest, item: pytest.Item) -> None:
        xunit = audit_fixtures.xunit_function(definition, request)
        self.definition = definition
        self.function: Any
        self.name, self.function = xunit or (definition.argname, definition.func)
        self.scope: str = request.scope
        self.cost = Cost()
        self.users: set[str] = set()
        self._root = request.config.rootpath
        code = code_of(self.function)
        is_of_installed_suite = (
            is_library(str(item.path))
            and not audit_fixtures.is_from_plugin(definition)
            and not _is_pytests(self.function)
        )
        self.is_of_project = code is not None and (
            is_of_installed_suite or not is_library(code.co_filename)
        )

    @functools.cached_property
    def id(self) -> FixtureId:
        """Reads the source, so it must wait until no test has patched `open`."""
        return FixtureId(self.name, shown_place(self.function, self._root), self.scope)


class Actor:
    """A test, or with `fixture` one instance of that."""

    def __init__(
        self, item: pytest.Item, fixture: Fixture | None = None, is_wide: bool = False
    ) -> None:
        #: The test that is running, or that the instance was set up for.
        self.item = item
        self.fixture = fixture
        self.is_wide = is_wide
        self.is_alive = True
        self.seconds = self.setup_seconds = 0.0
        #: The finalizer of the audit that runs before those of the fixture.
        self.begin_teardown: Callable[[], object] | None = None
        #: The last of the fixture's finalizers that has been looked at.
        self.last_finalizer: object = None
        self.has_teardown = False

    @property
    def function(self) -> Any:
        return self.fixture.function if self.fixture else function_of(self.item)

    @property
    def is_of_project(self) -> bool:
        return self.fixture is None or self.fixture.is_of_project


def function_of(item: pytest.Item) -> Any:
    return item.function if isinstance(item, pytest.Function) else None


def shown_place(function: Any, root: Path) -> Place:
    place = place_of(function)
    return place.relative_to(root) if Path(place.path).is_relative_to(root) else place


def _is_pytests(function: Any) -> bool:
    return str(getattr(function, "__module__", "")).startswith(("_pytest.", "unittest."))
