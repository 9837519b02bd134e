"""Puts files back as a journal has them."""

from __future__ import annotations

import contextlib
import filecmp
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from .journal import Entry, State, read_entries

_ORIGINALS = (State.FILE, State.SYMLINK, State.DIRECTORY)
#: The journals of one process. The other folders beside this one are those of single fixtures.
SHARED = "shared"
#: Beside the journal of a fixture whose setup has ended.
SET_UP = "set-up"


def restore(entries: Mapping[str, Entry]) -> bool:
    """Puts back what existed, and says whether all of it could be."""
    is_complete = True
    for path, entry in entries.items():
        try:
            if entry.state in _ORIGINALS:
                _restore(path, entry)
        except OSError:
            is_complete = False
    return is_complete


def _restore(path: str, entry: Entry) -> None:
    os.makedirs(path if entry.state is State.DIRECTORY else os.path.dirname(path), exist_ok=True)
    if entry.state is State.DIRECTORY:
        return
    if os.path.islink(path):
        os.remove(path)
    if entry.state is State.SYMLINK:
        Path(path).unlink(missing_ok=True)
        os.symlink(entry.content, path)
        return
    if entry.link and not (os.path.exists(path) and os.path.samefile(path, entry.link)):
        os.link(entry.link, f"{entry.link}-back")
        os.replace(f"{entry.link}-back", path)
    if not (os.path.exists(path) and filecmp.cmp(entry.content, path, shallow=False)):
        shutil.copy2(entry.content, path)


def undo(folder: Path) -> None:
    """Undoes all that the journal in `folder` holds."""
    entries = read_entries(folder)
    if restore(entries):
        for path, entry in reversed(entries.items()):
            _remove(path, entry)
    shutil.rmtree(folder, ignore_errors=True)


def undo_fixture(folder: Path) -> Path | None:
    """Undoes what one fixture did. Returns where the files that it made are now, if anywhere.

    They are not deleted: one may be the backup of something that the journal has not seen.
    """
    entries = read_entries(folder)
    attic = None
    is_whole = all(entry.state is not State.UNSAVED for entry in entries.values())
    if is_whole and restore(entries):
        for number, (path, entry) in enumerate(reversed(entries.items())):
            with contextlib.suppress(OSError):
                if _is_new_content(path, entry):
                    attic = attic or Path(tempfile.mkdtemp(prefix="fixturecheck-remains-"))
                    shutil.move(path, attic / f"{number}-{os.path.basename(path)}")
                else:
                    _remove(path, entry)
    shutil.rmtree(folder, ignore_errors=True)
    return attic


def undo_process(journals: Path) -> list[Path]:
    """For a process that has ended, however it did. Returns what `undo_fixture` does."""
    not_torn_down = sorted(journals.glob(f"*/{SET_UP}"), key=lambda path: -int(path.parent.name))
    attics = [undo_fixture(path.parent) for path in not_torn_down]
    undo(journals / SHARED)
    return list(filter(None, attics))


def _is_new_content(path: str, entry: Entry) -> bool:
    if entry.state not in (State.ABSENT, State.ABSENT_TREE) or os.path.islink(path):
        return False
    return bool(os.listdir(path) if os.path.isdir(path) else os.path.getsize(path))


def _remove(path: str, entry: Entry) -> None:
    if entry.state not in (State.ABSENT, State.ABSENT_TREE):
        return
    with contextlib.suppress(OSError):
        if os.path.islink(path) or not os.path.isdir(path):
            os.remove(path)
        elif entry.state is State.ABSENT_TREE:
            shutil.rmtree(path)
        else:
            os.rmdir(path)
