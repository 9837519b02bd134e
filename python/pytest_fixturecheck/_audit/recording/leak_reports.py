"""Decides which leaks are worth a finding, and words them."""

from __future__ import annotations

import functools
import os
import re
import shlex
import subprocess
import sys
import threading
import time
import types
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..._compat import audit_process
from ..records import Kind, Sighting
from ..values import classes
from .actors import Actor
from .bytecode import mentions_of
from .leaks import Leak
from .notes import Draft
from .process_state import Running, Sort

#: How long a thread or a process that was told to stop may take, and that for a whole run.
_GRACE_SECONDS = 0.25
_MOST_SECONDS_OF_GRACE = 3.0
_LOGGING_CALLS = frozenset(("addHandler", "handlers", "dictConfig", "fileConfig"))
_SERIAL_NUMBER = re.compile(r"[-_ ]?(0x[0-9a-f]+|\d+)")
#: Idle workers, which end with their pool or with the interpreter.
_POOLS = ("concurrent.futures.", "multiprocessing.", "asyncio.", "anyio.", "trio.")


class _Report(NamedTuple):
    leak: Leak
    subject: str
    what: str
    #: Whether the code under test may have made it for its own use, once in a process.
    may_be_service: bool = False


class LeakReports:
    def __init__(self, root: Path, clock: Callable[[], float]) -> None:
        self._root = root
        self._clock = clock
        self._sleep = functools.partial(time.sleep)
        self._reports: list[_Report] = []
        self._grace_left = _MOST_SECONDS_OF_GRACE
        #: Those that may yet turn out to belong to a wide fixture.
        self._running: list[_Report] = []
        self._maybe_owned: dict[Actor, list[_Report]] = {}

    def add(self, leaks: list[Leak]) -> None:
        leaks = [each for each in leaks if each.culprit.is_of_project]
        reports = [report for report in map(self._report, leaks) if report is not None]
        running = [each for each in reports if type(each.leak.key.name) is Running]
        self._reports += (each for each in reports if type(each.leak.key.name) is not Running)
        self._running += self._after_grace(running, _GRACE_SECONDS)

    def before_teardown_of(self, wide: Actor) -> None:
        users = wide.fixture.users if wide.fixture else ()
        self._maybe_owned[wide] = [
            each
            for each in self._running
            if each.leak.test in users and _is_running(each.leak.key.name)
        ]

    def after_teardown_of(self, wide: Actor) -> None:
        """What the teardown of a wide fixture has ended was that fixture's, such as a worker."""
        candidates = self._maybe_owned.pop(wide, [])
        ended = {*map(id, candidates)} - {*map(id, self._after_grace(candidates, 0.02))}
        self._running = [each for each in self._running if id(each) not in ended]

    def drafts(self) -> Iterator[Draft]:
        counts = Counter(each.subject for each in self._running)
        for each in self._reports:
            if each.leak.key.sort is Sort.HANDLER:
                counts[each.subject] = max(counts[each.subject], each.leak.new)
        for leak, subject, what, may_be_service in (*self._reports, *self._running):
            if (may_be_service and counts[subject] == 1) or _is_made_by_import(leak):
                continue
            # Variables are told apart by their names, unless one culprit has left many.
            family = leak.key.sort.name + (leak.test if leak.key.sort is Sort.VARIABLE else "")
            sighting = Sighting(Kind.LEAKED, None, leak.test, subject, family, what)
            if leak.key.sort is Sort.VARIABLE:
                is_spelt = subject in mentions_of(leak.culprit.function).words
                sighting = sighting._replace(is_side_effect=not is_spelt)
            yield Draft(sighting, leak.culprit.fixture)

    def _after_grace(self, reports: list[_Report], seconds: float) -> list[_Report]:
        if not reports:
            return reports
        start = self._clock()
        patience = min(seconds, max(self._grace_left, 0.01))
        while reports and self._clock() - start < patience:
            self._sleep(0.002)
            reports = [each for each in reports if _is_running(each.leak.key.name)]
        self._grace_left -= self._clock() - start
        return reports

    def _report(self, leak: Leak) -> _Report | None:
        sort, name = leak.key
        if sort in (Sort.THREAD, Sort.PROCESS):
            if not _is_running(name):
                return None
            return _of_thread(leak) if sort is Sort.THREAD else _of_process(leak)
        if _lasts_to_the_end(leak.culprit):
            return None
        if sort is Sort.VARIABLE:
            name = os.fsdecode(name)
            verb = "set" if leak.old is None else "unset" if leak.new is None else "changed"
            return _Report(leak, name, f"environment variable {name} is left {verb}")
        if sort is Sort.DIRECTORY:
            return _Report(leak, "cwd", f"working directory is left at {self._short(leak.new)}")
        if sort is Sort.IMPORT_PATH:
            entry = self._short(name)
            verb = "with" if leak.new else "without"
            return _Report(leak, f"sys.path[{entry!r}]", f"sys.path is left {verb} {entry}")
        if sort is Sort.PATCH:
            return _Report(leak, name, f"patch of {name} is left started")
        logger, handler = name
        what = f"logging handler {handler} is left on the logger {logger!r}"
        is_spelt = not _LOGGING_CALLS.isdisjoint(mentions_of(leak.culprit.function).words)
        may_be_service = not is_spelt and logger != "root" and "File" not in handler
        return _Report(leak, f"{logger}:{handler}", what, may_be_service)

    def _short(self, path: str) -> str:
        return path.removeprefix(f"{self._root}{os.sep}")


def _lasts_to_the_end(actor: Actor) -> bool:
    """Whether no test can run after it, so that what it leaves in the process meets nobody."""
    fixture = actor.fixture
    return bool(fixture and fixture.scope == "session" and fixture.cost.setups == 1)


def _is_running(running: Running) -> bool:
    found = running.find()
    if found is None:
        return False
    try:
        return bool(found.poll() is None if running.pid else found.is_alive())
    except (ValueError, AssertionError, OSError):  # It was closed, or is another process's child.
        return False


def _of_thread(leak: Leak) -> _Report | None:
    thread: threading.Thread = leak.key.name.find()
    target = audit_process.thread_target(thread)
    function = target.__func__ if type(target) is types.MethodType else target
    is_function = type(function) is types.FunctionType
    module = str(function.__module__) if is_function else classes.module_of(type(thread))
    if audit_process.is_foreign_thread(thread) or module.startswith(_POOLS):
        return None
    if thread.daemon and _lasts_to_the_end(leak.culprit):
        return None
    is_third_party = _is_third_party(module)
    if is_third_party and "pool" in f"{thread.name} {module}".lower():
        return None
    is_spelt = "start" in mentions_of(leak.culprit.function).words
    subject = _SERIAL_NUMBER.sub("", thread.name)
    what = f"thread {thread.name!r} is left running"
    return _Report(leak, subject, what, is_third_party and not is_spelt)


def _of_process(leak: Leak) -> _Report | None:
    process = leak.key.name.find()
    if leak.key.name.pid:
        name = _program(process)
    elif _is_third_party(classes.module_of(type(process))):
        return None  # A library's own pool, which it keeps for the next call.
    else:
        name = _SERIAL_NUMBER.sub("", process.name).rstrip(":")
    return _Report(leak, name, f"child process {name!r} is left running")


def _program(popen: subprocess.Popen[Any]) -> str:
    """Without its arguments, which may hold a secret."""
    command: Any = popen.args
    if isinstance(command, str | bytes):
        try:
            words = shlex.split(os.fsdecode(command))
        except ValueError:
            words = []
        command = next((word for word in words if "=" not in word), "sh")
    elif isinstance(command, list | tuple):
        command = command[0]
    is_path = isinstance(command, str | bytes | os.PathLike)
    return os.path.basename(os.fsdecode(command)) if is_path else "?"


def _is_third_party(module: str) -> bool:
    is_standard = module.partition(".")[0] in sys.stdlib_module_names
    return not is_standard and classes.is_library_module(sys.modules.get(module))


def _is_made_by_import(leak: Leak) -> bool:
    """Whether a module that was imported for the first time shows the deed, and the culprit not."""
    sort, name = leak.key
    if sort is Sort.VARIABLE:
        sign = os.fsdecode(name)
    elif sort is Sort.IMPORT_PATH:
        sign = "sys.path"
    elif sort is Sort.HANDLER:
        sign = "addHandler"
    else:
        return False
    own = mentions_of(leak.culprit.function).words
    if not leak.imported or all(word in own for word in sign.split(".")):
        return False
    return any(sign in _source_of(module) for module in leak.imported)


@functools.lru_cache(maxsize=256)
def _source_of(name: str) -> str:
    module = sys.modules.get(name)
    if not classes.is_a(module, types.ModuleType):
        return ""
    file = str(classes.globals_of(module).get("__file__"))
    try:
        return Path(file).read_text("latin-1") if file.endswith(".py") else ""
    except OSError:
        return ""
