"""The preflight under pytest-xdist.

Only workers have the tests, so they send the plan. The controller probes once all of them have
collected, which is just before it would hand out the first test.
"""

from __future__ import annotations

import contextlib
import pickle
import re
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import pytest

from ..._compat.other_plugins import dismiss_workers
from ..._settings import Mode, Settings
from ..._usage import declarations

if TYPE_CHECKING:
    from ..planning.model import Plan
    from ..reporting.causes import SkipReasons
    from .verdict import Verdict

#: The key in `workerinput` of an execnet channel between the controller and that worker.
CHANNEL = "fixturecheck_channel"
#: A worker that has this plugin has sent its plan by the time that it is asked for.
_RECEIVE_SECONDS = 5
#: In other modes, xdist keeps certain tests from running at the same time.
_UNCONSTRAINED = ("load", "worksteal")
_LOCAL_WORKERS = re.compile(r"(\d+\*)?popen")


def join(config: pytest.Config, settings: Settings) -> bool:
    """Takes this process's part in a distributed run, and says whether it is in one."""
    workerinput = getattr(config, "workerinput", None)
    if workerinput is not None:
        if (channel := workerinput.pop(CHANNEL, None)) is not None:
            config.pluginmanager.register(Worker(settings, channel))
        return True
    specs = config.getoption("tx")
    if specs and settings.mode is not Mode.OFF:
        # The probes run on this machine and in this Python, which is of no use to other workers.
        if all(_LOCAL_WORKERS.fullmatch(spec) for spec in specs):
            config.pluginmanager.register(Controller(settings))
        elif settings.probes_unchecked:
            raise pytest.UsageError("the preflight needs local workers: use -n in place of --tx")
    return bool(specs)


class _NoTestsError(Exception):
    """Breaks out of the controller's loop."""


class Controller:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._channels: dict[Any, Any] = {}
        self._waiting: list[Any] = []
        self._session: pytest.Session
        self._preflight: Verdict | None = None
        self._skip_reasons: SkipReasons | None = None
        self._worker_count = 0

    def pytest_xdist_setupnodes(self, specs: list[Any]) -> None:
        self._worker_count = len(specs)

    def pytest_configure_node(self, node: Any) -> None:
        self._channels[node] = node.workerinput[CHANNEL] = node.gateway.newchannel()

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        self._session = session
        try:
            return (yield)
        except _NoTestsError:
            pass
        finally:
            self._answer_workers()
        assert self._preflight is not None
        dismiss_workers(session.config)
        self._preflight.conclude()
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_xdist_node_collection_finished(self, node: Any) -> None:
        self._waiting.append(node)
        if self._skip_reasons is None:
            if len(self._waiting) < self._worker_count:
                return
            self._skip_reasons = self._probe(node)
        # A worker that replaces a crashed one gets the same answer.
        self._answer_workers()

    def _probe(self, node: Any) -> SkipReasons:
        channel = self._channels[node]
        try:
            plan = channel.receive(_RECEIVE_SECONDS)
        except (EOFError, channel.TimeoutError):
            plan = None
        if plan is None:
            return {}
        from .verdict import Verdict

        self._preflight = Verdict(self._session, self._settings, pickle.loads(plan))
        self._preflight.run(self._stand_ins())
        if self._preflight.ends_the_run:
            raise _NoTestsError
        return self._preflight.skip_reasons()

    def _stand_ins(self) -> list[dict[str, Any]]:
        """What the workers were told, for the processes that probe under their names."""
        config = self._session.config
        spreads = self._settings.mode is Mode.ONLY and config.option.dist in _UNCONSTRAINED
        nodes = [node for node in self._channels if node in self._waiting]
        return [
            {key: value for key, value in node.workerinput.items() if key != CHANNEL}
            for node in (nodes if spreads else nodes[:1])
        ]

    def _answer_workers(self) -> None:
        while self._waiting:
            channel = self._channels[self._waiting.pop()]
            if not channel.isclosed():
                channel.send(self._skip_reasons or {})


class Worker:
    def __init__(self, settings: Settings, channel: Any) -> None:
        self._settings = settings
        self._channel = channel
        self._plan: Plan | None = None

    # Before xdist tells the controller that collection has finished.
    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if self._settings.probes_unchecked or declarations.any:
            from ..planning.builder import garbage_collection_paused, plan_session

            with garbage_collection_paused():
                self._plan = plan_session(session, self._settings)
        self._channel.send(self._plan and pickle.dumps(self._plan))

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtestloop(self) -> Generator[None, object, object]:
        if self._plan and self._settings.auto_skip:
            from .auto_skip import skip_tests

            with contextlib.suppress(EOFError):
                skip_tests(self._plan, self._channel.receive())
        return (yield)
