"""The plugin that takes the place of the test loop in a probing process."""

from __future__ import annotations

import pdb
import time
from collections import deque
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from ..._compat import probing
from ..._compat.closures import Definition, cache_error, definitions_of, is_live
from ..._compat.decorated import all_fixturedefs
from ..._compat.other_plugins import reruns_allowed
from ..._compat.reruns import call_and_report
from ..._contracts.errors import FixtureCheckWarning, hide_own_frames
from ..._place import Place
from ..._settings import Mode
from ..exchange.events import (
    Entered,
    EventWriter,
    Finished,
    Interrupted,
    Left,
    Note,
    Probed,
    Started,
    TearingDown,
)
from ..exchange.instructions import Instructions
from ..planning.model import Carrier, Instance, instance_of, position_of
from ..planning.targets import is_kept_out, is_target
from ..reporting.wording import headline
from .attempt import STOPS, Attempt, KeptOut, KnownBrokenError

__tracebackhide__ = hide_own_frames

#: Each carrier with one of its tests. The next is tried if that one is skipped.
_Queue = deque[tuple[Carrier, pytest.Item]]


class CarrierFinder:
    def __init__(self, instructions: Instructions, events: EventWriter) -> None:
        self._instructions = instructions
        self._events = events
        self._collected: list[pytest.Item] = []
        self._collection_errors: list[str] = []
        self._root: Path

    def pytest_configure(self, config: pytest.Config) -> None:
        self._root = config.rootpath

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(
        self, items: list[pytest.Item]
    ) -> Generator[None, None, None]:
        # A plugin that selects by share or by history would choose differently from fewer files.
        self._collected = list(items)
        return (yield)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._collection_errors.append(report.longreprtext.rpartition("\n")[2])

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._collected += session.items
        # Now, because fixtures may replace the file system that this reads.
        instances = {each: instance_of(each, session.config) for each in all_fixturedefs(session)}
        # The plugin that is registered last is called first.
        loop = _ProbeLoop(self._instructions, self._events, self._find_carriers(), instances)
        session.config.pluginmanager.register(loop)

    def _find_carriers(self) -> _Queue:
        tests: dict[object, pytest.Item] = {item.nodeid: item for item in self._collected}
        if any(carrier.tests.nodeids[0] not in tests for carrier in self._instructions.carriers):
            tests.update({position_of(item): item for item in self._collected})
        found: _Queue = deque()
        for carrier in self._instructions.carriers:
            item = tests.get(carrier.tests.nodeids[0]) or tests.get(carrier.tests.position)
            if item is None:
                why = "".join(f": {error}" for error in self._collection_errors[:1])
                problem = f"{carrier.tests.path} gives other tests when it is collected again{why}"
            elif missing := self._missing_fixtures(carrier, item):
                problem = (
                    f"fixture '{missing[0]}' comes from a plugin that another process cannot load"
                )
            else:
                spares = (tests[nodeid] for nodeid in carrier.tests.nodeids[1:] if nodeid in tests)
                found.extend((carrier, test) for test in (item, *spares))
                continue
            self._events.send(Note(problem, is_trouble=True))
            self._events.send(Probed(carrier.index))
        return found

    def _missing_fixtures(self, carrier: Carrier, item: pytest.Item) -> list[str]:
        """Those that the test has in the real run, but not in this process."""
        nodes = (self._instructions.ledger.nodes[node] for node in carrier.closure.nodes)
        names = (node.instance.name for node in nodes if node.is_defined)
        return [name for name in names if not definitions_of(name, item)]

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        details = probing.describe_interruption(excinfo)
        self._events.send(Interrupted(headline(excinfo.value), details))

    def pytest_warning_recorded(self, warning_message: Any) -> None:
        # Otherwise the real run warns again.
        if (
            self._instructions.settings.mode is Mode.ONLY
            and warning_message.category is FixtureCheckWarning
        ):
            place = Place(warning_message.filename, warning_message.lineno).relative_to(self._root)
            self._events.send(Note(f"{place}: {warning_message.message}"))


class _ProbeLoop:
    def __init__(
        self,
        instructions: Instructions,
        events: EventWriter,
        queue: _Queue,
        instances: dict[Definition, Instance],
    ) -> None:
        self._settings = instructions.settings
        self._ledger = instructions.ledger
        self._events = events
        self._queue = queue
        self._instances = instances
        self._progress_at_start = instructions.ledger.progress
        # freezegun replaces the clock in every module, but cannot find it here.
        self._clock = time.perf_counter
        self._attempt: Attempt
        self._carrier: Carrier
        self._teardown_error: BaseException | None = None
        #: Whether a teardown has failed, and so may have left things half cleaned up.
        self._is_dirty = False
        self._set_up_before: set[Instance] = set()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        # Nobody is there to answer a debugger. The real run will stop at it.
        vars(pdb)["set_trace"] = vars(pytest)["set_trace"] = lambda *args, **kwargs: None
        while self._next_item() is not None:
            self._carrier, item = self._queue.popleft()
            self._events.send(Started(self._carrier.index))
            session.config.hook.pytest_runtest_protocol(item=item, nextitem=None)
        self._events.send(Finished())
        return True

    def _next_item(self) -> pytest.Item | None:
        while self._queue and not self._ledger.wants(self._queue[0][0]):
            self._queue.popleft()
        return self._queue[0][1] if self._queue else None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> bool:
        reruns = reruns_allowed(item)
        was_dirty = self._is_dirty
        while True:
            self._attempt = Attempt(
                item, self._carrier, self._ledger, self._settings, self._instances
            )
            probed = self._attempt.outcome(call_and_report(item, "setup", log=False))
            if self._attempt.teardown_error is not None and reruns >= 0:
                self._note_teardown_error(self._attempt.teardown_error)
            elif not (probed.faults and reruns > 0):
                break
            reruns -= 1
            self._tear_down(item, None)
        probed.is_inconclusive &= bool(self._queue) and self._queue[0][0] is self._carrier
        in_doubt = any(was_dirty or fault.cause in self._set_up_before for fault in probed.faults)
        if in_doubt and self._ledger.progress > self._progress_at_start:
            # Earlier probes had no body to clean up after them. A fresh process will tell.
            self._queue.clear()
        else:
            self._ledger.record(self._carrier, probed)
            self._events.send(probed)
        self._set_up_before.update(self._ledger.nodes[node].instance for node in probed.ready)
        self._tear_down(item, self._next_item())
        return True

    def _tear_down(self, item: pytest.Item, nextitem: pytest.Item | None) -> None:
        self._teardown_error = None
        call_and_report(item, "teardown", log=False, nextitem=nextitem)
        if self._teardown_error is not None:
            self._note_teardown_error(self._teardown_error)
        probing.reset_request(item)

    def _note_teardown_error(self, error: BaseException) -> None:
        self._is_dirty = True
        definition = probing.definition_in_teardown(error)
        subject = definition.argname if definition else self._attempt.item.nodeid
        self._events.send(Note(f"without a test body, teardown of {subject}: {headline(error)}"))

    # Innermost, so that output and logs are still being captured.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self) -> Generator[None, None, None]:
        try:
            return (yield)
        except STOPS:
            raise
        except BaseException as error:
            first = error
        # Outside the `except` clause, or further errors would be chained to this one.
        self._attempt.continue_after(first)
        raise first

    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.when == "teardown" and call.excinfo is not None:
            self._teardown_error = call.excinfo.value

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: Any
    ) -> Generator[None, object, object]:
        if probing.is_direct_parameter(fixturedef):
            return (yield)
        probe = self._attempt
        instance, node = probe.identify(fixturedef)
        self._events.send(Entered(instance, node))
        started = self._clock()
        try:
            if is_kept_out(fixturedef, self._settings):
                raise KeptOut(f"needs {instance.name}, which is kept out of the preflight")
            if probe.is_known_broken(instance, node):
                raise KnownBrokenError
            value = yield
        except STOPS:
            raise
        except BaseException as error:
            # pytest caches only some errors, and could not set the fixture up again after others.
            if not is_live(fixturedef):
                cache_error(fixturedef, request, error)
            self._events.send(Left(self._clock() - started))
            raise
        self._events.send(Left(self._clock() - started))
        # Finalizers run last in, first out, so this one goes before the fixture's own.
        request.addfinalizer(lambda: self._events.send(TearingDown(instance)))
        if node is None and is_target(fixturedef, probe.item, self._settings):
            probe.also_ready.add(instance)
        return value
