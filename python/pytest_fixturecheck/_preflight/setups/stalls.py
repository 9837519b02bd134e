"""Ends a teardown that waits for something that only the test's body would do."""

from __future__ import annotations

import _thread
import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from types import FrameType

import pytest

from ..._settings import TIMEOUT

#: The most that a teardown may take, unless the user has set a limit.
TEARDOWN_SECONDS = 60
#: For one that neither computes nor has asked anything of another process.
_IDLE_SECONDS = 10
#: For one in which every thread waits for another.
_DEADLOCK_SECONDS = 1
_TICK = 0.25


class Stalled(pytest.fail.Exception):  # type: ignore[name-defined,misc]
    #: Whether waiting for it again, in every run, would be felt.
    is_slow = False


@dataclass
class Teardown:
    #: False if it is known to have work that may take long, such as stopping a container.
    may_idle_out: bool
    seconds: float = 0
    idle: float = 0
    deadlocked: float = 0


class Watchdog:
    """Does nothing on Windows, or off the main thread. The supervisor has its own limit."""

    def __init__(self, timeout: float | None) -> None:
        self.teardown: Teardown | None = None
        self._timeout = timeout
        self._due: tuple[Teardown, Stalled] | None = None
        self._main = threading.get_ident()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
            yield
            return
        stop = _thread.allocate_lock()
        stop.acquire()
        # By default this signal is ignored, should a fixture put the default back.
        previous = signal.signal(signal.SIGURG, self._interrupt)
        # `threading` does not list this thread, so a fixture that looks for leaks does not find it.
        _thread.start_new_thread(self._watch, (stop,))
        try:
            yield
        finally:
            stop.release()
            signal.signal(signal.SIGURG, signal.SIG_DFL if previous is None else previous)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        __tracebackhide__ = True
        due, self._due = self._due, None
        if due is not None and due[0] is self.teardown:
            raise due[1]

    def _watch(self, stop: _thread.LockType) -> None:
        # It counts ticks, since a fixture may have frozen the clock.
        used = sum(os.times()[:2])
        while not stop.acquire(timeout=_TICK):
            before, used = used, sum(os.times()[:2])
            if (teardown := self.teardown) is None:
                continue
            teardown.seconds += _TICK
            teardown.idle = teardown.idle + _TICK if used - before < _TICK / 10 else 0
            teardown.deadlocked = teardown.deadlocked + _TICK if self._is_deadlocked() else 0
            if stalled := self._verdict(teardown):
                teardown.seconds = teardown.idle = teardown.deadlocked = 0
                self._due = (teardown, stalled)
                if sys.platform != "win32":
                    signal.pthread_kill(self._main, signal.SIGURG)

    def _verdict(self, teardown: Teardown) -> Stalled | None:
        if self._timeout is not None:
            is_late = teardown.seconds > self._timeout
            return Stalled(f"timed out after {self._timeout:g}s ({TIMEOUT})") if is_late else None
        if teardown.deadlocked > _DEADLOCK_SECONDS:
            return Stalled("waits for something that no thread is going to do")
        has_idled_out = teardown.may_idle_out and teardown.idle > _IDLE_SECONDS
        if not (has_idled_out or teardown.seconds > TEARDOWN_SECONDS):
            return None
        stalled = Stalled(f"timed out after {teardown.seconds:.0f}s ({TIMEOUT})")
        stalled.is_slow = True
        return stalled

    def _is_deadlocked(self) -> bool:
        frames = [
            frame
            for thread, frame in sys._current_frames().items()
            if thread == self._main
            or not str(frame.f_globals.get("__name__")).startswith("pytest_fixturecheck.")
        ]
        return all(map(_waits_for_a_thread, frames))


def _waits_for_a_thread(frame: FrameType) -> bool:
    return (
        frame.f_globals is vars(threading)
        and frame.f_code.co_name in ("wait", "join", "_wait_for_tstate_lock")
        and frame.f_locals.get("timeout") in (None, -1)
    )
