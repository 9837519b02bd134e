"""The summary at the end of pytest's output."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..._settings import AUDIT_ACCEPT
from ..findings import Finding, Result, counted
from ..records import Kind
from . import wording

_FIXTURES_SHOWN = 5
_FINDINGS_SHOWN = 10


def write(result: Result, reporter: Any, is_strict: bool, is_verbose: bool) -> None:
    reporter.write_sep("=", "fixturecheck audit")
    reporter.write_line(wording.share(result))
    for line in _cost_table(result, _FIXTURES_SHOWN * (4 if is_verbose else 1)):
        reporter.write_line(line)
    shown = result.findings if is_verbose else result.findings[:_FINDINGS_SHOWN]
    for finding in shown:
        reporter.write_line("")
        colour = "cyan" if finding.kind is Kind.WIDER else "yellow"
        reporter.write(f"{finding.kind.value}: ", bold=True, **{colour: True})
        reporter.write(f"{finding.what}\n")
        for label, text in wording.details(finding, result):
            reporter.write_line(f"  {label:8} {text}")
        if is_strict and finding.kind is not Kind.WIDER:
            reporter.write_line(f"  {'accept':8} {_entry(finding)}")
    if result.recording.tests:
        reporter.write_line("")
        rest = len(result.findings) - len(shown)
        reporter.write_line(wording.tally(result) + (f"; -v shows {rest} more" if rest else ""))
    for remark in result.remarks:
        reporter.write_line(remark)
    if is_strict and result.faults:
        reporter.write_line(
            f"FAILED --fixturecheck-audit-strict: {counted(len(result.faults), 'finding')} to mend,"
            f" or to list in {AUDIT_ACCEPT}",
            red=True,
        )


def _cost_table(result: Result, most: int) -> Iterator[str]:
    fixtures = result.fixtures_by_cost()[:most]
    if fixtures:
        yield f"{'setup':>8} {'teardown':>9} {'setups':>7}  fixture"
    for fixture in fixtures:
        cost = result.recording.costs[fixture]
        yield (
            f"{cost.setup_seconds:7.2f}s {cost.teardown_seconds:8.2f}s {cost.setups:7}  "
            f"{wording.fixture(fixture)}"
        )


def _entry(finding: Finding) -> str:
    """The line that accepts the finding."""
    subjects = finding.subjects
    if len(subjects) == 1:
        name = subjects[0]
    elif finding.kind is Kind.MUTATED:
        name = wording.common_path(subjects)
    else:
        name = finding.fixture.name if finding.fixture else finding.tests[0]
    return f"{finding.kind.value}: {name}"
