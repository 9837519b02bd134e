"""What we have to know about the insides of other plugins."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import Any

import pytest

#: Options, by their `dest`, and the values that make them harmless in a probing process.
QUIET_OPTIONS: dict[str, object] = {
    # The selection has been made.
    "lf": False,
    "failedfirst": False,
    "stepwise": False,
    "stepwise_skip": False,
    "stepwise_reset": False,
    "cacheclear": False,
    "splits": None,
    "group": None,
    # Reports belong to the real run.
    "debug": None,
    "no_summary": True,
    "pastebin": None,
    "xmlpath": None,
    "report_log": None,
    "htmlpath": None,
    "json_report": False,
    "allure_report_dir": None,
    "store_durations": False,
    "tap_stream": False,
    "tap_files": False,
    "tap_combined": False,
    # pytest-xdist.
    "numprocesses": None,
    "distload": False,
    "dist": "no",
    "tx": [],
    "looponfail": False,
}

#: These make every Python process record coverage.
COVERAGE_VARIABLES = ("COV_CORE_SOURCE", "COVERAGE_PROCESS_START", "COVERAGE_PROCESS_CONFIG")


def child_arguments(config: pytest.Config) -> list[str]:
    """Options that other plugins read too early for `QUIET_OPTIONS`."""
    arguments = ["--no-cov"] if config.pluginmanager.has_plugin("_cov") else []
    seed = config.getoption("randomly_seed", None)
    return [*arguments, f"--randomly-seed={seed}"] if isinstance(seed, int) else arguments


def drop_coverage_report(config: pytest.Config) -> None:
    """No test has run, so pytest-cov has nothing to report, and no threshold to enforce."""
    coverage = config.pluginmanager.get_plugin("_cov")
    if coverage is not None:
        coverage.options.cov_fail_under = 0
        coverage.options.no_cov_on_fail = False
        coverage._should_report = lambda: False
        coverage.options.cov_report = coverage.cov_total = None


def forget_tap_plan(config: pytest.Config) -> None:
    """pytest-tap then counts the entries, in place of announcing the tests that were collected."""
    tracker = getattr(config.pluginmanager.get_plugin("tapplugin"), "_tracker", None)
    if tracker is not None:
        tracker.plan = None


def reruns_allowed(item: pytest.Item) -> int:
    """How often pytest-rerunfailures would try the test again."""
    if not hasattr(item.config.option, "reruns"):
        return 0
    count = getattr(sys.modules.get("pytest_rerunfailures"), "get_reruns_count", None)
    return int(count(item) or 0) if count else 0


def restart_timeout(item: pytest.Item) -> None:
    """Gives the running test all of its time under pytest-timeout again."""
    read_settings = getattr(sys.modules.get("pytest_timeout"), "_get_item_settings", None)
    if read_settings and getattr(item, "cancel_timeout", None):
        item.config.hook.pytest_timeout_cancel_timer(item=item)
        item.config.hook.pytest_timeout_set_timer(item=item, settings=read_settings(item))


def uses_lazy_fixtures() -> bool:
    return "pytest_lazy_fixtures" in sys.modules


def lazy_fixture_names(value: Any, depth: int = 8) -> Iterator[str]:
    """What pytest-lazy-fixtures will ask for at setup. It adds nothing to a test's closure."""
    kind = type(value)
    members: Iterable[object] = ()
    if kind.__module__.startswith("pytest_lazy_fixtures."):
        if getattr(value, "_func", None) is None:  # Else its name is that of a plain function.
            yield getattr(value, "name", "").partition(".")[0]
        members = (getattr(value, "args", ()), getattr(value, "kwargs", ()))
    elif kind in (dict, list, tuple, set):
        members = value.items() if kind is dict else value
    for member in members if depth else ():
        yield from lazy_fixture_names(member, depth - 1)


def dismiss_workers(config: pytest.Config) -> None:
    """Ends a run of pytest-xdist whose tests have not been scheduled."""
    session: Any = config.pluginmanager.get_plugin("dsession")
    session.triggershutdown()
    while not session.session_finished:
        session.loop_once()
