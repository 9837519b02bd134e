"""Starts a probing process with the options and the environment of this run."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest

from ..._compat import other_plugins
from ..._settings import AUTO_SKIP, STARTUP, Settings
from ..exchange.instructions import Instructions
from ..exchange.ledger import Ledger
from ..planning.model import Carrier, Plan
from ..probing.main import main
from .process import Process

#: Tells a conftest that it is being run for the preflight.
PROBING_VARIABLE = "FIXTURECHECK_PREFLIGHT"


def launch(
    config: pytest.Config,
    settings: Settings,
    plan: Plan,
    ledger: Ledger,
    carriers: list[Carrier],
    events: Path,
    workerinput: dict[str, Any] | None,
) -> Process:
    instructions = Instructions(
        settings=settings,
        ledger=ledger,
        carriers=carriers,
        paths={carrier.tests.path for carrier in carriers} | plan.database_paths,
        events=events,
        arguments=_arguments(config, events.parent),
        plugins=_importable_plugins(config),
        argv=sys.argv,
        import_paths=sys.path,
        workerinput=workerinput,
    )
    return Process(
        main,
        instructions,
        import_paths=config.stash[STARTUP].import_paths,
        cwd=config.invocation_params.dir,
        environment=_environment(workerinput),
    )


def _arguments(config: pytest.Config, folder: Path) -> list[str]:
    ours = ["--fixturecheck-no-preflight", "-o", f"{AUTO_SKIP}=false"]
    # pytest empties this directory. Its parent is shared, as the workers of xdist expect.
    ours += [f"--basetemp={folder}-tmp", *other_plugins.child_arguments(config)]
    if config.getoption("capture", None) == "no":
        ours.append("--capture=fd")  # Or a failure would come without what the fixture printed.
    arguments = list(map(os.fspath, config.invocation_params.args))
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return [*arguments[:end], *ours, *arguments[end:]]


def _importable_plugins(config: pytest.Config) -> list[str]:
    """Those of `pytest.main(plugins=...)`. An object cannot be taken along."""
    plugins = config.invocation_params.plugins or ()
    names = [each.__name__ if isinstance(each, ModuleType) else each for each in plugins]
    return [name for name in names if isinstance(name, str) and name != "__main__"]


def _environment(workerinput: dict[str, Any] | None) -> dict[str, str]:
    environment = {**os.environ, PROBING_VARIABLE: "1", "PYTHONBREAKPOINT": "0"}
    for name in other_plugins.COVERAGE_VARIABLES:
        environment.pop(name, None)
    if workerinput is not None:
        environment.update(
            PYTEST_XDIST_WORKER=workerinput["workerid"],
            PYTEST_XDIST_WORKER_COUNT=str(workerinput["workercount"]),
            PYTEST_XDIST_TESTRUNUID=workerinput["testrunuid"],
        )
    return environment
