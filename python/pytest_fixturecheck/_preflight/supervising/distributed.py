"""The preflight under pytest-xdist. Every such run loads this, so it imports nothing private.

Only workers have the tests, so they send the plan. The controller probes once all of them have
collected, which is just before it would hand out the first test.
"""

from __future__ import annotations

import contextlib
import functools
import pickle
import re
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import pytest

from ..._compat.other_plugins import before_shutdown, dismiss_workers
from ..._compat.support import PREFLIGHT, UnsupportedError
from ..._settings import Mode, Settings
from ..._usage import declarations
from .unsupported import do_without

if TYPE_CHECKING:
    from ..planning.model import Instance, Plan
    from .confirmation import Suspicion
    from .orders import Orders
    from .verdict import Verdict

#: The key in `workerinput` of an execnet channel between the controller and that worker.
CHANNEL = "fixturecheck_channel"
#: A worker that has this plugin has sent its plan by the time that it is asked for.
_RECEIVE_SECONDS = 5
#: In other modes, xdist keeps certain tests from running at the same time.
_UNCONSTRAINED = ("load", "worksteal")
_LOCAL_WORKERS = re.compile(r"(\d+\*)?popen")


def join_as_worker(config: Any, settings: Settings) -> None:
    if (channel := config.workerinput.pop(CHANNEL, None)) is not None:
        config.pluginmanager.register(Worker(settings, channel))


def join_as_controller(config: pytest.Config, settings: Settings, worker_count: int) -> None:
    # The probes run on this machine and in this Python, which is of no use to other workers.
    if all(_LOCAL_WORKERS.fullmatch(spec) for spec in config.getoption("tx")):
        config.pluginmanager.register(Controller(settings, worker_count))
    elif settings.probes_unchecked:
        raise pytest.UsageError("the preflight needs local workers: use -n in place of --tx")


class _NoTestsError(Exception):
    """Breaks out of the controller's loop."""


class _RemoteTests:
    """Asks the `CollectedTests` of a worker. If that dies, the probes have the last word."""

    def __init__(self, channel: Any) -> None:
        self._channel = channel

    def nodeids(self, carriers: list[int]) -> list[str]:
        return self._ask("nodeids", carriers) or []

    def acquit(self, suspicions: list[Suspicion], may_go_on: bool) -> set[Instance]:
        return self._ask("acquit", suspicions, may_go_on) or set()

    def _ask(self, *question: object) -> Any:
        with contextlib.suppress(EOFError, OSError):
            self._channel.send(pickle.dumps(question))
            return pickle.loads(self._channel.receive())
        return None


class Controller:
    def __init__(self, settings: Settings, worker_count: int) -> None:
        self._settings = settings
        self._worker_count = worker_count
        #: Of the workers that have had no orders yet.
        self._channels: dict[Any, Any] = {}
        self._collected: list[Any] = []
        self._session: pytest.Session
        self._verdict: Verdict | None = None
        self._orders: Orders | None = None

    def pytest_configure_node(self, node: Any) -> None:
        self._channels[node] = node.workerinput[CHANNEL] = node.gateway.newchannel()
        before_shutdown(node, functools.partial(self._give_orders, [node]))

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        self._session = session
        try:
            return (yield)
        except _NoTestsError:
            pass
        finally:
            self._give_orders(list(self._channels))
        assert self._verdict is not None
        dismiss_workers(session.config)
        with PREFLIGHT:
            self._verdict.conclude()
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_xdist_node_collection_finished(self, node: Any) -> None:
        self._collected.append(node)
        if len(self._collected) == self._worker_count and node in self._channels:
            try:
                with PREFLIGHT:
                    self._probe(self._channels[node])
            except UnsupportedError as error:
                do_without(self._session, self._settings, error)
        # A worker that replaces a crashed one gets the same orders.
        if len(self._collected) >= self._worker_count:
            self._give_orders(self._collected)

    def _probe(self, channel: Any) -> None:
        try:
            plan = channel.receive(_RECEIVE_SECONDS)
        except (EOFError, channel.TimeoutError):
            plan = None
        if plan is None:
            return
        if isinstance(plan, str):
            raise UnsupportedError(plan)
        from .verdict import Verdict

        tests = _RemoteTests(channel)
        self._verdict = Verdict(self._session, self._settings, pickle.loads(plan), tests)
        self._verdict.reach(self._stand_ins())
        self._orders = self._verdict.orders()
        if self._verdict.ends_the_run:
            raise _NoTestsError

    def _stand_ins(self) -> list[dict[str, Any]]:
        """What the workers were told, for the processes that probe under their names."""
        config = self._session.config
        spreads = self._settings.mode is Mode.ONLY and config.option.dist in _UNCONSTRAINED
        nodes = [node for node in self._channels if node in self._collected]
        return [
            {key: value for key, value in node.workerinput.items() if key != CHANNEL}
            for node in (nodes if spreads else nodes[:1])
        ]

    def _give_orders(self, nodes: list[Any]) -> None:
        for node in nodes:
            if (channel := self._channels.pop(node, None)) is not None:
                with contextlib.suppress(OSError):
                    channel.send(pickle.dumps(self._orders))


class Worker:
    def __init__(self, settings: Settings, channel: Any) -> None:
        self._settings = settings
        self._channel = channel
        self._plan: Plan | None = None

    # Before xdist tells the controller that collection has finished.
    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        message: bytes | str | None = None
        if self._settings.probes_unchecked or declarations.any:
            try:
                with PREFLIGHT:
                    from ..planning.builder import garbage_collection_paused, plan_session

                    with garbage_collection_paused():
                        self._plan = plan_session(session, self._settings)
                    message = pickle.dumps(self._plan) if self._plan else None
            except UnsupportedError as error:
                message = str(error)
        self._channel.send(message)

    # Innermost, so that a real setup finds all that other wrappers prepare for the loop.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        plan, self._plan = self._plan, None
        if plan is not None:
            with contextlib.suppress(EOFError):
                self._await_orders(session, plan)
        del plan
        return (yield)

    def _await_orders(self, session: pytest.Session, plan: Plan) -> None:
        from .confirmation import CollectedTests

        tests = CollectedTests(session, self._settings, plan)
        while isinstance(message := pickle.loads(self._channel.receive()), tuple):
            method, *arguments = message
            answer = None
            try:
                answer = getattr(tests, method)(*arguments)
            finally:
                self._channel.send(pickle.dumps(answer))
        if message is not None:
            message.carry_out(session, plan)
