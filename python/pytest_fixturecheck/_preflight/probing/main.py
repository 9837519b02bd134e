"""The start of a probing process: the user's own pytest run, kept from leaving traces."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Generator
from pathlib import Path

import pytest

from ..._compat.isolation import keep_cache_in_memory
from ..._compat.other_plugins import QUIET_OPTIONS, set_options
from ..exchange.events import EventWriter
from ..exchange.instructions import Instructions
from ..setups.warden import Warden
from .ending import Ending
from .finder import CarrierFinder
from .loop import ProbeLoop


def main(instructions: Instructions) -> None:
    sys.argv[:] = instructions.argv
    keep_cache_in_memory()
    gc.disable()
    events = EventWriter(instructions.events)
    warden = Warden(instructions.journals, Path.cwd(), is_probing=True)
    # All processes of one preflight share this folder, and pytest's temporary ones are in it.
    warden.ignore(instructions.events.parents[1])
    ending = Ending(events, warden, instructions.journals)
    finder = CarrierFinder(instructions, events)
    loop = ProbeLoop(instructions, events, finder, warden, ending)
    plugins = [*instructions.plugins, ending, _Isolation(instructions, loop), finder]
    try:
        status = pytest.main(instructions.arguments, plugins)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        status = 1
    ending.end_process(status)


class _Isolation:
    """Switches the user's reports off, and narrows collection to the files that are needed."""

    def __init__(self, instructions: Instructions, loop: ProbeLoop) -> None:
        self._loop = loop
        self._instructions = instructions
        self._variables_at_start = dict(os.environ)
        self._paths = {
            each for path in map(Path, instructions.paths) for each in (path, *path.parents)
        }

    # Innermost, because pytest's own wrapper opens the file of `--debug`.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_cmdline_parse(self) -> Generator[None, pytest.Config, pytest.Config]:
        config = yield
        set_options(config, QUIET_OPTIONS)
        if self._instructions.workerinput is not None:
            vars(config).update(workerinput=self._instructions.workerinput, workeroutput={})
        return config

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> None:
        # A test module may rely on the directory that the collection of another one added.
        sys.path.extend(path for path in self._instructions.import_paths if path not in sys.path)
        config = session.config
        config.args = [argument for argument in config.args if self._is_needed(argument)]

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        # The plugin that is registered last is called first.
        session.config.pluginmanager.register(self._loop)
        # What this start has not changed again came from a module or a plugin that it lacks.
        for name, value in self._instructions.changed_variables.items():
            if os.environ.get(name) == self._variables_at_start.get(name):
                os.environ.pop(name, None)
                os.environ.update({} if value is None else {name: value})
        # What start-up has made lives to the end, so searching it for garbage is wasted time.
        gc.freeze()
        gc.enable()

    def _is_needed(self, argument: str) -> bool:
        path = Path(os.path.abspath(argument.partition("::")[0]))
        return path in self._paths or not path.is_file()

    @pytest.hookimpl(tryfirst=True)
    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        return None if collection_path in self._paths else True
