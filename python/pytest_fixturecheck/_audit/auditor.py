"""Gathers the recordings at the end of a run, draws the conclusions, and reports them."""

from __future__ import annotations

import pickle
from typing import TYPE_CHECKING, Any

import pytest

from .._compat.audit_fixtures import ini_lines
from .._settings import AUDIT_ACCEPT
from .acceptance import Acceptance
from .faults import find_faults
from .findings import Result, counted, listed
from .outcomes import Outcomes
from .output import files, terminal
from .recording.recorder import Recorder
from .records import Recording
from .widening import find_widenings

if TYPE_CHECKING:
    from .proof.reruns import Reruns

_WORKER_KEY = "fixturecheck_audit"


class _Recording:
    """The part of any process that may run tests."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._recorder: Recorder | None = None

    # Late, so that the recorder's wrappers lie outside those of every conftest.
    @pytest.hookimpl(trylast=True)
    def pytest_collection_finish(self) -> None:
        if self._recorder is None:
            self._recorder = Recorder(self._config)
            self._config.pluginmanager.register(self._recorder)

    def _own_recording(self, session: pytest.Session) -> Recording:
        return self._recorder.finish(session) if self._recorder else Recording()


class Worker(_Recording):
    """In a worker of pytest-xdist."""

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        output = vars(self._config)["workeroutput"]
        output[_WORKER_KEY] = pickle.dumps(self._own_recording(session))


class Auditor(_Recording):
    def __init__(self, config: pytest.Config) -> None:
        super().__init__(config)
        self._acceptance = Acceptance(ini_lines(config, AUDIT_ACCEPT))
        self._report = files.report_path(config)
        self._is_strict = config.getoption("fixturecheck_audit_strict")
        self._outcomes = Outcomes()
        self._of_workers: dict[str, bytes] = {}
        self._result: Result | None = None
        self._reruns: Reruns | None = None
        if config.getoption("fixturecheck_audit_prove"):
            from .proof.reruns import Reruns

            self._reruns = Reruns(config)
        config.pluginmanager.register(self._outcomes)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        if sent := getattr(node, "workeroutput", {}).get(_WORKER_KEY):
            self._of_workers[node.gateway.id] = sent

    # Last, so that an interrupted run has torn its fixtures down.
    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        recording = self._own_recording(session)
        for _, sent in sorted(self._of_workers.items()):
            recording.add(pickle.loads(sent))
        result = self._result = self._conclude(recording)
        if self._reruns is not None:
            self._prove(result, self._reruns, session)
        result.rank()
        is_failure = bool(self._is_strict and result.faults)
        if self._report is not None:
            try:
                files.write(result, self._report)
                result.remarks.append(f"the report is in {self._report}")
            except OSError as error:
                result.remarks.append(f"ERROR: cannot write {self._report}: {error.strerror}")
        if is_failure and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._result is not None:
            is_verbose = self._config.getoption("verbose") > 0
            terminal.write(self._result, terminalreporter, self._is_strict, is_verbose)

    def _conclude(self, recording: Recording) -> Result:
        findings, accepted = find_faults(recording, self._acceptance)
        for advice in find_widenings(recording):
            assert advice.fixture is not None
            if self._acceptance.accepts(advice.kind, advice.fixture.name):
                accepted += 1
            else:
                findings.append(advice)
        result = Result(recording, findings, accepted)
        result.rank()
        for reason, names in sorted(recording.unwatched.items()):
            result.remarks.append(f"not watched, {reason}: {listed(sorted(names), 5)}")
        # A failure may be an entry of the preflight or a case of a stream, which is no test.
        passed = {test for test, outcome in self._outcomes.of.items() if outcome == "passed"}
        is_only_probed = self._config.getoption("fixturecheck") == "only"
        if not is_only_probed and (unseen := passed - recording.tests.keys()):
            result.remarks.append(
                f"not watched, in a forked or crashed process: {counted(len(unseen), 'test')}"
            )
        if recording.tests and (unused := self._acceptance.unused()):
            result.remarks.append(f"accepted, but not found in this run: {listed(unused)}")
        return result

    def _prove(self, result: Result, reruns: Reruns, session: pytest.Session) -> None:
        from .proof.trials import prove

        if session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            prove(result, self._outcomes.of, reruns)
        elif result.findings:
            result.remarks.append("no proof was tried, since the run was cut short")
