"""Undoes what a rerun does to the user's files.

No list of plugins could name every report and snapshot. So the rerun copies a file just before
Python first changes it, and the audited run puts the copies back.
"""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import sys
import threading
from pathlib import Path
from typing import Any

_WRITING = os.O_WRONLY | os.O_RDWR
#: For each event, the positions of its paths, each with that of the directory it is relative to.
_EVENTS: dict[str, tuple[tuple[int, int | None], ...]] = {
    "open": ((0, None),),
    "os.truncate": ((0, None),),
    "shutil.rmtree": ((0, None),),
    "os.remove": ((0, 1),),
    "os.rmdir": ((0, 1),),
    "os.mkdir": ((0, 2),),
    "os.rename": ((0, 2), (1, 3)),
    "os.symlink": ((1, 2),),
    "os.link": ((1, 3),),
}


class Journal:
    def __init__(self, folder: Path, protected: tuple[str, ...], start_of_run: float) -> None:
        self._folder = os.path.realpath(folder)
        self._protected = tuple(os.path.join(os.path.realpath(each), "") for each in protected)
        self._start_of_run = start_of_run
        self._seen: set[str] = set()
        self._lock = threading.RLock()
        self._is_busy = False
        self._log = os.open(folder / "journal", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        self._start_of_rerun = os.fstat(self._log).st_mtime

    def start(self) -> None:
        sys.addaudithook(self._on_event)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or (event == "open" and not arguments[2] & _WRITING):
            return
        with self._lock:
            if self._is_busy:
                return
            self._is_busy = True
            try:
                for at, base in _EVENTS[event]:
                    path = arguments[at]
                    is_relative = base is not None and arguments[base] not in (None, -1)
                    if not is_relative and not isinstance(path, int):
                        self._save(_resolved(os.fsdecode(path), event), event)
            finally:
                self._is_busy = False

    def _save(self, path: str, event: str) -> None:
        if path.startswith(self._folder) or "__pycache__" in path:
            return
        is_protected = os.path.join(path, "").startswith(self._protected)
        if os.path.isdir(path) and not os.path.islink(path):
            if event in ("shutil.rmtree", "os.rename", "os.rmdir"):
                if is_protected:
                    self._note(path, "directory")
                for name in os.listdir(path):
                    self._save(os.path.join(path, name), event)
        elif path in self._seen:
            return
        elif os.path.islink(path):
            if is_protected:
                self._note(path, "link", os.readlink(path))
        elif not os.path.exists(path):
            if is_protected:
                self._note(path, "absent")
            self._seen.add(path)
        elif os.path.isfile(path) and self._is_the_users(path, is_protected):
            copy = os.path.join(self._folder, f"saved-{os.getpid()}-{len(self._seen)}")
            shutil.copy2(path, copy)
            self._note(path, "file", copy)

    def _is_the_users(self, file: str, is_protected: bool) -> bool:
        status = os.stat(file)
        # Another program of this rerun has made it, such as a lock file that must not come back.
        if min(status.st_mtime, status.st_ctime) > self._start_of_rerun:
            return False
        return is_protected or status.st_mtime >= self._start_of_run

    def _note(self, path: str, state: str, detail: str = "") -> None:
        if path not in self._seen:
            self._seen.add(path)
            os.write(self._log, json.dumps([path, state, detail]).encode() + b"\n")


def _resolved(path: str, event: str) -> str:
    """Writing follows a link at the end of a path, and removing or renaming does not."""
    if event in ("open", "os.truncate"):
        return os.path.realpath(path)
    folder, name = os.path.split(os.path.abspath(path))
    return os.path.join(os.path.realpath(folder), name)


def restore(folder: Path) -> list[str]:
    """Gives the paths that could not be put back."""
    log = folder / "journal"
    lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
    failed = []
    # Backwards, so that the oldest state of a path wins and a directory is empty in its turn.
    for path, state, detail in map(json.loads, reversed(lines)):
        try:
            _put_back(Path(path), state, detail)
        except OSError:
            failed.append(path)
    return failed


def _put_back(path: Path, state: str, detail: str) -> None:
    if state == "absent":
        with contextlib.suppress(OSError):
            path.rmdir() if path.is_dir() and not path.is_symlink() else path.unlink()
    elif state == "directory":
        path.mkdir(parents=True, exist_ok=True)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        if state == "link" or path.is_symlink():
            path.unlink(missing_ok=True)
        if state == "link":
            path.symlink_to(detail)
        else:
            shutil.copy2(detail, path)
