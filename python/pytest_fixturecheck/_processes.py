"""Ending a process together with all that it has started."""

import contextlib
import os
import signal
import sys


def kill_group(leader: int) -> None:
    """Does nothing on Windows, which has no such groups."""
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)
