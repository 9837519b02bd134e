"""The private state of Python, pytest and other plugins that a child process has to touch."""

from __future__ import annotations

import atexit
import contextlib
import gc
import io
import os
import subprocess
import sys
import threading
import weakref
from typing import Any, NoReturn

import pytest

_BUFFERED_FILES = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)


def refresh_imported_plugins() -> None:
    """Update what plugins noted about the process when they were imported."""
    # xdist starts its workers with this path.
    frozen = getattr(sys.modules.get("xdist.plugin"), "_sys_path", None)
    if frozen is not None:
        frozen[:] = sys.path
    # Hypothesis would keep the examples of all runs in one directory.
    hypothesis = sys.modules.get("hypothesis.configuration")
    if hypothesis is not None:
        directory = os.environ.get("HYPOTHESIS_STORAGE_DIRECTORY") or ".hypothesis"
        hypothesis.set_hypothesis_home_dir(os.path.abspath(directory))


def keep_cache_in_memory() -> None:
    written: dict[str, object] = {}
    cache: Any = pytest.Cache
    read = cache.get
    cache.get = lambda self, key, default: (
        written[key] if key in written else read(self, key, default)
    )
    cache.set = lambda self, key, value: written.__setitem__(key, value)


def interpreter_flags() -> list[str]:
    """The options that this Python was started with, such as `-O` and `-X dev`."""
    flags: list[str] = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
    return flags


def forget_exit_handlers() -> None:
    """Only those that are registered from now on will run."""
    atexit._clear()
    finalize: Any = weakref.finalize
    for finalizer in list(finalize._registry):
        finalizer.atexit = False
    finalize._registered_with_atexit = False


def process_being_started() -> subprocess.Popen[Any] | None:
    """For a listener to audit events, which do not carry the object."""
    frame = sys._getframe().f_back
    while frame is not None and frame.f_code.co_name != "_execute_child":
        frame = frame.f_back
    return None if frame is None else frame.f_locals.get("self")


def run_exit_handlers() -> None:
    atexit._run_exitfuncs()


def exit_without_cleanup(code: int) -> NoReturn:
    """Exit as Python does, but without the slow unloading of every module."""
    threading._shutdown()  # type: ignore[attr-defined]
    run_exit_handlers()
    # The list lacks the frozen objects of the helper, and so holds what the run has left open.
    left_open = [each for each in gc.get_objects() if type(each) in _BUFFERED_FILES]
    for file in (*left_open, sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            file.flush()
    os._exit(code)
