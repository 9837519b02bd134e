"""The preflight of a run that executes its tests itself."""

from __future__ import annotations

import pytest

from ..._settings import Settings
from ..planning.builder import garbage_collection_paused, plan_session
from .auto_skip import skip_tests
from .verdict import Verdict


class LocalPreflight:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if session.testsfailed and not session.config.option.continue_on_collection_errors:
            return None
        with garbage_collection_paused():
            return self._run(session)

    def _run(self, session: pytest.Session) -> bool | None:
        plan = plan_session(session, self._settings)
        if plan is None:
            return None
        preflight = Verdict(session, self._settings, plan)
        preflight.run()
        if preflight.ends_the_run:
            preflight.conclude()
            return True
        skip_tests(plan, preflight.skip_reasons())
        return None
