"""What the reports of one case of a stream say."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence

import pytest

from ..._compat.parametrization import saferepr
from .collection import case_id, case_name
from .entries import CASE_ID


def outcome_of(reports: Sequence[pytest.TestReport]) -> str:
    """One word for the setup, call and teardown of a case."""
    if any(report.failed for report in reports):
        return "failed"
    skipped = any(report.skipped for report in reports)
    if any(hasattr(report, "wasxfail") for report in reports):
        return "xfailed" if skipped else "xpassed"
    return "skipped" if skipped else "passed"


def describe_case(
    report: pytest.TestReport,
    test: pytest.Function,
    index: int,
    values: Mapping[str, object],
    name: object,
) -> None:
    """Add to `report` which case of `test` it is about, and how to run that alone."""
    nodeid = case_id(test, index)
    if not report.nodeid.startswith(nodeid):
        setattr(report, CASE_ID, nodeid)
        path, line, domain = report.location
        report.location = (path, line, case_name(domain, index))
    if not report.failed:
        return

    title = f"case {index} of the stream" + (f": {name}" if isinstance(name, str) else "")
    lines = [f"{argument} = {saferepr(value, maxsize=2000)}" for argument, value in values.items()]
    lines.append(f"to run it alone: pytest {_as_argument(nodeid, test)}")
    if add_section := getattr(report.longrepr, "addsection", None):
        add_section(title, "\n".join(lines))
    else:
        report.longrepr = "\n".join([str(report.longrepr), "", title, *lines])


def _as_argument(nodeid: str, test: pytest.Function) -> str:
    """`nodeid` for a shell in the directory where pytest was started."""
    start = test.config.invocation_params.dir
    path = test.path.relative_to(start) if test.path.is_relative_to(start) else test.path
    return shlex.quote(f"{path}::{nodeid.partition('::')[2]}")
