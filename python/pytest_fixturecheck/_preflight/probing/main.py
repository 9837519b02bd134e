"""The start of a probing process: the user's own pytest run, kept from leaving traces."""

from __future__ import annotations

import _thread
import contextlib
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Generator
from pathlib import Path

import pytest

from ..._compat.isolation import keep_cache_in_memory, run_exit_handlers
from ..._compat.other_plugins import QUIET_OPTIONS
from ..._processes import kill_group
from ..exchange.events import EventWriter
from ..exchange.instructions import Instructions
from ..supervising.process import GRACE_SECONDS
from .loop import CarrierFinder


def main(instructions: Instructions) -> None:
    sys.argv[:] = instructions.argv
    is_told_to_stop = _stop_when_told()
    keep_cache_in_memory()
    gc.disable()
    with contextlib.closing(EventWriter(instructions.events)) as events:
        status = pytest.main(
            instructions.arguments,
            [*instructions.plugins, _Isolation(instructions), CarrierFinder(instructions, events)],
        )
    # An ordinary exit would wait for threads that only a test's body stops.
    run_exit_handlers()
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
    if is_told_to_stop.is_set():
        # A parent that was killed cannot end what the fixtures have left running.
        _end_process_group()
    os._exit(status)


def _stop_when_told() -> threading.Event:
    """Interrupts this process when its input closes, as it also does if the parent is killed."""
    lifeline = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main_thread = threading.get_ident()
    is_told = threading.Event()

    def watch() -> None:
        os.read(lifeline, 1)
        is_told.set()
        if sys.platform == "win32":
            _thread.interrupt_main()
        else:  # Unlike `interrupt_main`, a real signal also ends a blocking call.
            signal.pthread_kill(main_thread, signal.SIGINT)
        time.sleep(GRACE_SECONDS)
        _end_process_group()

    # `threading` does not list this thread, so a fixture that looks for leaks does not find it.
    _thread.start_new_thread(watch, ())
    return is_told


def _end_process_group() -> None:
    kill_group(os.getpid())
    os._exit(1)


class _Isolation:
    """Switches the user's reports off, and narrows collection to the files that are needed."""

    def __init__(self, instructions: Instructions) -> None:
        self._instructions = instructions
        self._paths = {
            each for path in map(Path, instructions.paths) for each in (path, *path.parents)
        }

    # Innermost, because pytest's own wrapper opens the file of `--debug`.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_cmdline_parse(self) -> Generator[None, pytest.Config, pytest.Config]:
        config = yield
        options = vars(config.option)
        options.update({name: value for name, value in QUIET_OPTIONS.items() if name in options})
        options["log_file"] = os.devnull
        if self._instructions.workerinput is not None:
            vars(config).update(workerinput=self._instructions.workerinput, workeroutput={})
        return config

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> None:
        # A test module may rely on the directory that the collection of another one added.
        sys.path.extend(path for path in self._instructions.import_paths if path not in sys.path)
        config = session.config
        config.args = [argument for argument in config.args if self._is_needed(argument)]

    def pytest_collection_finish(self) -> None:
        # What start-up has made lives to the end, so searching it for garbage is wasted time.
        gc.freeze()
        gc.enable()

    def _is_needed(self, argument: str) -> bool:
        path = Path(os.path.abspath(argument.partition("::")[0]))
        return path in self._paths or not path.is_file()

    @pytest.hookimpl(tryfirst=True)
    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        return None if collection_path in self._paths else True
