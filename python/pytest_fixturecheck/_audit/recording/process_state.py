"""The state of the process in which something can be left behind."""

from __future__ import annotations

import enum
import functools
import logging
import operator
import os
import sys
import threading
import types
import weakref
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, filterfalse
from typing import Any, NamedTuple

import pytest

from ..._compat import audit_process
from ..values import classes

_CURRENT_TEST = "PYTEST_CURRENT_TEST" if os.name == "nt" else b"PYTEST_CURRENT_TEST"
_HANDLERS = operator.attrgetter("handlers")


class Sort(enum.Enum):
    VARIABLE = enum.auto()
    DIRECTORY = enum.auto()
    IMPORT_PATH = enum.auto()
    PATCH = enum.auto()
    THREAD = enum.auto()
    PROCESS = enum.auto()
    HANDLER = enum.auto()


class Key(NamedTuple):
    sort: Sort
    #: A name, or for a thread or a process a `Running`.
    name: Any


class Write(NamedTuple):
    key: Key
    #: None where there is no such thing.
    old: Any
    new: Any


class Running(NamedTuple):
    """A thread or a child process, which is not kept from being collected."""

    reference: weakref.ref[Any]
    pid: int | None = None

    def find(self) -> Any:
        found = self.reference()
        return audit_process.abandoned_process(self.pid) if found is None and self.pid else found


class _Probe:
    """Reads one sort of state: quickly, to see whether it has changed, and then by name."""

    def __init__(
        self, sort: Sort, glance: Callable[[], Any], itemize: Callable[[Any], dict[Any, Any]]
    ) -> None:
        self.sort, self.glance, self.itemize = sort, glance, itemize
        self.last_glance = glance()
        self.items = itemize(self.last_glance)


class ProcessState:
    def __init__(self) -> None:
        # Bound now, and out of sight of tests that patch these and of pyfakefs.
        self._variables = audit_process.environment_reader()
        self._getcwd = functools.partial(os.getcwd)
        self._threads = functools.partial(threading.enumerate)
        self._loggers: list[logging.Logger] = []
        self._loggers_and_placeholders: list[Any] | None = None
        self._harmless_handlers: set[type] = set()
        self._processes: list[Running] = []
        self._monkeypatches: list[pytest.MonkeyPatch] = []
        self._stops = [
            audit_process.on_process_start(self._note_process),
            audit_process.call_after(pytest.MonkeyPatch, "setattr", self._note_monkeypatch),
        ]
        self._probes = [
            _Probe(Sort.VARIABLE, self._environment, dict),
            _Probe(Sort.DIRECTORY, self._directory, lambda directory: {"": directory}),
            _Probe(Sort.IMPORT_PATH, lambda: [*sys.path], _entries),
            _Probe(Sort.PATCH, self._patches, Counter),
            _Probe(Sort.THREAD, lambda: [*map(weakref.ref, self._threads())], _threads),
            _Probe(Sort.PROCESS, self._children, lambda them: dict.fromkeys(them, True)),
            _Probe(Sort.HANDLER, self._handler_types, self._handlers),
        ]

    def close(self) -> None:
        for stop in self._stops:
            stop()

    def writes(self) -> Iterator[Write]:
        """What has changed since the last call."""
        for probe in self._probes:
            if (glance := probe.glance()) != probe.last_glance:
                old, new = probe.items, probe.itemize(glance)
                probe.last_glance, probe.items = glance, new
                for name in {**old, **new}:
                    if old.get(name) != new.get(name):
                        yield Write(Key(probe.sort, name), old.get(name), new.get(name))

    def forget_processes(self) -> None:
        self._processes = [each for each in self._processes if _is_unreaped(each.find())]

    def _environment(self) -> dict[Any, Any]:
        variables = self._variables()
        variables.pop(_CURRENT_TEST, None)
        return variables

    def _directory(self) -> str:
        try:
            return self._getcwd()
        except OSError:
            return "a directory that no longer exists"

    def _note_monkeypatch(self, monkeypatch: pytest.MonkeyPatch) -> None:
        if monkeypatch not in self._monkeypatches:
            self._monkeypatches.append(monkeypatch)

    def _patches(self) -> list[str]:
        started = audit_process.started_patches()
        if not started and not self._monkeypatches:
            return []
        self._monkeypatches = [*filter(audit_process.patched_by, self._monkeypatches)]
        targets = [*map(audit_process.patch_target, started)]
        targets += chain.from_iterable(map(audit_process.patched_by, self._monkeypatches))
        return [*map(_patch_name, targets)]

    def _note_process(self, popen: Any) -> None:
        started = Running(weakref.ref(popen), popen.pid)
        hash(started)  # A reference remembers its hash, but cannot find it once it is dead.
        self._processes.append(started)

    def _children(self) -> list[Running]:
        workers = audit_process.multiprocessing_children()
        return [*self._processes, *map(Running, map(weakref.ref, workers))]

    def _handler_types(self) -> list[type]:
        known = [*logging.root.manager.loggerDict.values()]
        if known != self._loggers_and_placeholders:
            self._loggers_and_placeholders = known
            self._loggers = [logging.root, *(it for it in known if isinstance(it, logging.Logger))]
        handlers = chain.from_iterable(filter(None, map(_HANDLERS, self._loggers)))
        return [*filterfalse(self._harmless_handlers.__contains__, map(type, handlers))]

    def _handlers(self, types: list[type]) -> Counter[tuple[str, str]]:
        self._harmless_handlers.update(filter(_is_harmless, types))
        return Counter(
            (logger.name, type(handler).__name__)
            for logger in self._loggers
            for handler in logger.handlers
            if type(handler) not in self._harmless_handlers
        )


def _is_harmless(handler: type) -> bool:
    return handler.__module__.startswith("_pytest.") or handler.__name__ == "NullHandler"


def _is_unreaped(popen: Any) -> bool:
    return popen is not None and popen.returncode is None


def _entries(path: list[Any]) -> dict[str, bool]:
    return {os.fsdecode(each): True for each in path if isinstance(each, str | os.PathLike)}


def _threads(references: list[weakref.ref[threading.Thread]]) -> dict[Running, bool]:
    return {Running(each): True for each in references}


def _patch_name(patched: tuple[Any, str] | None) -> str:
    if patched is None:
        return "the clock"
    target, attribute = patched
    if classes.is_a(target, types.ModuleType):
        holder = str(classes.globals_of(target).get("__name__"))
    elif target is os.environ:
        holder = "os.environ"
    else:
        holder = classes.name_of(target if classes.is_a(target, type) else type(target))
    return f"{holder}.{attribute}" if attribute else holder
