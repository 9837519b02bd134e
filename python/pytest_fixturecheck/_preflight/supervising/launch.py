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
from .environment import environment_for
from .process import Process

JOURNALS = "journals"


def launch(
    config: pytest.Config,
    settings: Settings,
    plan: Plan,
    ledger: Ledger,
    carriers: list[Carrier],
    events: Path,
    workerinput: dict[str, Any] | None,
) -> Process:
    environment, changed_variables = environment_for(config, workerinput)
    instructions = Instructions(
        settings=settings,
        ledger=ledger,
        carriers=carriers,
        paths={carrier.tests.path for carrier in carriers} | {*plan.database_tests.values()},
        database_tests=set(plan.database_tests),
        events=events,
        journals=events.parent / JOURNALS,
        arguments=_arguments(config, events.parent),
        plugins=_importable_plugins(config),
        argv=sys.argv,
        import_paths=sys.path,
        changed_variables=changed_variables,
        has_input=workerinput is None and config.getoption("capture", "no") in ("no", "tee-sys"),
        workerinput=workerinput,
    )
    return Process(
        main,
        instructions,
        import_paths=config.stash[STARTUP].import_paths,
        cwd=config.invocation_params.dir,
        environment=environment,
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
