"""Measure what choosing the preflight's carriers costs, as a share of pytest's collection."""

import argparse
import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import (
    BENCHMARKS,
    CHECKOUT,
    BenchmarkError,
    Command,
    Suite,
    argument_parser,
    chosen_suites,
    note,
    print_table,
    run,
    run_script,
    share,
)
from records import WITHOUT_WORKERS

#: The target is set for the largest suite. The others are shown for comparison.
TARGET_SUITE = "pandas"
TARGET_PERCENT = 5


@dataclass(frozen=True)
class Figures:
    tests: int
    carriers: int
    instances: int
    collecting: float
    choosing: float

    @property
    def percent(self) -> float:
        return 100 * self.choosing / self.collecting


def measure(suite: Suite) -> Figures:
    suite.require_installed()
    note(f"collecting {suite.name}")
    options = ["--collect-only", "-qq", "--continue-on-collection-errors"]
    pytest: Command = [suite.python, "-m", "pytest", *options, *suite.paths]
    plugins = ["-p", "pytest_fixturecheck.plugin", "-p", "carrier_timer"]
    # Compiling the tests would flatter the share, so a first run caches their bytecode.
    run(pytest, cwd=suite.root, env=WITHOUT_WORKERS, statuses=(0, 1))
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "figures.json")
        env = WITHOUT_WORKERS | {
            "PYTHONPATH": os.pathsep.join(map(str, [CHECKOUT / "python", BENCHMARKS / "recorder"])),
            "CARRIER_TIMER_OUTPUT": str(output),
        }
        result = run([*pytest, *plugins], cwd=suite.root, env=env, statuses=(0, 1))
        if not output.exists():
            raise BenchmarkError(f"pytest did not start in {suite.name}:\n{result.stderr[-2000:]}")
        return Figures(**json.loads(output.read_text()))


def main(options: argparse.Namespace) -> bool:
    options.names = options.names or [TARGET_SUITE]
    results = {suite.name: measure(suite) for suite in chosen_suites(options)}
    print_table(
        ["suite", "tests", "instances", "carriers", "collecting", "choosing", "share"],
        [
            [
                name,
                each.tests,
                each.instances,
                f"{each.carriers} ({share(each.carriers, each.tests)})",
                f"{each.collecting:.2f} s",
                f"{each.choosing:.3f} s",
                f"{each.percent:.1f}%",
            ]
            for name, each in results.items()
        ],
    )
    print(f"\ntarget: at most {TARGET_PERCENT}% on {TARGET_SUITE}")
    return TARGET_SUITE not in results or results[TARGET_SUITE].percent <= TARGET_PERCENT


if __name__ == "__main__":
    names = f"suites, or the lists `main` and `extra` (default: {TARGET_SUITE})"
    run_script(main, argument_parser(__doc__, names))
