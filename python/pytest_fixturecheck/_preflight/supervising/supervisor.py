"""Runs probing processes until no carrier could tell anything new."""

from __future__ import annotations

import itertools
import re
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pytest

from ..._settings import STARTUP, TIMEOUT, Settings
from ..effects.undo import undo_process
from ..exchange.events import (
    Entered,
    Event,
    EventReader,
    Fault,
    Finished,
    GaveUp,
    Interrupted,
    Left,
    Note,
    Probed,
    Spared,
    Started,
    TearingDown,
    Unfinished,
)
from ..exchange.instructions import GRACE_SECONDS
from ..exchange.ledger import Ledger
from ..planning.model import Carrier, Instance, Plan, choose_carriers
from ..setups.stalls import TEARDOWN_SECONDS
from .launch import JOURNALS, launch
from .process import Process
from .progress import Progress

_POLL_SECONDS = 0.01
#: A start may wait for a lock that this run holds. It gets this, and some times the run's own.
_START_SECONDS = 30
_START_FACTOR = 5
#: A process that hangs has had its time, and may not react at all.
_HUNG_GRACE_SECONDS = 5
_OWN_INTERRUPT = re.compile(r"\nE +KeyboardInterrupt\s*\Z")

Worker = dict[str, Any] | None


class _Watch:
    """What one process is doing, going by its events."""

    def __init__(self, process: Process, reader: EventReader) -> None:
        self.process = process
        self.reader = reader
        #: The carrier that is being set up.
        self.carrier: Carrier | None = None
        self.setups: list[Entered] = []
        self.teardown: Instance | None = None
        self.interruption: Interrupted | None = None
        self.has_started = self.has_finished = False
        self.last_heard = time.monotonic()


class Supervisor:
    def __init__(self, config: pytest.Config, settings: Settings, plan: Plan) -> None:
        self.plan = plan
        self.ledger = Ledger(plan.nodes)
        self.notes: dict[Note, None] = {}
        #: The longest setup of each instance.
        self.seconds: dict[Instance, float] = {}
        self.unfinished: dict[str, Unfinished] = {}
        self.spared = dict(plan.spared)
        #: The project's fixtures that have been set up, by name.
        self.have_acted: set[str] = set()
        #: Whether a process has crashed or hung, as the same setup might make this one.
        self.has_lost_process = False
        self._config = config
        self._settings = settings
        self._watches: list[_Watch] = []
        self._can_start = True
        own_start = time.monotonic() - config.stash[STARTUP].clock
        self._start_limit = round(_START_SECONDS + _START_FACTOR * own_start)
        self._progress = Progress(config, plan)

    def run(self, workers: Sequence[Worker]) -> None:
        """Spreads the probes over one process for each of `workers`."""
        numbers = itertools.count()
        carriers = choose_carriers(self.plan.carriers)
        with tempfile.TemporaryDirectory(prefix="fixturecheck-", ignore_cleanup_errors=True) as top:
            try:
                while carriers and self._can_start:
                    self._progress.show("starting")
                    for worker, share in zip(workers, _split(carriers, len(workers)), strict=False):
                        self._start(Path(top, str(next(numbers))), share, worker)
                    progress = self.ledger.progress
                    self._wait()
                    self._undo(Path(top))
                    if self.ledger.progress == progress:  # Another round would go the same way.
                        self.ledger.record(carriers[0], Probed(carriers[0].index))
                    # A carrier may have been skipped, or have failed before it got to its goals.
                    carriers = list(filter(self.ledger.wants, self.plan.carriers))
            finally:
                self._progress.clear()
                try:
                    self._stop_all()
                finally:
                    self._undo(Path(top))

    def _undo(self, top: Path) -> None:
        for journals in top.glob(f"*/{JOURNALS}"):
            for attic in undo_process(journals):
                self.notes[Note(f"files that a fixture left behind are now in {attic}")] = None

    def _start(self, folder: Path, carriers: list[Carrier], worker: Worker) -> None:
        folder.mkdir()
        path = folder / "events"
        reader = EventReader(path)
        try:
            process = launch(
                self._config, self._settings, self.plan, self.ledger, carriers, path, worker
            )
        except OSError as error:
            self._give_up(str(error))
        else:
            self._watches.append(_Watch(process, reader))

    def _wait(self) -> None:
        while self._watches:
            time.sleep(_POLL_SECONDS)
            for watch in list(self._watches):
                has_ended = watch.process.has_ended()
                for event in watch.reader.read():
                    self._handle(watch, event)
                limit = self._limit(watch)
                if has_ended:
                    self._close(watch, f"ended the process with {watch.process.ending()}")
                elif limit is not None and time.monotonic() - watch.last_heard > limit:
                    self._stop_hung(watch, limit)

    def _limit(self, watch: _Watch) -> float | None:
        if not watch.has_started:
            return self._start_limit
        if watch.has_finished:
            return TEARDOWN_SECONDS
        if watch.carrier is not None and watch.teardown is None:
            return self._settings.timeout
        # The process ends a stalled teardown itself if it can, and then goes on.
        return (self._settings.timeout or TEARDOWN_SECONDS) + _HUNG_GRACE_SECONDS

    def _handle(self, watch: _Watch, event: Event) -> None:
        watch.last_heard = time.monotonic()
        match event:
            case Started(index):
                watch.has_started, watch.teardown = True, None
                watch.carrier = self.plan.carriers[index]
            case Entered(instance):
                watch.teardown = None
                watch.setups.append(event)
                self._progress.show(instance.label, done=len(self.ledger.passed))
            case Left(seconds, has_acted):
                instance = watch.setups.pop().instance
                self.have_acted.update([instance.name] * has_acted)
                self.seconds[instance] = max(seconds, self.seconds.get(instance, 0))
            case Probed(index):
                watch.carrier = None
                self.ledger.record(self.plan.carriers[index], event)
            case TearingDown(instance) if watch.interruption is None:
                watch.teardown = instance
            case Unfinished(name):
                self.unfinished.setdefault(name, event)
            case Spared(instances, reason):
                self.spared.update(dict.fromkeys(instances, reason))
            case GaveUp(reason):
                self._give_up(reason)
                watch.has_finished = True
            case Note():
                self.notes[event] = None
            case Interrupted():
                watch.interruption = event
            case Finished():
                watch.has_started = watch.has_finished = True

    def _stop_hung(self, watch: _Watch, limit: float) -> None:
        watch.process.interrupt()
        watch.process.wait(_HUNG_GRACE_SECONDS)
        watch.process.kill()
        if not watch.has_started:
            self._watches.remove(watch)
            self._give_up(f"a second pytest process had not collected the tests after {limit:g}s")
            return
        for event in watch.reader.read():
            if isinstance(event, Interrupted):
                watch.interruption = Interrupted("", _OWN_INTERRUPT.sub("", event.details))
        self._close(watch, f"timed out after {limit:g}s ({TIMEOUT})", is_hung=True)

    def _close(self, watch: _Watch, ending: str, *, is_hung: bool = False) -> None:
        """Accounts for a process that is over. `ending` says how, in case it was cut short."""
        watch.process.kill()
        self._watches.remove(watch)
        if watch.has_finished:
            return
        if not watch.has_started:
            self._give_up(watch.process.last_words())
            return
        self.has_lost_process = True
        if watch.interruption and watch.interruption.message:
            ending = f"ended the run: {watch.interruption.message}"
        if watch.carrier is not None and watch.setups:
            self._blame(watch, watch.carrier, ending)
        elif watch.teardown is not None:
            name, slow = watch.teardown.name, watch.teardown if is_hung else None
            self.unfinished.setdefault(name, Unfinished(name, f" {ending}", slow))
        elif watch.carrier is not None:
            note = f"the setup of {watch.carrier.tests.nodeids[0]}, outside any fixture, {ending}"
            self.notes[Note(note, is_trouble=True)] = None
            self.ledger.record(watch.carrier, Probed(watch.carrier.index))

    def _blame(self, watch: _Watch, carrier: Carrier, ending: str) -> None:
        cause = watch.setups[-1].instance
        chain = tuple(setup.node for setup in watch.setups if setup.node is not None)
        message = f"fixture '{cause.label}' ({cause.place}) {ending}"
        trace = watch.interruption.details if watch.interruption else watch.process.error_output()
        fault = Fault(cause, chain, message, f"{message}\n\n{trace}".strip(), is_fatal=True)
        self.ledger.record(carrier, Probed(carrier.index, faults=[fault]))

    def _give_up(self, reason: str) -> None:
        self._can_start = False
        self.notes[Note(f"the preflight could not start: {reason}", is_trouble=True)] = None

    def _stop_all(self) -> None:
        """After Ctrl-C, lets the processes tear down. A second Ctrl-C does not wait for that."""
        try:
            for watch in self._watches:
                watch.process.interrupt()
            for watch in self._watches:
                watch.process.wait(GRACE_SECONDS)
        finally:
            for watch in self._watches:
                watch.process.kill()


def _split(carriers: list[Carrier], count: int) -> list[list[Carrier]]:
    """Runs of neighbours, which share the most fixtures of wider scopes."""
    count = min(count, len(carriers))
    bounds = [len(carriers) * share // count for share in range(count + 1)]
    return [carriers[start:end] for start, end in itertools.pairwise(bounds)]
