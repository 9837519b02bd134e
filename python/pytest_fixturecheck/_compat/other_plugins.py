"""What we have to know about the insides of other plugins."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import ModuleType, SimpleNamespace
from typing import Any

import pytest

#: For the module of each plugin, its options by their `dest`, and the values that make them
#: harmless in a probing process. The selection has been made, and reports belong to the real run.
QUIET_OPTIONS: dict[str, dict[str, object]] = {
    "_pytest.cacheprovider": {"lf": False, "failedfirst": False, "cacheclear": False},
    "_pytest.stepwise": {"stepwise": False, "stepwise_skip": False, "stepwise_reset": False},
    "_pytest.helpconfig": {"debug": None},
    "_pytest.logging": {"log_file": os.devnull},
    "_pytest.pastebin": {"pastebin": None},
    "_pytest.junitxml": {"xmlpath": None},
    "allure_pytest.plugin": {"allure_report_dir": None},
    "pytest_html.plugin": {"htmlpath": None},
    "pytest_jsonreport.plugin": {"json_report": False},
    "pytest_reportlog.plugin": {"report_log": None},
    "pytest_split.plugin": {"splits": None, "group": None, "store_durations": False},
    "pytest_tap.plugin": {"tap_stream": False, "tap_files": False, "tap_combined": False},
    # These two write to SQLite, which no journal can take back.
    "pytest_monitor.pytest_monitor": {"mtr_none": True},
    "testmon.pytest_testmon": {"no-testmon": True},
    "xdist.plugin": {
        "numprocesses": None,
        "distload": False,
        "dist": "no",
        "tx": [],
        "looponfail": False,
    },
}

#: The same for a run in which no test has run. They would call all snapshots unused.
STOPPED_OPTIONS: dict[str, dict[str, object]] = {
    "syrupy": {
        "update_snapshots": False,
        "warn_unused_snapshots": True,
        "disable_unused_snapshots": True,
    },
}

#: Packages whose fixtures, as they are torn down, only undo their setup or write files.
KNOWN_TEARDOWNS = frozenset(
    (
        *("aiohttp", "anyio", "pytest_aiohttp", "pytest_asyncio", "pytest_trio"),
        *("pyfakefs", "pytest_freezer", "pytest_mock", "pytest_subprocess", "time_machine"),
        *("pytest_httpx", "pytest_socket", "requests_mock", "respx"),
        *("pytest_flask", "pytest_httpserver", "pytest_localserver"),
        *("betamax", "pytest_recording", "pytest_vcr"),
        *("pytest_benchmark", "pytest_golden", "pytest_insta", "pytest_snapshot", "syrupy"),
        "pytest_postgresql",
    )
)

#: Libraries that save what they have seen, also when a fixture of the project drives them.
RECORDERS = frozenset(("betamax", "vcr"))

_SPLIT_STORE = "pytestsplitcacheplugin"

#: These make every Python process record coverage.
COVERAGE_VARIABLES = ("COV_CORE_SOURCE", "COVERAGE_PROCESS_START", "COVERAGE_PROCESS_CONFIG")


def set_options(config: pytest.Config, values: Mapping[str, Mapping[str, object]]) -> None:
    """Only for plugins that are loaded: a project may have a `--dist` or `--group` of its own."""
    options = vars(config.option)
    for plugin in config.pluginmanager.get_plugins():
        if isinstance(plugin, ModuleType):
            wanted = values.get(plugin.__name__, {})
            options.update({name: value for name, value in wanted.items() if name in options})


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


def keep_stored_durations(config: pytest.Config) -> None:
    """pytest-split would put those of the entries in place of those of the tests."""
    if config.pluginmanager.has_plugin(_SPLIT_STORE):
        config.pluginmanager.unregister(name=_SPLIT_STORE)


def introduce_entry(config: pytest.Config, nodeid: str, path: str) -> None:
    """The templates of pytest-reporter expect a collected test behind every report."""
    for plugin in config.pluginmanager.get_plugins() if "pytest_reporter" in sys.modules else ():
        if type(plugin).__module__ == "pytest_reporter.plugin":
            known = getattr(plugin, "_items", {})
            known.setdefault(nodeid, SimpleNamespace(nodeid=nodeid, fspath=path, iter_markers=list))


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


def before_shutdown(worker: Any, action: Callable[[], None]) -> None:
    """pytest-xdist has no hook for giving up on a worker, as after an error of collection."""
    shut_down = worker.shutdown

    def act_and_shut_down() -> None:
        action()
        shut_down()

    worker.shutdown = act_and_shut_down


def dismiss_workers(config: pytest.Config) -> None:
    """Ends a run of pytest-xdist whose tests have not been scheduled."""
    session: Any = config.pluginmanager.get_plugin("dsession")
    session.triggershutdown()
    while not session.session_finished:
        session.loop_once()
