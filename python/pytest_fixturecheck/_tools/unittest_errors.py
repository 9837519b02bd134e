"""Reporting a fault in a `TestCase`'s setup or teardown as an error."""

from __future__ import annotations

from collections.abc import Generator

import pytest

from .._compat.testcases import phase_of, unreported_exceptions
from .._finalizing import raise_all

_POSTPONED = pytest.StashKey[list[pytest.ExceptionInfo[BaseException]]]()


class UnittestErrors:
    """Active with `fixturecheck-unittest-errors`.

    pytest runs the whole `TestCase` in its call phase. This files each exception under the phase
    that it belongs to, before any other plugin sees it.
    """

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        if call.when == "call":
            _file_by_phase(item, call)
        elif call.when == "teardown" and _POSTPONED in item.stash:
            _report_postponed(item, call)
        return (yield)


def _file_by_phase(item: pytest.Item, call: pytest.CallInfo[None]) -> None:
    pending = unreported_exceptions(item)
    for raised in list(pending):
        if raised.errisinstance((pytest.skip.Exception, pytest.xfail.Exception)):
            continue
        phase = phase_of(raised, item)
        if phase == "teardown":
            pending.remove(raised)
            item.stash.setdefault(_POSTPONED, []).append(raised)
        elif phase == "setup":
            call.when = "setup"


def _report_postponed(item: pytest.Item, call: pytest.CallInfo[None]) -> None:
    __tracebackhide__ = True
    pending = unreported_exceptions(item)
    raised = [*pending, *item.stash[_POSTPONED], *([call.excinfo] if call.excinfo else [])]
    pending.clear()
    del item.stash[_POSTPONED]
    call.excinfo = raised[0]
    if len(raised) > 1:
        errors = [each.value for each in raised]
        call.excinfo = pytest.CallInfo.from_call(lambda: raise_all(errors), "teardown").excinfo
