"""Compare the fixtures that fixturecheck resolves for each test with those that pytest does."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from harness import (
    Suite,
    argument_parser,
    chosen_suites,
    fixturecheck,
    note,
    print_table,
    run_script,
    share,
)
from records import Record, Test, add_recording_options, is_project_file, record_of

Cause = tuple[str, str]
"""A kind of disagreement, and the fixture or file that it is about."""

COLUMNS = ["suite", "tests", "missed", "extra", "exact", "verified", "errors", "warnings"]
GOAL_IN_EACH_SUITE = 0.95
GOAL_OVERALL = 0.99
GOAL_VERIFIED = 0.95


@dataclass
class Comparison:
    counts: Counter[str] = field(default_factory=Counter)
    tests_by_cause: defaultdict[Cause, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add_test(self, count: str, kind: str, test_id: str) -> None:
        self.counts[count] += 1
        self.tests_by_cause[kind, test_id.partition("::")[0]].append(test_id)


def differences(test: Test, listed: list[dict[str, Any]]) -> Iterator[Cause]:
    expected: defaultdict[str, set[str]] = defaultdict(set)
    for fixture in test.closure:
        if fixture.in_project:
            expected[fixture.name].add(f"{fixture.path}:{fixture.line}")
    found: defaultdict[str, set[str]] = defaultdict(set)
    for entry in listed:
        if entry["via"] != "dynamic" and entry["path"] and is_project_file(entry["path"]):
            found[entry["name"]].add(f"{entry['path']}:{entry['line']}")

    # What a library makes for the project, as pytest-factoryboy does, has no `def` to agree on.
    without_def = {
        fixture.name
        for fixture in test.closure
        if not fixture.in_project and fixture.function != fixture.name
    }
    for name in sorted(expected.keys() | (found.keys() - without_def)):
        only_pytest = " ".join(sorted(expected[name] - found[name]))
        only_ours = " ".join(sorted(found[name] - expected[name]))
        if only_pytest and only_ours:
            yield "other definition", f"{name}: pytest {only_pytest}, ours {only_ours}"
        elif only_pytest:
            yield "fixture that only pytest has", f"{name} {only_pytest}"
        elif only_ours:
            yield "fixture that only we have", f"{name} {only_ours}"


def compare(record: Record, listing: list[dict[str, Any]]) -> Comparison:
    comparison = Comparison(Counter(tests=len(record.tests)))
    ours = {test["id"]: test for test in listing}
    for test in record.tests.values():
        listed = ours.get(test.id)
        if listed is None:
            comparison.add_test("missed", "missed test", test.id)
            continue
        causes = list(differences(test, listed["fixtures"]))
        comparison.counts["exact"] += not causes
        for cause in causes:
            comparison.tests_by_cause[cause].append(test.id)
        if listed["verified"]:
            comparison.counts["verified"] += 1
        else:
            comparison.add_test("unverified", "unverified test", test.id)
    for test_id in ours:
        if test_id not in record.tests and record.was_collected(test_id):
            comparison.add_test("extra", "extra test", test_id)
    return comparison


def print_details(
    suite: Suite, comparison: Comparison, diagnostics: list[dict[str, Any]], limit: int
) -> None:
    sections: defaultdict[str, list[str]] = defaultdict(list)
    commonest_first = sorted(comparison.tests_by_cause.items(), key=lambda pair: -len(pair[1]))
    for (kind, subject), tests in commonest_first:
        example = tests[0].removeprefix(f"{subject}::")
        sections[kind].append(f"{len(tests):5} x {subject}  (as in {example})")
    for found in diagnostics:
        line = f"  {found['path']}:{found['line']}: {found['message']}"
        sections[f"{found['severity']}[{found['rule']}]"].append(line)
    for kind, lines in sorted(sections.items()):
        print(f"{suite.name}: {kind} ({len(lines)})", *lines[:limit], sep="\n")
        print(f"  and {len(lines) - limit} more\n" if len(lines) > limit else "")


def row(name: str, counts: Counter[str]) -> list[object]:
    return [name] + [
        share(counts[column], counts["tests"])
        if column in ("exact", "verified")
        else counts[column]
        for column in COLUMNS[1:]
    ]


def main(options: argparse.Namespace) -> bool:
    results: dict[str, Counter[str]] = {}
    for suite in chosen_suites(options):
        record = record_of(suite, refresh=options.refresh)
        if failed := [id for id, outcome in record.uncollected.items() if outcome == "failed"]:
            note(f"{suite.name}: left out, as pytest cannot collect them: {', '.join(failed)}")
        if options.record_only:
            continue
        listing = fixturecheck(options.binary, suite, "list", "--tests")["tests"]
        diagnostics = fixturecheck(options.binary, suite, "check")["diagnostics"]
        comparison = compare(record, listing)
        comparison.counts.update(f"{found['severity']}s" for found in diagnostics)
        results[suite.name] = comparison.counts
        if options.verbose:
            print_details(suite, comparison, diagnostics, options.limit)
    if options.record_only:
        return True

    total = sum(results.values(), Counter[str]())
    print_table(COLUMNS, [row(*result) for result in (results | {"all": total}).items()])
    return (
        total["errors"] == 0
        and total["exact"] >= GOAL_OVERALL * total["tests"]
        and total["verified"] >= GOAL_VERIFIED * total["tests"]
        and all(each["exact"] >= GOAL_IN_EACH_SUITE * each["tests"] for each in results.values())
    )


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("-v", "--verbose", action="store_true", help="list the disagreements")
    parser.add_argument("--limit", type=int, default=15, help="lines of each kind that -v shows")
    add_recording_options(parser)
    run_script(main, parser)
