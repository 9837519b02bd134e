"""What files were like before they were changed. It is kept on disk, to outlast a crash."""

from __future__ import annotations

import contextlib
import enum
import os
import pickle
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .observer import Action, Effect

_ENTRIES = "entries"
#: Copies may take this much. Beyond it, a file is saved only if a hard link can do it.
_COPIED_BYTES = 256 << 20


class State(enum.Enum):
    ABSENT = enum.auto()
    #: Absent, and all that comes to be in it is new as well.
    ABSENT_TREE = enum.auto()
    FILE = enum.auto()
    SYMLINK = enum.auto()
    DIRECTORY = enum.auto()
    #: It is not ours to put back.
    RELEASED = enum.auto()
    #: It was changed, and what it held before is not known.
    UNSAVED = enum.auto()


class Entry(NamedTuple):
    state: State
    #: The path of a copy, or the target of a symbolic link.
    content: str = ""
    #: The path of a hard link. Whoever has the file open goes on writing to that very file.
    link: str = ""


class Journal:
    def __init__(self, folder: Path, since: int) -> None:
        """A file that has changed after the time `since` is no original, and is not saved."""
        self.folder = folder
        self._since = since
        self._entries: dict[str, Entry] = {}
        self._copied = 0
        #: A directory's own time changes with its members, so it is read before they do.
        self._old_directories: set[str] = set()

    def is_new(self, path: str) -> bool:
        return self._state(path) in (State.ABSENT, State.ABSENT_TREE)

    def before(self, effect: Effect) -> None:
        action, path, destination = effect
        self._date_parent(path)
        if action is Action.MOVE:
            self._before_move(path, destination)
        elif action is Action.REMOVE_TREE:
            for member in _tree(path):
                self._save(member, is_kept_whole=True)
        elif not os.path.lexists(path):
            if action is not Action.REMOVE and path not in self._entries:
                is_tree = action is Action.CREATE_TEMPORARY_TREE
                self._note(path, Entry(State.ABSENT_TREE if is_tree else State.ABSENT))
        elif action in (Action.WRITE, Action.REMOVE):
            self._save(path, is_kept_whole=action is Action.REMOVE)

    def release(self, path: str) -> None:
        self._date_parent(path)
        if path not in self._entries:
            self._entries[path] = Entry(State.RELEASED)
        elif self._state(path) is not State.RELEASED:
            self._note(path, Entry(State.RELEASED))

    def discard(self) -> None:
        if self._entries:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _date_parent(self, path: str) -> None:
        parent = os.path.dirname(path)
        with contextlib.suppress(OSError):
            if os.stat(parent).st_ctime_ns <= self._since:
                self._old_directories.add(parent)

    def _before_move(self, source: str, destination: str) -> None:
        members = list(_tree(source))
        for member in members:
            self._save(member, is_kept_whole=False)
        if any(self._state(member) in (State.UNSAVED, State.RELEASED) for member in members):
            self.release(destination)  # It may be the only copy.
        elif os.path.lexists(destination):
            self._save(destination, is_kept_whole=True)
        elif members and destination not in self._entries:
            self._note(destination, Entry(State.ABSENT_TREE))

    def _state(self, path: str) -> State | None:
        return self._entries[path].state if path in self._entries else None

    def _save(self, path: str, *, is_kept_whole: bool) -> None:
        if path in self._entries:
            return
        status = os.lstat(path)
        if status.st_ctime_ns > self._since and path not in self._old_directories:
            self._note(path, Entry(State.UNSAVED))
        elif stat.S_ISDIR(status.st_mode):
            self._note(path, Entry(State.DIRECTORY))
        elif stat.S_ISLNK(status.st_mode):
            self._note(path, Entry(State.SYMLINK, os.readlink(path)))
        elif stat.S_ISREG(status.st_mode):
            self._note(path, self._keep(path, status.st_size, is_kept_whole))

    def _keep(self, path: str, size: int, is_kept_whole: bool) -> Entry:
        self.folder.mkdir(parents=True, exist_ok=True)
        copy = str(self.folder / str(len(self._entries)))
        link = f"{copy}-link"
        try:
            os.link(path, link)
        except OSError:  # As on another file system.
            link = ""
        if link and is_kept_whole:
            return Entry(State.FILE, link, link)
        if self._copied + size > _COPIED_BYTES:
            return Entry(State.UNSAVED)
        self._copied += size
        try:
            return Entry(State.FILE, shutil.copy2(path, copy), link)
        except OSError:
            return Entry(State.UNSAVED)

    def _note(self, path: str, entry: Entry) -> None:
        self._entries[path] = entry
        self.folder.mkdir(parents=True, exist_ok=True)
        with open(self.folder / _ENTRIES, "ab") as file:
            file.write(pickle.dumps((path, entry)))


def read_entries(folder: Path) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    try:
        with open(folder / _ENTRIES, "rb") as file:
            while True:
                path, entries[path] = pickle.load(file)
    except (OSError, EOFError, pickle.UnpicklingError):
        return entries


def _tree(path: str) -> Iterator[str]:
    if os.path.lexists(path):
        yield path
    if os.path.isdir(path) and not os.path.islink(path):
        for folder, folders, files in os.walk(path):
            yield from (os.path.join(folder, name) for name in (*folders, *files))
