"""Decides which effects of a setup without a body may stay.

What the project's own fixtures do stays, unless their teardown stops half way. What anything else
writes is a record of a test that never ran, and is undone.
"""

from __future__ import annotations

import builtins
import contextlib
import io
import itertools
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._compat.isolation import process_being_started
from ..._compat.other_plugins import RECORDERS
from ..._compat.probing import inside_finalizer
from ..effects.journal import Journal
from ..effects.observer import Action, Effect, Observer
from ..effects.undo import SET_UP, SHARED, undo_fixture
from ..planning.owners import Owner
from .attempt import MightHarm
from .stalls import Teardown

_CACHES = ("~/.cache", "~/Library/Caches")


@dataclass(eq=False)
class Lifetime:
    """One setup of a fixture, and its teardown."""

    name: str
    owner: Owner
    is_wide: bool
    #: Set for a plugin's fixture that may not reach beyond files, which could not be undone.
    confined_plugin: str | None
    may_reach_out_in_setup: bool
    journal: Journal | None = None
    teardown: Teardown | None = None
    has_reached_out: bool = False
    has_started_process: bool = False


class Warden:
    def __init__(self, journals: Path, root: Path, *, is_probing: bool) -> None:
        """In the user's own run, hooks and wide fixtures live on, and need what they write."""
        journals.mkdir(exist_ok=True)
        #: The fixtures whose code is running, the innermost last.
        self.active: list[Lifetime] = []
        #: Those that hooks and imports have started. Their end-of-run hooks will not stop them.
        self.processes: list[subprocess.Popen[Any]] = []
        self._journals = journals
        self._is_probing = is_probing
        self._since = journals.stat().st_ctime_ns
        self._shared = Journal(journals / SHARED, self._since)
        self._numbers = itertools.count()
        self._ignored = _ignored_folders(journals, root)
        self._observer = Observer(self._see)
        self._open = builtins.open
        vars(builtins)["open"] = vars(io)["open"] = self._opener = self._open_or_divert

    def close(self) -> None:
        self._observer.close()
        for namespace in (vars(builtins), vars(io)):
            if namespace["open"] is self._opener:
                namespace["open"] = self._open

    def ignore(self, folder: Path) -> None:
        self._ignored += (os.path.join(os.path.realpath(folder), ""),)

    def mark_as_set_up(self, lifetime: Lifetime) -> None:
        if lifetime.journal is not None:
            with self._unobserved():
                (lifetime.journal.folder / SET_UP).touch()

    def settle(self, lifetime: Lifetime, *, undo: bool) -> Path | None:
        """Ends the journal of one of the project's fixtures. See `undo_fixture`."""
        journal, lifetime.journal = lifetime.journal, None
        with self._unobserved():
            if journal is not None and undo:
                return undo_fixture(journal.folder)
            if journal is not None:
                journal.discard()
        return None

    @contextlib.contextmanager
    def _unobserved(self) -> Iterator[None]:
        was_paused, self._observer.is_paused = self._observer.is_paused, True
        try:
            with contextlib.suppress(OSError):  # A fixture may have replaced the file system.
                yield
        finally:
            self._observer.is_paused = was_paused

    def _see(self, effect: Effect) -> None:
        __tracebackhide__ = True
        lifetime = self.active[-1] if self.active else None
        if effect.action in (Action.START_PROCESS, Action.CONTACT):
            self._reach_out(effect.action, lifetime)
        elif effect.action is Action.READ or self._is_ignored(effect.destination or effect.path):
            return
        elif self._is_false_record(lifetime) or _cleans_up_early(effect, lifetime):
            self._shared.before(effect)
        else:
            if effect.action is not Action.CREATE or not os.path.lexists(effect.path):
                for path in filter(None, effect[1:]):
                    self._shared.release(str(path))
            # A log is no remains of a setup.
            if (
                lifetime
                and lifetime.owner is not Owner.FRAMEWORK
                and effect[0] is not Action.APPEND
            ):
                self._journal_of(lifetime).before(effect)

    def _journal_of(self, lifetime: Lifetime) -> Journal:
        if lifetime.journal is None:
            lifetime.journal = Journal(self._journals / str(next(self._numbers)), self._since)
        return lifetime.journal

    def _is_ignored(self, path: str) -> bool:
        return "__pycache__" in path or os.path.join(path, "").startswith(self._ignored)

    def _is_false_record(self, lifetime: Lifetime | None) -> bool:
        if lifetime is None:
            return self._is_probing and not inside_finalizer()
        if lifetime.owner is Owner.FRAMEWORK:
            return False
        if _inside_recorder():
            return True
        if lifetime.teardown is not None:
            # It may be putting back what its process took away, which we have not seen.
            return lifetime.owner is not Owner.PROJECT and not lifetime.has_started_process
        is_passing = self._is_probing or not lifetime.is_wide
        return lifetime.owner is Owner.INSTALLED_PLUGIN and is_passing

    def _reach_out(self, action: Action, lifetime: Lifetime | None) -> None:
        __tracebackhide__ = True
        if lifetime is None:
            self.processes += filter(None, [process_being_started()])
            return
        is_setup = lifetime.teardown is None
        # A teardown with nothing to clean up out there could only be reporting.
        is_allowed = lifetime.may_reach_out_in_setup if is_setup else lifetime.has_reached_out
        if lifetime.confined_plugin and not is_allowed:
            raise MightHarm(
                f"'{lifetime.name}', from {lifetime.confined_plugin}, "
                "starts a process or a connection (--fixturecheck probes it)"
            )
        lifetime.has_reached_out = True
        lifetime.has_started_process |= action is Action.START_PROCESS
        if lifetime.teardown is not None:
            lifetime.teardown.may_idle_out = False

    def _open_or_divert(self, file: Any, mode: str = "r", *args: Any, **kwargs: Any) -> Any:
        """Cutting a log back afterwards would lose what other programs have added meanwhile."""
        __tracebackhide__ = True
        if mode in ("a", "at", "ab") and not isinstance(file, int) and self._is_diverted(file):
            file = self._journals / "diverted"
        return self._open(file, mode, *args, **kwargs)

    def _is_diverted(self, file: Any) -> bool:
        if not self._observer.is_listening:
            return False
        path = os.path.realpath(os.fsdecode(file))
        return (
            os.path.isfile(path)
            and not (self._is_ignored(path) or self._shared.is_new(path))
            and self._is_false_record(self.active[-1] if self.active else None)
        )


def _cleans_up_early(effect: Effect, lifetime: Lifetime | None) -> bool:
    """What was there before the probes, the real run may need. It will remove that in its turn."""
    if lifetime is None or lifetime.owner is not Owner.PROJECT or lifetime.has_reached_out:
        return False
    return lifetime.teardown is not None and effect.action in (Action.REMOVE, Action.REMOVE_TREE)


def _inside_recorder() -> bool:
    frame = sys._getframe().f_back
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        # Only while it saves: as a decorator, a recorder is also above the fixture's own code.
        if module.partition(".")[0] in RECORDERS and frame.f_code.co_name in ("_save", "serialize"):
            return True
        frame = frame.f_back
    return False


def _ignored_folders(journals: Path, root: Path) -> tuple[str, ...]:
    """Our own, the system's, and caches that other programs share."""
    shared = [*map(os.path.expanduser, _CACHES), os.environ.get("XDG_CACHE_HOME"), sys.prefix]
    folders = [journals.parent, sys.pycache_prefix, "/dev/fd", "/proc", "/sys", *shared]
    paths = [Path(os.path.realpath(folder)) for folder in folders if folder]
    return tuple(os.path.join(path, "") for path in paths if not root.is_relative_to(path))
