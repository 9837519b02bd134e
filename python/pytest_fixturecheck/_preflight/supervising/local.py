"""The preflight of a run that executes its tests itself."""

from __future__ import annotations

import pytest

from ..._compat.support import PREFLIGHT, UnsupportedError
from ..._settings import Mode, Settings
from .unsupported import do_without


class LocalPreflight:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if session.testsfailed and not session.config.option.continue_on_collection_errors:
            if self._settings.mode is Mode.ONLY:
                from .stopping import mark_as_stopped

                mark_as_stopped(session)
            return None
        try:
            with PREFLIGHT:
                return self._run(session)
        except UnsupportedError as error:
            do_without(session, self._settings, error)
            return None

    def _run(self, session: pytest.Session) -> bool | None:
        from ..planning.builder import garbage_collection_paused, plan_session
        from .confirmation import CollectedTests
        from .verdict import Verdict

        with garbage_collection_paused():
            plan = plan_session(session, self._settings)
            if plan is None:
                return None
            tests = CollectedTests(session, self._settings, plan)
            verdict = Verdict(session, self._settings, plan, tests)
            verdict.reach()
            if verdict.ends_the_run:
                verdict.conclude()
                return True
            verdict.orders().carry_out(session, plan)
            return None
