"""The hooks of the parametrization helpers."""

from __future__ import annotations

from collections.abc import Generator

import pytest

from .._compat.parametrization import FollowUp
from . import lazy, subsets
from .activation import activate
from .collection import apply_helpers
from .streams import declaration
from .streams.collection import declare_names
from .streams.reporting import StreamReports


def pytest_addoption() -> None:
    # The earliest hook: a conftest may use the name as it is imported.
    vars(pytest).setdefault("lazy_fixture", lazy.lazy_fixture)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{subsets.MARK}: set by fixturecheck's only and only_if")
    config.addinivalue_line("markers", f"{declaration.MARK}: set by fixturecheck's stream")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config: pytest.Config) -> None:
    # The controller collects nothing, so it cannot know whether there is a stream.
    activate(config, StreamReports)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_generate_tests(metafunc: pytest.Metafunc) -> Generator[None, None, None]:
    __tracebackhide__ = True
    if isinstance(metafunc, FollowUp):
        return (yield)
    declare_names(metafunc)
    yield
    return lazy.multiply_cases(metafunc)


# The innermost wrapper, which sees every case before `--lf` drops some.
@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    report = yield
    apply_helpers(collector, report)
    return report
