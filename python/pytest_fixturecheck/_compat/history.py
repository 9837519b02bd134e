"""What `--last-failed` and `--stepwise` remember. They can only select ids that are collected."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterable, Iterator

import pytest

_LAST_FAILED = "lfplugin"
_NEW_FIRST = "nfplugin"
_STEPWISE = "stepwiseplugin"


@contextlib.contextmanager
def remembering_only(config: pytest.Config, failed: Iterable[str]) -> Iterator[None]:
    """Hides the reports of the block. The tests `failed` join the memory of the previous run."""
    manager = config.pluginmanager
    last_failed = manager.get_plugin(_LAST_FAILED)
    for name in (_LAST_FAILED, _STEPWISE, _NEW_FIRST):
        if manager.has_plugin(name):
            manager.unregister(name=name)
    yield
    if last_failed is not None:
        manager.register(last_failed, _LAST_FAILED)
        for nodeid in failed:
            report = pytest.TestReport(nodeid, (nodeid, None, ""), {}, "failed", None, "setup")
            last_failed.pytest_runtest_logreport(report)


def remember_instead(
    session: pytest.Session, seen: pytest.TestReport, collected: pytest.TestReport
) -> None:
    """Files the failure that they have `seen` under the id of the report `collected`."""
    if last_failed := session.config.pluginmanager.get_plugin(_LAST_FAILED):
        forgotten = copy.copy(seen)
        forgotten.outcome = "skipped"
        last_failed.pytest_runtest_logreport(forgotten)
        last_failed.pytest_runtest_logreport(collected)
    stepwise = session.config.pluginmanager.get_plugin(_STEPWISE)
    if stepwise and session.shouldstop:
        stepwise.pytest_runtest_logreport(collected)
