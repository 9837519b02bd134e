"""Collects where a named fixture is visible, and keeps the tests that need it."""

from __future__ import annotations

import os
import re
from pathlib import Path

import pytest

from .._compat.closures import parameters_of, reach
from .._place import code_of, names_looked_up
from .._preflight.planning.labels import label_of
from .._settings import PROBING_VARIABLE
from .fixture_ids import FixtureId


class FixtureSelection:
    def __init__(self, config: pytest.Config, fixtures: dict[str, FixtureId]) -> None:
        self._fixtures = fixtures
        self._others = [argument for argument in config.args if argument not in fixtures]
        paths = [path for fixture in fixtures.values() for path in fixture.search_paths(config)]
        # Given a test and its directory, pytest 8 leaves out the rest of that test's file.
        outside = [
            argument
            for argument in self._others
            if not any(map(_path_of(argument, config).is_relative_to, paths))
        ]
        config.args = [*outside, *dict.fromkeys(map(str, paths))]

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(
        self, session: pytest.Session, items: list[pytest.Item]
    ) -> None:
        selected = {each: {t for t in items if _is_named(t, each)} for each in self._others}
        for argument, fixture in self._fixtures.items():
            selected[argument] = {item for item in items if _needs(item, fixture)}
        for argument, tests in selected.items():
            if "::" in argument and not (
                tests or session.testsfailed or PROBING_VARIABLE in os.environ
            ):
                items.clear()  # Or other plugins would take them for tests that have run.
                lack = "no test needs the fixture " if argument in self._fixtures else ""
                raise pytest.UsageError(f"not found: {lack}{argument}")
        kept = set[pytest.Item]().union(*selected.values())
        if dropped := [item for item in items if item not in kept]:
            items[:] = [item for item in items if item in kept]
            session.config.hook.pytest_deselected(items=dropped)


def _path_of(argument: str, config: pytest.Config) -> Path:
    return Path(os.path.abspath(config.invocation_params.dir / argument.partition("::")[0]))


def _is_named(item: pytest.Item, argument: str) -> bool:
    names, own = argument.partition("::")[2], item.nodeid.partition("::")[2]
    return item.path.is_relative_to(_path_of(argument, item.config)) and (
        not names or own == names or own.startswith((f"{names}::", f"{names}["))
    )


def _needs(item: pytest.Item, fixture: FixtureId) -> bool:
    if fixture.name.startswith("pytest_"):  # A hook that raised.
        return True
    names = getattr(item, "fixturenames", ())
    reached = reach(names, item, lambda each: [*each.argnames, *names_looked_up(each.func)])
    if fixture.name not in reached:
        return False
    codes = (code_of(definition.func) for definition in reached[fixture.name])
    files = {Path(os.path.abspath(code.co_filename)) for code in codes if code}
    # A request that nothing resolves has no file.
    if files and fixture.path not in files:
        return False
    if fixture.param is None:
        return True
    label = re.sub(r"~\d+$", "", fixture.param)
    return fixture.name in parameters_of(item) and label_of(item, fixture.name) == label
