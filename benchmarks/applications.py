"""Measure how much of each application is verified, and where an appended typo is reported."""

import argparse
import contextlib
import json
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from checkouts import Checkout, add_checkout_options, checkouts_in
from harness import argument_parser, print_table, run, run_script, share

TYPO = "tmp_pth"
PLANTED = f"\n\ndef test_planted({TYPO}):\n    pass\n".encode()
GOAL_IN_EACH = 0.95
GOAL_OVERALL = 0.99


def ask(binary: Path, checkout: Checkout, *arguments: str) -> Any:
    command = checkout.command(binary, *arguments, "--format=json")
    return json.loads(run(command, cwd=checkout.root, statuses=(0, 1)).stdout)


@contextlib.contextmanager
def with_typos(checkout: Checkout, modules: list[str]) -> Iterator[Checkout]:
    """A copy in which each of the modules ends in a test with a misspelt request."""

    def left_out(directory: str, names: list[str]) -> list[str]:
        return [it for it in names if it == ".git" or Path(directory, it) == checkout.environment]

    with tempfile.TemporaryDirectory(prefix="fixturecheck-") as scratch:
        copy = Path(scratch).resolve() / checkout.name
        shutil.copytree(checkout.root, copy, symlinks=True, ignore=left_out)
        # A link may lead out of the copy.
        real_paths = {(copy / module).resolve() for module in modules}
        for path in filter(lambda it: it.is_relative_to(copy), real_paths):
            path.write_bytes(path.read_bytes() + PLANTED)
        yield replace(checkout, root=copy)


def measure(checkout: Checkout, options: argparse.Namespace) -> Counter[str]:
    listing = ask(options.binary, checkout, "list", "--tests")
    modules = listing["modules"]
    with with_typos(checkout, modules) as copy:
        diagnostics = ask(options.binary, copy, "check")["diagnostics"]
    reported = {it["path"] for it in diagnostics if f"`{TYPO}`" in it["message"]}
    if options.verbose:
        for module in sorted(set(modules) - reported):
            print(f"{checkout.name}: not reported in {module}")
    return Counter(
        tests=len(listing["tests"]),
        verified=sum(test["verified"] for test in listing["tests"]),
        modules=len(modules),
        reported=len(reported.intersection(modules)),
    )


def row(name: str, counts: Counter[str]) -> list[object]:
    verified = share(counts["verified"], counts["tests"])
    reported = share(counts["reported"], counts["modules"])
    return [name, counts["tests"], verified, counts["modules"], reported]


def reaches(goal: float, counts: Counter[str]) -> bool:
    pairs = [("verified", "tests"), ("reported", "modules")]
    return all(counts[part] >= goal * counts[whole] > 0 for part, whole in pairs)


def main(options: argparse.Namespace) -> bool:
    results = {it.name: measure(it, options) for it in checkouts_in(options, options.names)}
    total = sum(results.values(), Counter[str]())
    rows = [row(*result) for result in (results | {"all": total}).items()]
    print_table(["application", "tests", "verified", "modules", "typo reported"], rows)
    return reaches(GOAL_OVERALL, total) and all(
        reaches(GOAL_IN_EACH, it) for it in results.values()
    )


if __name__ == "__main__":
    parser = argument_parser(__doc__, names="folders of --checkouts (default: all)")
    add_checkout_options(parser)
    parser.add_argument("-v", "--verbose", action="store_true", help="list the modules missed")
    run_script(main, parser)
