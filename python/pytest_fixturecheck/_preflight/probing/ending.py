"""Ends a probing process before any plugin or conftest can take it for a finished run."""

from __future__ import annotations

import _thread
import contextlib
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

import pytest

from ..._compat.isolation import forget_exit_handlers, run_exit_handlers
from ..._finalizing import run_all
from ..._processes import kill_group
from ..effects.undo import undo_process
from ..exchange.events import EventWriter, GaveUp
from ..exchange.instructions import GRACE_SECONDS
from ..setups.warden import Warden

_END_OF_RUN_HOOKS = frozenset(
    (
        "pytest_internalerror",
        "pytest_keyboard_interrupt",
        "pytest_sessionfinish",
        "pytest_unconfigure",
    )
)


class Ending:
    def __init__(self, events: EventWriter, warden: Warden, journals: Path) -> None:
        self._events = events
        self._warden = warden
        self._journals = journals
        self._parent = os.getppid()
        self._is_told_to_stop = False
        #: What fixtures have put off until the end. None before the first probe.
        self._cleanups: list[Callable[[], object]] | None = None
        self._stop_when_told()

    def pytest_addoption(self, pluginmanager: pytest.PytestPluginManager) -> None:
        # No implementation of a hook can be sure to come first, but a monitor does.
        pluginmanager.add_hookcall_monitoring(self._before_hook, lambda *args: None)

    def begin_probes(self, config: pytest.Config) -> None:
        """What start-up has put off until the end belongs to the real run."""
        forget_exit_handlers()
        self._cleanups = []
        vars(config)["add_cleanup"] = self._cleanups.append

    def _before_hook(self, name: str, _: object, arguments: Mapping[str, Any]) -> None:
        if name in _END_OF_RUN_HOOKS:
            error = arguments["excinfo"].value if "excinfo" in arguments else sys.exc_info()[1]
            if error is not None and not self._is_told_to_stop:
                lines = traceback.format_exception_only(error)
                self._events.send(GaveUp(lines[-1].strip().partition("\n")[0]))
            self.end_process(1)

    def end_process(self, status: int = 0) -> NoReturn:
        """An ordinary exit would also wait for threads that only a test's body stops."""
        try:
            if self._cleanups is not None:
                with contextlib.suppress(Exception):
                    run_all(self._cleanups)
                run_exit_handlers()
            for process in self._warden.processes:
                # One that has a group of its own would outlive ours.
                if process.pid is not None and process.poll() is None:
                    kill_group(process.pid)
            sys.stdout.flush()
        finally:
            if self._is_told_to_stop:
                self._end_process_group()
            os._exit(status)

    def _stop_when_told(self) -> None:
        """Interrupts this process when its input closes, as it does if the parent is killed."""
        lifeline = os.dup(0)
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        main_thread = threading.get_ident()

        def watch() -> None:
            os.read(lifeline, 1)
            self._is_told_to_stop = True
            if sys.platform == "win32":
                _thread.interrupt_main()
            else:  # Unlike `interrupt_main`, a real signal also ends a blocking call.
                signal.pthread_kill(main_thread, signal.SIGINT)
            time.sleep(GRACE_SECONDS)
            self._end_process_group()

        # `threading` does not list this thread, so a fixture that looks for leaks does not find it.
        _thread.start_new_thread(watch, ())

    def _end_process_group(self) -> NoReturn:
        """A parent that was killed can neither put files back nor end what is left running."""
        try:
            if os.getppid() != self._parent:
                self._warden.close()
                undo_process(self._journals)
        finally:
            kill_group(os.getpid())
            os._exit(1)
