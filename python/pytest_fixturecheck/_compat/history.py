"""What `--last-failed` and `--stepwise` remember. They can only select ids that are collected."""

from __future__ import annotations

import copy

import pytest

_LAST_FAILED = "lfplugin"
_STEPWISE = "stepwiseplugin"


def stop_remembering(config: pytest.Config) -> None:
    """Leaves their memory of the previous run as it is."""
    for name in (_LAST_FAILED, _STEPWISE):
        if config.pluginmanager.has_plugin(name):
            config.pluginmanager.unregister(name=name)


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
