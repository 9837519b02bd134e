"""Running the cases of a stream."""

from __future__ import annotations

import contextlib
import itertools
import time
import warnings
from collections import Counter
from collections.abc import Iterator

import pytest

from ..._compat import closures, reruns
from ..._compat.finalizers import drop_spent_finalizers
from ..._compat.other_plugins import restart_timeout
from ..._compat.parametrization import ParameterSet, combine, direct_case
from ..._compat.support import HELPERS
from ..._settings import FAILED_PROBE
from ..activation import activate
from ..groups import is_group_fixture
from ..lazy import expect_value, extend_closure
from .collection import STREAM, Stream, case_id
from .entries import StreamReports
from .reporting import describe_case, outcome_of


class Streams:
    """Runs a stream in place of the item that stands for it."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> bool | None:
        stream = item.stash.get(STREAM, None)
        if stream is None or item.config.getoption("setuponly", False):
            return None
        assert isinstance(item, pytest.Function)
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        with HELPERS:
            _Run(item, stream).run(nextitem)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True


class _Run:
    def __init__(self, item: pytest.Function, stream: Stream) -> None:
        self.item = item
        self.stream = stream
        self.template = stream.template(item)
        self.tally: Counter[str] = Counter()
        #: The setup and call reports that speak for the test as a whole.
        self.verdict: list[pytest.TestReport] = []
        self.warned: set[tuple[object, ...]] = set()

    def run(self, nextitem: pytest.Item | None) -> None:
        # A skip mark, an unknown name or a broken wide fixture is met once, not in every case.
        names = self.item.fixturenames
        is_suspect = FAILED_PROBE in self.item.stash
        last = self._stand_in([n for n in names if is_suspect or self._is_same_for_all_cases(n)])
        opening = reruns.call_and_report(last, "setup", log=False)
        if opening.passed:
            reruns.call_and_report(last, "teardown", log=False, nextitem=self.item)
            self._run_cases()
            # Plugins expect a setup before the teardown that hands over to `nextitem`.
            last = self._stand_in([])
            reruns.call_and_report(last, "setup", log=False)
        else:
            self.verdict = [opening]

        for report in self.verdict:
            self._log(report)
        if self._must_stop():
            nextitem = None
        closing = reruns.call_and_report(last, "teardown", log=False, nextitem=nextitem)
        if self.verdict or closing.failed:
            closing.user_properties += [(f"stream_{kind}", n) for kind, n in self.tally.items()]
            self._log(closing)

    def _is_same_for_all_cases(self, name: str) -> bool:
        chain = closures.definitions_of(name, self.item)
        per_case = ("function",) if self.item.cls else ("function", "class")
        return not chain or chain[-1].scope not in per_case or is_group_fixture(chain[-1])

    def _stand_in(self, fixtures: list[str]) -> pytest.Function:
        test = reruns.fresh_copy(self.item)
        closures.set_closure(test, fixtures)
        return test

    def _run_cases(self) -> None:
        item, chosen = self.item, self.stream.chosen
        activate(item.config, StreamReports).tallies[item.nodeid] = self.tally
        started = time.perf_counter()
        rows = self.stream.source.cases(item.config.getoption("randomly_seed", None))
        numbered: Iterator[tuple[int, ParameterSet]] = enumerate(rows)
        deselected = tuple(item.config.getoption("deselect", None) or ())
        if chosen is not None:
            numbered = itertools.islice(numbered, chosen, chosen + 1)

        def draw() -> tuple[int, ParameterSet] | None:
            __tracebackhide__ = True
            case = None if self._must_stop() else next(numbered, None)
            if case is None:
                rows.close()
                if not self.tally and not self._must_stop():
                    lack = "no case" if chosen is None else f"no case {chosen}"
                    pytest.fail(f"the source of the stream gave {lack}", pytrace=False)
            return case

        with contextlib.closing(rows):
            while True:
                restart_timeout(item)
                with self._own_warnings():
                    drawn = pytest.CallInfo.from_call(
                        draw, "setup", reraise=(pytest.exit.Exception, KeyboardInterrupt)
                    )
                    if drawn.excinfo is not None or drawn.result is None:
                        break
                    if deselected and case_id(self.template, drawn.result[0]).startswith(
                        deselected
                    ):
                        self.tally["deselected"] += 1
                    else:
                        self._run_case(*drawn.result)

        if drawn.excinfo is not None:
            # Not through the hook, where an xfail mark would excuse the source.
            self.verdict = [pytest.TestReport.from_item_and_call(item, drawn)]  # type: ignore[arg-type]
        elif self.tally["failed"]:
            # The failed cases are the entries. A passed one beside them would mislead.
            self.verdict = []
        elif self.verdict:
            self.verdict[-1].duration = time.perf_counter() - started
        elif self.tally["deselected"]:
            skip = pytest.CallInfo.from_call(lambda: pytest.skip("all cases deselected"), "setup")
            self.verdict = [pytest.TestReport.from_item_and_call(item, skip)]

    def _run_case(self, index: int, row: ParameterSet) -> None:
        values = dict(zip(self.stream.source.names, row.values, strict=True))
        expect_value(self.item.config, values)
        case = reruns.fresh_copy(self.template)
        own = direct_case(values, index)
        case.callspec = combine(case.callspec, own) if hasattr(case, "callspec") else own
        for mark in row.marks:
            case.add_marker(mark)  # type: ignore[arg-type]
        # Plugins read the closure: pytest-django looks there for `transactional_db`.
        # A parameter that hides its own fixture is left to fail in the setup of its case.
        with contextlib.suppress(pytest.fail.Exception):
            extend_closure(case)

        used = reruns.definitions_used(case)
        reports = reruns.runtestprotocol(case, log=False, nextitem=self.item)
        drop_spent_finalizers(case.session, used.values())

        outcome = outcome_of(reports)
        self.tally[outcome] += 1
        if self.stream.chosen is not None:
            for report in reports:
                report.nodeid, report.location = self.item.nodeid, self.item.location
        if outcome == "failed":
            for report in reports:
                describe_case(report, self.template, index, values, row.id)
                self._log(report)
        elif not self.verdict or (outcome == "passed" and self.tally["passed"] == 1):
            self.verdict = reports[:-1]

    @contextlib.contextmanager
    def _own_warnings(self) -> Iterator[None]:
        """Pass on one warning from each place. pytest would keep one for every case."""
        with warnings.catch_warnings(record=True) as caught:
            yield
        for warning in caught:
            place = (warning.category, warning.filename, warning.lineno)
            if place not in self.warned:
                self.warned.add(place)
                warnings.showwarning(warning.message, *place)

    def _must_stop(self) -> bool:
        return bool(self.item.session.shouldfail or self.item.session.shouldstop)

    def _log(self, report: pytest.TestReport) -> None:
        self.item.ihook.pytest_runtest_logreport(report=report)
