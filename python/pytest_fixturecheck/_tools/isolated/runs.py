"""The caller's side of `run_isolated`."""

from __future__ import annotations

import atexit
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from ..._processes import kill_group
from .child import Job
from .results import IsolatedRun, read_tests

#: Variables that take effect when Python starts, or that decide which plugins are imported.
_READ_AT_START = ("PYTHON", "PYTEST_DISABLE_PLUGIN_AUTOLOAD", "LC_", "LANG", "TZ", "LD_", "DYLD_")


def run_isolated(
    args: Sequence[str | os.PathLike[str]] = (),
    *,
    cwd: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
) -> IsolatedRun:
    """Run pytest with `args` in `cwd`, in a process that shares nothing with other runs.

    After `timeout` seconds the run is killed, and the result holds what it had done by then.
    """
    if isinstance(args, str | bytes | os.PathLike):
        raise TypeError(f"run_isolated takes a list of arguments, as in [{args!r}]")
    directory = os.path.abspath(os.curdir if cwd is None else cwd)
    if not os.path.isdir(directory):
        raise NotADirectoryError(f"cwd is not a directory: {directory}")
    if timeout is not None and not timeout > 0:
        raise ValueError(f"timeout must be a positive number of seconds or None, not {timeout}")

    with tempfile.TemporaryDirectory(prefix="fixturecheck-", ignore_cleanup_errors=True) as scratch:
        output, reports = Path(scratch, "output"), Path(scratch, "reports")
        output.touch()
        reports.touch()
        job = Job(
            args=[os.fsdecode(argument) for argument in args],
            cwd=directory,
            environment={k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"},
            timeout=timeout,
            scratch=scratch,
            output=str(output),
            reports=str(reports),
        )
        exit_code, timed_out = _helpers.run(job) if _can_fork() else _run_in_new_process(job)
        cause = f"timed out after {timeout} s" if timed_out else f"ended with exit code {exit_code}"
        return IsolatedRun(
            exit_code=exit_code,
            tests=read_tests(reports, unfinished=f"the run {cause} during this test"),
            output=output.read_text(encoding="utf-8", errors="replace"),
            timed_out=timed_out,
        )


def _can_fork() -> bool:
    # Python resolves a relative entry as it starts, and the helper starts in no run's directory.
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    return hasattr(os, "fork") and (entries == [""] or all(map(os.path.isabs, entries)))


def _command(function: str) -> list[str]:
    # With `-c`, the current directory would shadow pytest and all that it imports.
    code = (
        "import sys; sys.path = [entry for entry in sys.path if entry]; "
        f"from {Job.__module__} import {function}; {function}()"
    )
    return [sys.executable, "-c", code]


def _run_in_new_process(job: Job) -> tuple[int, bool]:
    with (
        open(job["output"], "ab") as output,
        subprocess.Popen(
            _command("run_from_stdin"),
            cwd=job["cwd"],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        ) as process,
    ):
        timed_out = False
        try:
            process.communicate(json.dumps(job).encode(), timeout=job["timeout"])
        except subprocess.TimeoutExpired:
            timed_out = True
        finally:
            kill_group(process.pid)
            process.kill()
        return process.wait(), timed_out


def _start_settings() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name.startswith(_READ_AT_START)}


class _Helper:
    """A process that has pytest and its plugins loaded, and forks one run at a time."""

    def __init__(self) -> None:
        self.settings = _start_settings()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - `close` closes it
        # In a session of its own, where a Ctrl-C meant for the caller does not reach it.
        self._process = subprocess.Popen(
            _command("serve"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        self._ready = False

    def is_usable(self) -> bool:
        return self._process.poll() is None and self.settings == _start_settings()

    def run(self, job: Job) -> tuple[int, bool]:
        assert self._process.stdin is not None
        if not self._ready:
            self._answer()
            self._ready = True
        self._process.stdin.write(json.dumps(job).encode() + b"\n")
        self._process.stdin.flush()
        exit_code, timed_out = json.loads(self._answer())
        return exit_code, timed_out

    def _answer(self) -> bytes:
        assert self._process.stdout is not None
        if line := self._process.stdout.readline():
            return line
        self._errors.seek(0)
        errors = self._errors.read().decode(errors="replace")
        raise RuntimeError(
            f"the helper process of run_isolated ended with code {self._process.wait()}\n{errors}"
        )

    def close(self) -> None:
        """At the end of its input, the helper kills its run and exits."""
        self.disown()
        self._process.wait()

    def disown(self) -> None:
        for file in (self._process.stdin, self._process.stdout, self._errors):
            with contextlib.suppress(OSError):
                assert file is not None
                file.close()


class _Helpers:
    """The helpers of this process: one for each thread that has a run going."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Helper] = []
        self._started = False

    def run(self, job: Job) -> tuple[int, bool]:
        helper = self._take()
        try:
            ending = helper.run(job)
        except BaseException:
            helper.close()
            raise
        with self._lock:
            self._idle.append(helper)
        return ending

    def _take(self) -> _Helper:
        with self._lock:
            if not self._started:
                self._started = True
                atexit.register(self._close)
                os.register_at_fork(after_in_child=self._disown)
            while self._idle:
                helper = self._idle.pop()
                if helper.is_usable():
                    return helper
                helper.close()
        return _Helper()

    def _close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _disown(self) -> None:
        """A forked caller must neither talk to its parent's helpers nor keep them alive."""
        self._lock = threading.Lock()
        while self._idle:
            self._idle.pop().disown()


_helpers = _Helpers()
