"""The sentences that the summary and the page have in common."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from ..findings import Finding, Result, counted, listed
from ..records import FixtureId, Kind
from ..values.wording import common_length


def share(result: Result) -> str:
    if not result.recording.tests:
        return "no test was watched"
    fixtures, total = result.fixture_seconds, max(result.test_seconds, result.fixture_seconds)
    return (
        f"fixtures took {fixtures:.2f}s of the {total:.2f}s that "
        f"{counted(len(result.recording.tests), 'test')} ran ({fixtures / (total or 1):.0%})"
    )


def tally(result: Result) -> str:
    counts = Counter(each.kind for each in result.findings)
    text = ", ".join(f"{counts[kind]} {kind.value}" for kind in Kind if counts[kind])
    return (text or "no findings") + (f" ({result.accepted} accepted)" if result.accepted else "")


def place(it: FixtureId) -> str:
    return re.sub(r".*[/\\](site|dist)-packages[/\\]", "", str(it.place))


def fixture(it: FixtureId) -> str:
    return f"{it.name} ({it.scope}, {place(it)})"


def details(finding: Finding, result: Result, is_whole: bool = False) -> Iterator[tuple[str, str]]:
    """The labelled lines below a finding."""
    if finding.fixture is not None:
        yield "fixture", fixture(finding.fixture)
    for companion in finding.widening.companions if finding.widening else ():
        yield "with", fixture(companion)
    if test := finding.culprit:
        known = result.recording.tests.get(test)
        others = len(finding.tests) - 1
        text = f"{test} ({known.place})" if known else test
        yield "test", text + (f", and {others} more" if others and not is_whole else "")
        if others and is_whole:
            yield "and", listed(finding.tests[1:], 10)
    if finding.through is not None:
        yield "through", fixture(finding.through)
    if finding.victims:
        yield "victims", listed(finding.victims, len(finding.victims) if is_whole else 3)
        yield "show it", finding.command
    if finding.proof:
        yield "proof", finding.proof


def common_path(paths: list[str]) -> str:
    """The longest path that all of `paths` lie in."""
    prefix = paths[0][: common_length(*paths)]
    return prefix if prefix in paths else re.sub(r"(\.\w*|\[[^\]]*)$", "", prefix)
