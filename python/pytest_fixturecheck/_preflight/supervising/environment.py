"""The environment of a probing process, whose own conftests and plugins will change it again."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

import pytest

from ..._compat.other_plugins import COVERAGE_VARIABLES
from ..._settings import PROBING_VARIABLE, VARIABLES_AT_START


def environment_for(
    config: pytest.Config, workerinput: dict[str, Any] | None
) -> tuple[dict[str, str], dict[str, str | None]]:
    """What the process starts with, and what this run has changed since its own start."""
    ours = {PROBING_VARIABLE: "1", "PYTHONBREAKPOINT": "0"}
    if workerinput is None:
        first = _variables_of_command(config) or config.stash[VARIABLES_AT_START]
    else:
        # A worker, too, inherits them from a controller that has loaded the conftests.
        first = dict(os.environ)
        ours.update(
            PYTEST_XDIST_WORKER=workerinput["workerid"],
            PYTEST_XDIST_WORKER_COUNT=str(workerinput["workercount"]),
            PYTEST_XDIST_TESTRUNUID=workerinput["testrunuid"],
        )
    names = (first.keys() | os.environ.keys()) - {*COVERAGE_VARIABLES, *ours}
    changed = {
        name: os.environ.get(name) for name in names if first.get(name) != os.environ.get(name)
    }
    return {name: first[name] for name in names & first.keys()} | ours, changed


def _variables_of_command(config: pytest.Config) -> dict[str, str] | None:
    """Linux keeps them as they were before any plugin was imported.

    They will do only if pytest is the command: a script may have set more before it called pytest.
    """
    arguments = list(config.invocation_params.args)
    program = sys.orig_argv[: len(sys.orig_argv) - len(arguments)][-1:]
    is_command = [Path(each).name for each in program] in (["pytest"], ["py.test"])
    if not is_command or sys.orig_argv[len(sys.orig_argv) - len(arguments) :] != arguments:
        return None
    try:
        entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
    except OSError:
        return None
    variables = dict(entry.split("=", 1) for entry in entries if "=" in entry[1:])
    loaded = config.stash[VARIABLES_AT_START]
    # These differ in a run inside a test, under a wrapper, or once a process title is set.
    marks = ("PYTEST_CURRENT_TEST", "COVERAGE_RUN", "PATH")
    return variables if all(variables.get(name) == loaded.get(name) for name in marks) else None
