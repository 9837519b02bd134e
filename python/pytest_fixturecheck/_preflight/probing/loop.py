"""The plugin that takes the place of the test loop in a probing process."""

from __future__ import annotations

import functools
import io
import pdb
import sys
from collections.abc import Callable, Generator
from typing import Any, NoReturn

import pytest

from ..._compat import django_databases as django
from ..._compat import probing
from ..._compat.closures import Definition
from ..._compat.support import PREFLIGHT
from ..._contracts.errors import FixtureCheckWarning, hide_own_frames
from ..._finalizing import run_all
from ..._place import Place
from ..._settings import Mode
from ..exchange.events import EventWriter, Finished, Interrupted, Note, Probed, Started
from ..exchange.instructions import Instructions
from ..planning.model import Carrier, Instance
from ..reporting.wording import headline
from ..setups.attempt import STOPS, MightHarm
from ..setups.runner import Runner
from ..setups.warden import Warden
from .ending import Ending
from .finder import CarrierFinder, Queue

__tracebackhide__ = hide_own_frames


class ProbeLoop:
    def __init__(
        self,
        instructions: Instructions,
        events: EventWriter,
        finder: CarrierFinder,
        warden: Warden,
        ending: Ending,
    ) -> None:
        self._instructions = instructions
        self._ledger = instructions.ledger
        self._events = events
        self._finder = finder
        self._warden = warden
        self._ending = ending
        self._progress_at_start = instructions.ledger.progress
        self._set_up_before: set[Instance] = set()
        self._queue: Queue
        self._config: pytest.Config

    def pytest_configure(self, config: pytest.Config) -> None:
        self._config = config

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> NoReturn:
        with PREFLIGHT:
            self._probe(session)
        self._ending.end_process()

    def _probe(self, session: pytest.Session) -> None:
        # Nobody is there to answer a debugger. The real run will stop at it.
        vars(pdb)["set_trace"] = vars(pytest)["set_trace"] = lambda *args, **kwargs: None
        self._ending.begin_probes(session.config)
        self._queue = self._finder.find(session)
        settings, send = self._instructions.settings, self._events.send
        runner = Runner(
            session, settings, self._ledger, self._warden, send, undoes_failed_setups=True
        )
        session.config.pluginmanager.register(runner)
        with runner.watchdog.running():
            try:
                while self._next_item() is not None:
                    carrier, item = self._queue.popleft()
                    send(Started(carrier.index))
                    runner.run(
                        item, carrier, functools.partial(self._record, carrier, runner.is_dirty)
                    )
            except STOPS as stop:
                details = probing.describe_interruption(pytest.ExceptionInfo.from_exception(stop))
                send(Interrupted(headline(stop), details))
                return
            finally:
                runner.tear_everything_down()
        send(Finished())

    def _next_item(self) -> pytest.Item | None:
        while self._queue and not self._ledger.wants(self._queue[0][0]):
            self._queue.popleft()
        return self._queue[0][1] if self._queue else None

    def _record(self, carrier: Carrier, was_dirty: bool, probed: Probed) -> pytest.Item | None:
        probed.is_inconclusive &= bool(self._queue) and self._queue[0][0] is carrier
        in_doubt = any(was_dirty or fault.cause in self._set_up_before for fault in probed.faults)
        if in_doubt and self._ledger.progress > self._progress_at_start:
            # Earlier probes had no body to clean up after them. A fresh process will tell.
            self._queue.clear()
        else:
            self._ledger.record(carrier, probed)
            self._events.send(probed)
        self._set_up_before.update(self._ledger.nodes[node].instance for node in probed.ready)
        return self._next_item()

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: Any
    ) -> Generator[None, object, object]:
        if self._instructions.has_input:
            sys.stdin = _Unanswered()
        is_database = fixturedef.argname == django.SETUP and django.is_from_plugin(fixturedef)
        if not is_database or self._instructions.settings.mode is Mode.ONLY:
            return (yield)
        # A first run under `--reuse-db` must find no rows of the probes, and no used sequences.
        drops: list[Callable[[], None]] = []
        blocker = request.getfixturevalue(django.BLOCKER)
        if blocker is None:
            return (yield)
        request.addfinalizer(functools.partial(_run_unblocked, blocker, drops))
        with django.noting_new_databases(drops):
            return (yield)

    def pytest_warning_recorded(self, warning_message: Any) -> None:
        # Otherwise the real run warns again.
        is_last_chance = self._instructions.settings.mode is Mode.ONLY
        if is_last_chance and warning_message.category is FixtureCheckWarning:
            place = Place(warning_message.filename, warning_message.lineno)
            place = place.relative_to(self._config.rootpath)
            self._events.send(Note(f"{place}: {warning_message.message}"))


def _run_unblocked(blocker: Any, actions: list[Callable[[], None]]) -> None:
    with blocker.unblock():
        run_all(actions)


class _Unanswered(io.TextIOBase):
    """Standard input, whose lines are meant for the real setup."""

    def read(self, size: int | None = -1) -> NoReturn:
        raise MightHarm("a fixture reads standard input")

    def readline(self, size: int = -1) -> NoReturn:  # type: ignore[override]
        self.read()

    @property
    def buffer(self) -> _Unanswered:
        return self
