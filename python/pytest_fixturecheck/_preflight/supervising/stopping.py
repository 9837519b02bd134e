"""Keeps other plugins from taking a run in which no test ran for a complete one.

They are given every sign of a run that has deselected all its tests. For one that heeds none of
them, the project's files that it prunes at the end are put back.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Generator
from pathlib import Path

import pytest

from ..._compat.other_plugins import (
    STOPPED_OPTIONS,
    drop_coverage_report,
    keep_stored_durations,
    set_options,
)
from ..._compat.terminal import set_stop_reason
from ..._settings import STARTUP
from ..effects.journal import Journal, State, read_entries
from ..effects.observer import Action, Effect, Observer
from ..effects.undo import restore
from ..reporting.summary import named

_AT_COLLECTION_ERROR = "fixturecheck-collection-error"
_IS_MARKED = pytest.StashKey[bool]()
_REASON = "fixturecheck ran no test"


def mark_as_stopped(session: pytest.Session) -> None:
    config, manager = session.config, session.config.pluginmanager
    if _IS_MARKED in config.stash:
        return
    config.stash[_IS_MARKED] = True
    drop_coverage_report(config)
    keep_stored_durations(config)
    set_options(config, STOPPED_OPTIONS)
    items, session.items = session.items, []
    terminal = manager.get_plugin("terminalreporter")
    if items:
        manager.subset_hook_caller("pytest_deselected", [terminal])(items=items)
    if not hasattr(config, "workerinput"):
        manager.register(_NoSuccess(session))
    config.add_cleanup(_PruningGuard(config).put_back)


def expect_collection_error(config: pytest.Config) -> None:
    """For an error of our making, at which pytest is going to stop the run."""
    if not config.pluginmanager.has_plugin(_AT_COLLECTION_ERROR):
        config.pluginmanager.register(_AtCollectionError(), _AT_COLLECTION_ERROR)


class _AtCollectionError:
    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        is_due = session.testsfailed and not session.config.option.continue_on_collection_errors
        try:
            return (yield)
        except session.Interrupted:
            if is_due:
                mark_as_stopped(session)
            raise


class _NoSuccess:
    """End-of-run hooks see "no tests ran", and only then does a sound preflight exit with 0."""

    def __init__(self, session: pytest.Session) -> None:
        self._session = session
        self._entries = session.testscollected
        session.testscollected = 0

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_sessionfinish(self, exitstatus: int) -> Generator[None, None, None]:
        session = self._session
        session.testscollected = self._entries
        is_sound = exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and self._entries > 0
        set_stop_reason(session, _REASON)
        yield
        set_stop_reason(session, _REASON)
        if is_sound:
            session.exitstatus = pytest.ExitCode.OK

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self) -> Generator[None, None, None]:
        yield
        set_stop_reason(self._session, False)


class _PruningGuard:
    """A report is written afresh. What is removed, or read and then rewritten, was a store."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._root = os.path.join(os.path.realpath(config.rootpath), "")
        cache = config.getini("cache_dir") if hasattr(config, "cache") else ".pytest_cache"
        self._cache = os.path.realpath(config.rootpath / os.path.expandvars(cache))
        folder = Path(tempfile.mkdtemp(prefix="fixturecheck-"))
        self._journal = Journal(folder, config.stash[STARTUP].time_ns)
        #: Before they were changed.
        self._read: set[str] = set()
        self._changed: set[str] = set()
        self._removed_trees: list[str] = []
        self._observer = Observer(self._see)

    def _see(self, effect: Effect) -> None:
        path = effect.destination or effect.path
        if effect.action is Action.READ:
            self._read.update({os.path.realpath(path)} - self._changed)
        elif path.startswith(self._root) and not path.startswith(self._cache):
            self._journal.before(effect)
            self._changed.add(path)
            if effect.action is Action.REMOVE_TREE:
                self._removed_trees.append(path)

    def put_back(self) -> None:
        self._observer.close()
        renewed = tuple(
            os.path.join(tree, "") for tree in self._removed_trees if os.path.isdir(tree)
        )
        lost = {
            path: entry
            for path, entry in read_entries(self._journal.folder).items()
            if entry.state in (State.FILE, State.SYMLINK)
            and (path in self._read or not (os.path.lexists(path) or path.startswith(renewed)))
        }
        restore(lost)
        shutil.rmtree(self._journal.folder, ignore_errors=True)
        if lost:
            files = named([os.path.relpath(path, self._root) for path in lost])
            print(
                f"fixturecheck: no test ran, so what a plugin pruned is put back: {files}",
                file=sys.stderr,
            )
