"""The private state of Python and of other plugins that a forked run has to touch."""

from __future__ import annotations

import atexit
import contextlib
import gc
import io
import os
import sys
import threading
from typing import NoReturn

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


def exit_without_cleanup(code: int) -> NoReturn:
    """Exit as Python does, but without the slow unloading of every module."""
    threading._shutdown()  # type: ignore[attr-defined]
    atexit._run_exitfuncs()
    # The list lacks the frozen objects of the helper, and so holds what the run has left open.
    left_open = [each for each in gc.get_objects() if type(each) in _BUFFERED_FILES]
    for file in (*left_open, sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            file.flush()
    os._exit(code)
