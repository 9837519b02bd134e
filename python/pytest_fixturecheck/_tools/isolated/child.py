"""The processes behind `run_isolated`: a run, and the helper that forks runs."""

from __future__ import annotations

import contextlib
import gc
import importlib
import io
import json
import os
import select
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import TypedDict

import pytest

from ..._compat.isolation import exit_without_cleanup, refresh_imported_plugins
from ..._processes import kill_group
from .results import Recorder

#: Variables that would bring the user's code or options into the warm-up.
_NOT_IN_WARM_UP = ("PYTEST_ADDOPTS", "PYTEST_PLUGINS", "DJANGO_SETTINGS_MODULE")


class Job(TypedDict):
    args: list[str]
    cwd: str
    environment: dict[str, str]
    timeout: float | None
    #: A temporary directory, which holds the next two.
    scratch: str
    output: str
    reports: str


def run(job: Job) -> int:
    """Be the run `job`, as `python -m pytest` in its directory would."""
    with open(job["output"], "ab") as output, open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)
    os.chdir(job["cwd"])
    os.environ.clear()
    os.environ.update(job["environment"])
    sys.path.insert(0, job["cwd"])
    sys.argv = ["pytest", *job["args"]]
    refresh_imported_plugins()
    importlib.invalidate_caches()
    tempfile.tempdir = None
    # Cached bytecode passes for current if a file is replaced, within a second, by one of the
    # same size.
    sys.dont_write_bytecode = True
    with open(job["reports"], "w", encoding="utf-8") as reports:
        return int(pytest.main(job["args"], plugins=[Recorder(reports)]))


def run_from_stdin() -> None:
    sys.exit(run(json.load(sys.stdin)))


def serve() -> None:
    """Fork a run for each line of standard input, and answer with how it ended."""
    jobs, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    with open(os.devnull, "w") as nothing:
        os.dup2(nothing.fileno(), 1)
    _warm_up()
    print(json.dumps(None), file=answers, flush=True)
    for line in jobs:
        job: Job = json.loads(line)
        pid = os.fork()
        if pid == 0:
            os.setsid()
            jobs.close()
            answers.close()
            exit_without_cleanup(run(job))
        ending = _wait(pid, job["timeout"], jobs.fileno())
        if _has_gone(jobs.fileno(), wait=0):
            # A caller that was killed could not clean up.
            shutil.rmtree(job["scratch"], ignore_errors=True)
            return
        print(json.dumps(ending), file=answers, flush=True)


def _warm_up() -> None:
    """Run pytest once, which imports the installed plugins and all that a run needs late."""
    for name in _NOT_IN_WARM_UP:
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "pytest.ini").touch()
        os.chdir(directory)
        # A run may turn off the plugin that fails here. If not, it shows the error itself.
        with contextlib.suppress(Exception):
            pytest.main(["--collect-only", directory])
        os.chdir(os.sep)
    # A run's garbage collections then skip these objects, and leave their pages shared.
    gc.collect()
    gc.freeze()


def _has_gone(caller: int, wait: float) -> bool:
    """The caller sends nothing during a run, so its pipe is readable only once it is closed."""
    return bool(select.select([caller], [], [], wait)[0])


def _wait(pid: int, timeout: float | None, caller: int) -> tuple[int, bool]:
    """The exit code of the run, and whether it was cut short. Ends whatever it started."""
    deadline = float("inf") if timeout is None else time.monotonic() + timeout
    ended = status = 0
    while not ended and time.monotonic() < deadline and not _has_gone(caller, wait=0.002):
        ended, status = os.waitpid(pid, os.WNOHANG)
    kill_group(pid)
    if not ended:
        os.kill(pid, signal.SIGKILL)  # It may not lead its group yet.
        _, status = os.waitpid(pid, 0)
    return os.waitstatus_to_exitcode(status), not ended
