"""The process of one rerun: the user's own pytest command, on a few tests in a given order."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Generator
from pathlib import Path

import pytest

from ..._compat import audit_fixtures, django_databases
from ..._compat.closures import Definition, SetupRequest
from ..._compat.isolation import keep_cache_in_memory, run_exit_handlers
from ..._compat.other_plugins import QUIET_OPTIONS, set_options
from ..outcomes import Outcomes
from ..recording.actors import shown_place
from .journal import Journal
from .order import Assignment

_OPTIONS = {
    "maxfail": 0,
    "usepdb": False,
    "trace": False,
    "continue_on_collection_errors": True,
    "fixturecheck_audit": False,
    "fixturecheck_audit_prove": False,
    "fixturecheck_audit_strict": False,
    "fixturecheck_audit_report": None,
}


def main(assignment: Assignment) -> None:
    Journal(assignment.folder, assignment.protected, assignment.start_of_run).start()
    keep_cache_in_memory()
    outcomes = Outcomes()
    rerun = _Rerun(assignment, outcomes)
    status = pytest.main(assignment.arguments, [*assignment.plugins, rerun, outcomes])
    run_exit_handlers()
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
    # An ordinary exit would wait for a thread that has leaked.
    os._exit(status)


class _Rerun:
    def __init__(self, assignment: Assignment, outcomes: Outcomes) -> None:
        self._assignment = assignment
        self._order = assignment.order
        self._outcomes = outcomes
        self._database_tests: list[pytest.Item] = []

    # Innermost, because pytest's own wrapper opens the file of `--debug`.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_cmdline_parse(self) -> Generator[None, pytest.Config, pytest.Config]:
        config = yield
        set_options(config, QUIET_OPTIONS)
        options = vars(config.option)
        options.update({name: value for name, value in _OPTIONS.items() if name in options})
        return config

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> None:
        config = session.config
        tests = (*self._order.tests, *self._assignment.database_tests)
        files = [config.rootpath / test.partition("::")[0] for test in tests]
        if all(map(Path.is_file, files)):
            config.args = list(dict.fromkeys(map(str, files)))

    @pytest.hookimpl(tryfirst=True)
    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        wanted = {(each.name, each.place) for each in self._order.widened}
        names = {name for name, _ in wanted}
        for definition in audit_fixtures.candidates_of(metafunc):
            if definition.argname in names:
                place = shown_place(definition.func, metafunc.config.rootpath)
                if (definition.argname, place) in wanted:
                    audit_fixtures.set_scope(definition, self._order.scope)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: SetupRequest
    ) -> Generator[None, object, object]:
        """Without a test that asks for one, a fixture would work on the development database."""
        __tracebackhide__ = True
        if fixturedef.argname != django_databases.SETUP:
            return (yield)
        session = request.session
        running, session.items = session.items, [*session.items, *self._database_tests]
        try:
            return (yield)
        finally:
            session.items = running

    # Outermost, to have the last word on the order.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        items = {item.nodeid: item for item in session.items}
        chosen = [
            (test, items.get(test) or items.get(without_group(test))) for test in self._order.tests
        ]
        for test in self._assignment.database_tests:
            if (asker := items.get(test) or items.get(without_group(test))) is None:
                pytest.exit(f"error: {test}, which asks for a test database, was not collected")
            self._database_tests.append(asker)
        session.items[:] = [item for _, item in chosen if item]
        for item in session.items if self._order.widened else ():
            audit_fixtures.sort_closure(item)
        audit_fixtures.keep_end_of_run_from_plugins(session.config)
        result = yield
        known = self._outcomes.of
        found = {test: known[it.nodeid] for test, it in chosen if it and it.nodeid in known}
        self._assignment.outcomes.write_text(json.dumps(found), encoding="utf-8")
        return result


def without_group(test: str) -> str:
    """With `--dist loadgroup`, pytest-xdist appends `@group` to a node id."""
    at = test.rfind("@")
    return test[:at] if at > max(test.rfind("]"), test.rfind("::")) else test
