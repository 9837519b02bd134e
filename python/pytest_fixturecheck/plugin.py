"""The `pytest11` entry point. It only delegates, and imports a feature once a run uses it."""

from __future__ import annotations

import os
import sys
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING

import pytest

from ._compat import ini
from ._compat.support import CONTRACTS, HELPERS, TRY_FIXTURE, Feature
from ._lazy_value import lazy_fixture
from ._settings import (
    AUTO_SKIP,
    STACK_TEARDOWN,
    STARTUP,
    UNITTEST_ERRORS,
    VARIABLES_AT_START,
    Mode,
    Settings,
    Startup,
    add_audit_options,
    add_marks,
    add_options,
    read_settings,
    wants_audit,
)
from ._usage import declarations, helpers_in_use

if TYPE_CHECKING:
    from ._tools.trial import TryFixture

_ENFORCER = "fixturecheck-enforcer"
_LOCAL_SETTINGS = pytest.StashKey[Settings]()


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    add_options(parser)
    add_audit_options(parser)
    # The earliest hook: a conftest may use the name as it is imported.
    vars(pytest).setdefault("lazy_fixture", lazy_fixture)
    if config := pluginmanager.get_plugin("pytestconfig"):
        config.stash[VARIABLES_AT_START] = dict(os.environ)


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    early_config.stash[STARTUP] = Startup()


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    add_marks(config)
    _configure_preflight(config)
    _configure_tools(config)
    _configure_contracts(config)
    if wants_audit(config):
        from ._audit.activation import activate

        activate(config)


def _configure_preflight(config: pytest.Config) -> None:
    # A conftest that names this plugin loads it too late for `pytest_load_initial_conftests`.
    config.stash.setdefault(STARTUP, Startup())
    settings = read_settings(config)
    if settings.auto_skip:
        with Feature(AUTO_SKIP):
            from ._preflight.supervising.auto_skip import AutoSkip

        config.pluginmanager.register(AutoSkip(settings))
    if hasattr(config, "workerinput"):
        from ._preflight.supervising.distributed import join_as_worker

        join_as_worker(config, settings)
    elif settings.mode is not Mode.OFF:
        config.stash[_LOCAL_SETTINGS] = settings


def _configure_tools(config: pytest.Config) -> None:
    if ini.flag(config, UNITTEST_ERRORS):
        with Feature(UNITTEST_ERRORS):
            from ._tools.unittest_errors import UnittestErrors

        config.pluginmanager.register(UnittestErrors(), UNITTEST_ERRORS)
    if ini.flag(config, STACK_TEARDOWN):
        with Feature(STACK_TEARDOWN):
            from ._tools.stack_teardown import StackTeardown

        config.pluginmanager.register(StackTeardown(), STACK_TEARDOWN)


def _configure_contracts(config: pytest.Config) -> None:
    def enforce() -> None:
        if not config.pluginmanager.has_plugin(_ENFORCER):
            with CONTRACTS:
                from ._contracts.enforcer import Enforcer

            config.pluginmanager.register(Enforcer(config), _ENFORCER)

    if declarations.any:
        enforce()
    declarations.listeners.append(enforce)
    config.add_cleanup(lambda: declarations.listeners.remove(enforce))
    config.add_cleanup(declarations.forget_new)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config: pytest.Config, specs: Sequence[object]) -> None:
    from ._parametrize.activation import activate
    from ._parametrize.streams.entries import StreamReports

    # The controller collects nothing, so it cannot know whether there is a stream.
    activate(config, StreamReports)
    if (settings := config.stash.get(_LOCAL_SETTINGS, None)) is not None:
        from ._preflight.supervising.distributed import join_as_controller

        del config.stash[_LOCAL_SETTINGS]
        join_as_controller(config, settings, len(specs))


# A wrapper, so that it comes before a probing process narrows the arguments.
@pytest.hookimpl(wrapper=True)
def pytest_collection(session: pytest.Session) -> Generator[None, object, object]:
    config = session.config
    if arguments := [argument for argument in config.args if "::" in argument]:
        from ._rerun.fixture_ids import recognise

        if fixtures := {each: found for each in arguments if (found := recognise(each, config))}:
            with Feature("the id of a fixture"):
                from ._rerun.selection import FixtureSelection

            config.pluginmanager.register(FixtureSelection(config, fixtures))
    return (yield)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_generate_tests(metafunc: pytest.Metafunc) -> Generator[None, None, None]:
    __tracebackhide__ = True
    if "stream" in helpers_in_use:
        with HELPERS:
            from ._parametrize.streams.collection import declare_names

            declare_names(metafunc)
    yield
    if "lazy" in helpers_in_use:
        with HELPERS:
            from ._parametrize.lazy import multiply_cases

            multiply_cases(metafunc)


# The innermost wrapper, which sees every case before `--lf` drops some.
@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    report = yield
    if helpers_in_use:
        with HELPERS:
            from ._parametrize.collection import apply_helpers

            apply_helpers(collector, report)
    return report


def pytest_collection_modifyitems(session: pytest.Session) -> None:
    enforcer = session.config.pluginmanager.get_plugin(_ENFORCER)
    if enforcer is not None:
        with CONTRACTS:
            enforcer.finish_collection(session)


def pytest_collection_finish(session: pytest.Session) -> None:
    if "pytest_django" in sys.modules and "django.conf" in sys.modules:
        from ._test_database import provide_for_late_choosers

        provide_for_late_choosers(session)
    settings = session.config.stash.get(_LOCAL_SETTINGS, None)
    if settings is not None and (settings.probes_unchecked or declarations.any):
        from ._preflight.supervising.local import LocalPreflight

        del session.config.stash[_LOCAL_SETTINGS]
        session.config.pluginmanager.register(LocalPreflight(settings))


@pytest.fixture
def try_fixture(request: pytest.FixtureRequest) -> TryFixture:
    """Set a fresh instance of a fixture up and tear it down, in a `with` block of the test."""
    __tracebackhide__ = True
    with TRY_FIXTURE:
        from ._tools.trial import TryFixture

    return TryFixture(request)
