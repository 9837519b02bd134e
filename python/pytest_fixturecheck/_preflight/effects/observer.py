"""Tells a listener what the main thread is about to do outside the process.

Python's audit events show this for any library, and before it happens. They do not show what C
code or another process does.
"""

from __future__ import annotations

import enum
import os
import sys
import threading
from collections.abc import Callable
from typing import Any, NamedTuple


class Action(enum.Enum):
    READ = enum.auto()
    WRITE = enum.auto()
    APPEND = enum.auto()
    #: Leaves the path alone if it exists.
    CREATE = enum.auto()
    CREATE_TEMPORARY_TREE = enum.auto()
    REMOVE = enum.auto()
    REMOVE_TREE = enum.auto()
    MOVE = enum.auto()
    START_PROCESS = enum.auto()
    #: Talks to a server, a database or another process.
    CONTACT = enum.auto()


class Effect(NamedTuple):
    action: Action
    #: Absolute, or empty for an action on no file.
    path: str = ""
    destination: str = ""


#: The action, and the positions of the path and of the directory that it may be relative to.
_ON_PATHS = {
    "os.mkdir": (Action.CREATE, 0, 2),
    "os.symlink": (Action.CREATE, 1, 2),
    "os.link": (Action.CREATE, 1, 3),
    "os.remove": (Action.REMOVE, 0, 1),
    "os.rmdir": (Action.REMOVE, 0, 1),
    "os.truncate": (Action.WRITE, 0, 2),
    "shutil.rmtree": (Action.REMOVE_TREE, 0, 1),
    "tempfile.mkdtemp": (Action.CREATE_TEMPORARY_TREE, 0, 1),
}
_STARTS = ("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn", "os.fork")
_CONTACTS = ("socket.connect", "socket.sendto", "http.client.send", "os.kill", "os.killpg")
_EVENTS = frozenset((*_ON_PATHS, *_STARTS, *_CONTACTS, "open", "os.rename", "sqlite3.connect"))


class Observer:
    """An exception that the listener raises keeps the effect from happening."""

    def __init__(self, listener: Callable[[Effect], None]) -> None:
        self._listener = listener
        self._identity = (os.getpid(), threading.get_ident())
        self.is_paused = False
        _receivers().append(self._receive)

    def close(self) -> None:
        self.is_paused = True
        _receivers().remove(self._receive)

    @property
    def is_listening(self) -> bool:
        return not self.is_paused and self._identity == (os.getpid(), threading.get_ident())

    def _receive(self, event: str, arguments: tuple[Any, ...]) -> None:
        __tracebackhide__ = True
        if not self.is_listening:
            return
        self.is_paused = True
        try:
            for effect in _effects_of(event, arguments):
                self._listener(effect)
        except Exception:  # A fixture may have replaced any part of `os`, and must not fail for it.
            pass
        finally:
            self.is_paused = False


def _receivers() -> list[Callable[[str, tuple[Any, ...]], None]]:
    """An audit hook cannot be removed, so a process gets one, however often this is imported."""
    receivers: list[Callable[[str, tuple[Any, ...]], None]] = []
    known = vars(sys).setdefault("_fixturecheck_audit_receivers", receivers)
    if known is receivers:
        events = _EVENTS

        def hook(event: str, arguments: tuple[Any, ...]) -> None:
            __tracebackhide__ = True
            if event in events:
                for receiver in receivers:
                    receiver(event, arguments)

        sys.addaudithook(hook)
    return known  # type: ignore[no-any-return]


def _effects_of(event: str, arguments: tuple[Any, ...]) -> list[Effect]:
    if event in _STARTS:
        return [Effect(Action.START_PROCESS)]
    if event in _CONTACTS:
        return [Effect(Action.CONTACT)]
    if event == "sqlite3.connect":
        name = os.fsdecode(arguments[0])
        is_file = bool(name) and ":memory:" not in name and "mode=memory" not in name
        effects = [Effect(Action.CONTACT), Effect(Action.CREATE, os.path.realpath(name))]
        return effects if is_file else []
    if event == "open":
        name, _, flags = arguments
        return [] if isinstance(name, int) else [_opening(os.fsdecode(name), flags)]
    if event == "os.rename":
        source, target = _path(arguments[0], arguments[2]), _path(arguments[1], arguments[3])
        return [Effect(Action.MOVE, source, target)] if source and target else []
    action, at, relative_to = _ON_PATHS[event]
    path = _path(arguments[at], *arguments[relative_to : relative_to + 1])
    return [Effect(action, path)] if path else []


def _opening(name: str, flags: int) -> Effect:
    if not flags & (os.O_WRONLY | os.O_RDWR | os.O_CREAT):
        # Imports read thousands of files, for which following links would be slow.
        return Effect(Action.READ, os.path.abspath(name))
    if flags & os.O_APPEND and not flags & os.O_RDWR:
        return Effect(Action.APPEND, os.path.realpath(name))
    return Effect(Action.CREATE if flags & os.O_EXCL else Action.WRITE, os.path.realpath(name))


def _path(name: Any, directory: int | None = None) -> str:
    """Empty if a descriptor hides it. A link in the last place is not followed."""
    if isinstance(name, int) or not (directory in (None, -1) or os.path.isabs(name)):
        return ""
    folder, last = os.path.split(os.path.abspath(os.fsdecode(name)))
    return os.path.join(os.path.realpath(folder), last)
