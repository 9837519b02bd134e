"""Tries a probe's failure again, in the process that would run the tests.

The two processes can differ in ways that nothing foresees. A run that is about to stop has no
state to protect, so a real setup has the last word.
"""

from __future__ import annotations

import contextlib
import getpass
import os
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pytest

from ..._compat.django_databases import is_transactional
from ..._compat.reruns import fresh_copy
from ..._compat.testcases import is_test_case
from ..._settings import Settings
from ..effects.undo import SHARED, undo
from ..exchange.events import Event, Fault, Probed, Spared
from ..exchange.ledger import Ledger
from ..planning.model import Carrier, Instance, Plan
from ..setups.runner import Runner
from ..setups.warden import Warden


class Suspicion(NamedTuple):
    fault: Fault
    carrier: int


class CollectedTests:
    """What only the process that has collected the tests can answer."""

    def __init__(self, session: pytest.Session, settings: Settings, plan: Plan) -> None:
        self._session = session
        self._settings = settings
        self._plan = plan
        #: The targets whose real setup was given up as too risky. There the probe decides.
        self._untried: set[Instance] = set()

    def nodeids(self, carriers: list[int]) -> list[str]:
        return [item.nodeid for index in carriers for item in self._plan.carriers[index].items]

    def acquit(self, suspicions: list[Suspicion], may_go_on: bool) -> set[Instance]:
        """The causes that fail in none of their carriers. With `may_go_on`, tests may follow."""
        confirmed: set[Instance] = set()
        outcomes: dict[int, Probed] = {}
        with self._runner() as runner:
            for fault, index in suspicions:
                if fault.cause in confirmed:
                    continue
                if index not in outcomes:
                    outcomes[index] = self._set_up(runner, self._plan.carriers[index])
                nodes = [self._plan.nodes[node].instance for node in fault.chain]
                if _is_confirmed(fault, outcomes[index]) or self._untried.intersection(nodes):
                    confirmed.add(fault.cause)
            # Some wide fixtures can be built only once in a process, so sound ones stay.
            if not may_go_on or runner.is_dirty or not all(map(self._is_clean, outcomes.values())):
                runner.tear_everything_down()
        return {fault.cause for fault, _ in suspicions} - confirmed

    def _hear(self, event: Event) -> None:
        if isinstance(event, Spared):
            self._untried.update(event.instances)

    def _is_clean(self, probed: Probed) -> bool:
        carrier = self._plan.carriers[probed.carrier]
        item = carrier.items[0]
        has_flushed = is_transactional(item, getattr(item, "fixturenames", ()))
        return probed.ready == set(carrier.closure.nodes) and not has_flushed

    def _set_up(self, runner: Runner, carrier: Carrier) -> Probed:
        # As in the probe, the next test is tried if one is skipped for a reason of its own.
        for item in carrier.items[: len(carrier.tests.nodeids)]:
            outcome = self._set_up_test(runner, carrier, item)
            if not outcome.is_inconclusive:
                break
        return outcome

    def _set_up_test(self, runner: Runner, carrier: Carrier, item: pytest.Item) -> Probed:
        first = self._session.items[0]
        if isinstance(item, pytest.Function) and not is_test_case(item):
            item = fresh_copy(item)
        outcomes = []

        def conclude(probed: Probed) -> pytest.Item | None:
            outcomes.append(probed)
            return None if item is first else first

        runner.run(item, carrier, conclude)
        # A plugin that runs tests in its own way may not have let us.
        return outcomes[0] if outcomes else Probed(carrier.index)

    @contextlib.contextmanager
    def _runner(self) -> Iterator[Runner]:
        config = self._session.config
        with contextlib.ExitStack() as stack:
            folder = tempfile.TemporaryDirectory(prefix="fixturecheck-", ignore_cleanup_errors=True)
            journals = Path(stack.enter_context(folder), "journals")
            stack.callback(undo, journals / SHARED)
            warden = Warden(journals, config.rootpath, is_probing=False)
            stack.callback(warden.close)
            for temporary in _temporary_folders(config):
                warden.ignore(temporary)
            runner = Runner(
                self._session,
                self._settings,
                Ledger(self._plan.nodes),
                warden,
                self._hear,
                undoes_failed_setups=False,
            )
            config.pluginmanager.register(runner)
            stack.callback(config.pluginmanager.unregister, runner)
            stack.enter_context(runner.watchdog.running())
            stack.enter_context(_new_threads_as_daemons())
            yield runner


def _temporary_folders(config: pytest.Config) -> list[Path]:
    """Where `tmp_path` lies, which pytest expects to last. Asking pytest would empty it."""
    if given := config.getoption("basetemp", None):
        return [config.invocation_params.dir / given]
    root = os.environ.get("PYTEST_DEBUG_TEMPROOT") or tempfile.gettempdir()
    with contextlib.suppress(OSError, KeyError):
        return [Path(root, f"pytest-of-{getpass.getuser()}")]
    return [Path(root, "pytest-of-unknown")]


def _is_confirmed(fault: Fault, real: Probed) -> bool:
    if any(other.cause == fault.cause for other in real.faults):
        return True
    # Another failure may have kept the setup from getting that far.
    return bool(real.faults) and fault.node not in real.ready


@contextlib.contextmanager
def _new_threads_as_daemons() -> Iterator[None]:
    """One that only the test's body would stop must not keep the process from ending."""
    start = threading.Thread.start

    def start_as_daemon(thread: threading.Thread) -> None:
        with contextlib.suppress(RuntimeError):
            thread.daemon = True
        start(thread)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(threading.Thread, "start", start_as_daemon)
        yield
