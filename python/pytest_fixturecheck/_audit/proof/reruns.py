"""Starts reruns, one after another, with the options and the environment of this run."""

from __future__ import annotations

import contextlib
import json
import os
import pickle
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import pytest

from ..._compat import other_plugins
from ..._compat.audit_process import real_clock
from ..._compat.isolation import interpreter_flags
from ..._processes import kill_group
from ..._settings import AUTO_SKIP, STARTUP, VARIABLES_AT_START
from . import journal
from .child import main, without_group
from .order import Assignment, Order

#: Tells a conftest that it is being run for a proof.
RERUN_VARIABLE = "FIXTURECHECK_AUDIT_RERUN"

_GRACE_SECONDS = 10
# The assignment can only be unpickled once this package can be imported as it was in the parent.
_BOOTSTRAP = """\
import sys
sys.path[:] = filter(None, sys.path)
import pickle
with open(sys.argv[1], "rb") as file:
    sys.path[:], sys.argv[:] = pickle.load(file)
    main, assignment = pickle.load(file)
main(assignment)
"""


class RerunError(Exception):
    """A rerun gave no outcomes. The text says why."""


class Reruns:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self.clock = real_clock()
        # Before a conftest changed it, as that of the rerun will, and before a test leaked into it.
        variables = config.stash.get(VARIABLES_AT_START, os.environ)
        self._environment = {**variables, RERUN_VARIABLE: "1", "PYTHONBREAKPOINT": "0"}
        for name in other_plugins.COVERAGE_VARIABLES:
            self._environment.pop(name, None)
        # By the clock of files, which nothing freezes. It may be as coarse as two seconds.
        with tempfile.TemporaryFile() as file:
            self._start_of_run = os.fstat(file.fileno()).st_mtime - 2
        #: Sentences about files that are not as the audited run left them.
        self.warnings: list[str] = []

    def run(self, order: Order, database_tests: list[str], timeout: float) -> dict[str, str]:
        """The outcome of each test."""
        config = self._config
        folder = Path(tempfile.mkdtemp(prefix="fixturecheck-"))
        assignment = Assignment(
            order,
            database_tests,
            self._arguments(folder),
            self._plugins(),
            folder,
            (str(config.rootpath), str(config.invocation_params.dir)),
            self._start_of_run,
        )
        try:
            self._execute(assignment, timeout)
            if not assignment.outcomes.exists():
                raise RerunError(f"a rerun ended early: {_last_words(folder / 'output')}")
            outcomes: dict[str, str] = json.loads(assignment.outcomes.read_text(encoding="utf-8"))
            return outcomes
        finally:
            if failed := journal.restore(folder):
                self.warnings.append(f"a rerun changed {failed[0]}; its copy is in {folder}")
            else:
                shutil.rmtree(folder, ignore_errors=True)

    def command_for(self, *tests: str) -> str:
        config = self._config
        words = ["pytest"]
        if config.getoption("randomly_seed", None) is not None:
            words += ["-p", "no:randomly"]
        if config.getoption("numprocesses", None):
            words.append("-n0")
        for test in map(without_group, tests):
            path, separator, rest = test.partition("::")
            with contextlib.suppress(ValueError):  # On another Windows drive.
                path = os.path.relpath(config.rootpath / path, config.invocation_params.dir)
            words.append(f"{path}{separator}{rest}")
        return shlex.join(words)

    def _execute(self, assignment: Assignment, timeout: float) -> None:
        file = assignment.folder / "assignment"
        startup = (self._config.stash[STARTUP].import_paths, sys.argv)
        file.write_bytes(pickle.dumps(startup) + pickle.dumps((main, assignment)))
        with (assignment.folder / "output").open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, *interpreter_flags(), "-c", _BOOTSTRAP, str(file)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=self._config.invocation_params.dir,
                env=self._environment,
                start_new_session=True,
            )
        try:
            process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise RerunError(f"a rerun took more than {timeout:.0f}s") from None
        finally:
            _end(process)

    def _arguments(self, folder: Path) -> list[str]:
        ours = ["--fixturecheck-no-preflight", "-o", f"{AUTO_SKIP}=false"]
        ours += [f"--basetemp={folder / 'tmp'}", *other_plugins.child_arguments(self._config)]
        given = list(map(os.fspath, self._config.invocation_params.args))
        end = given.index("--") if "--" in given else len(given)
        return [*given[:end], *ours, *given[end:]]

    def _plugins(self) -> list[str]:
        given = self._config.invocation_params.plugins or ()
        names = (each.__name__ if isinstance(each, ModuleType) else each for each in given)
        return [name for name in names if isinstance(name, str) and name != "__main__"]


def _end(process: subprocess.Popen[bytes]) -> None:
    """Lets it tear its fixtures down, and then ends whatever it has left running."""
    try:
        if process.poll() is None and sys.platform != "win32":
            process.send_signal(signal.SIGINT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)
    finally:
        kill_group(process.pid)
        process.kill()
        process.wait()


def _last_words(output: Path) -> str:
    lines = output.read_text(encoding="utf-8", errors="replace").strip().splitlines()
    errors = [line for line in lines if "error" in line.lower()]
    return (errors or lines or ["it printed nothing"])[-1].strip()[:200]
