"""Tells of the preflight where a real setup may have tripped over what a probe left behind."""

from __future__ import annotations

from collections.abc import Collection, Generator

import pytest

from ..._compat.probing import definitions_in_setup
from .wording import how_to_keep_out


def explain(name: str, *, is_unfinished: bool) -> str:
    teardown = ", where its teardown stopped half way for lack of a test body" * is_unfinished
    return (
        f"The preflight has set '{name}' up before, in another process{teardown}.\n"
        f"What that left behind may be the cause. {how_to_keep_out(name)}"
    )


class SecondSetups:
    def __init__(self, have_acted: Collection[str], unfinished: Collection[str]) -> None:
        #: Those that have not yet been set up in this process.
        self._pending = {*have_acted}
        self._unfinished = unfinished

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if call.when != "setup" or not self._pending:
            return report
        names = getattr(item, "fixturenames", ())
        if call.excinfo is None:
            self._pending.difference_update(names)
        elif report.failed:
            failing = [each.argname for each in definitions_in_setup(call.excinfo.value)[-1:]]
            suspects = [*failing, *(name for name in self._unfinished if name in names)]
            name = next(filter(self._pending.__contains__, suspects), None)
            if name is not None and (add_section := getattr(report.longrepr, "addsection", None)):
                add_section("fixturecheck", explain(name, is_unfinished=name in self._unfinished))
        return report
