"""Measure the time that `--fixturecheck-audit` adds to the runs of real suites."""

import argparse
import contextlib
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from corpus import install
from harness import (
    CHECKOUT,
    BenchmarkError,
    Command,
    Suite,
    argument_parser,
    check_names,
    child_environment,
    failure,
    load_suites,
    note,
    print_table,
    run,
    run_script,
)

#: How often each suite is run with and without the audit. A short run varies more.
ROUNDS = {"flask": 5, "django-allauth": 1, "pint": 1}
TARGET_PERCENT = 25


class Sample(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    outcomes: str


def pytest_command(suite: Suite, *options: str) -> Command:
    plugins = [
        "-p",
        "no:fixturecheck",
        "-p",
        "pytest_fixturecheck.plugin",
        "-p",
        "no:cacheprovider",
    ]
    return [suite.python, "-m", "pytest", "-q", "--tb=no", *plugins, *options, *suite.paths]


def environment() -> dict[str, str]:
    return {"PYTHONPATH": str(CHECKOUT / "python")}


@contextlib.contextmanager
def started(suite: Suite, folder: Path, *options: str) -> Iterator[subprocess.Popen[bytes]]:
    folder.mkdir()
    with (folder / "output").open("wb") as output:
        process = subprocess.Popen(
            pytest_command(suite, f"--basetemp={folder / 'tmp'}", *options),
            cwd=suite.root,
            env=child_environment(environment()),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        yield process
    finally:
        process.kill()


def side_by_side(suite: Suite) -> tuple[Sample, Sample]:
    """A plain and an audited run at the same time, so that both meet the same load."""
    with tempfile.TemporaryDirectory(prefix="fixturecheck-") as scratch:
        folders = Path(scratch, "plain"), Path(scratch, "audit")
        start = time.perf_counter()
        with (
            started(suite, folders[0]) as plain,
            started(suite, folders[1], "--fixturecheck-audit") as audited,
        ):
            running = {plain.pid: (plain, folders[0]), audited.pid: (audited, folders[1])}
            samples = {}
            while running:
                pid, status, usage = os.wait4(-1, 0)
                seconds = time.perf_counter() - start
                process, folder = running.pop(pid)
                process.returncode = os.waitstatus_to_exitcode(status)
                outcomes = outcomes_in(folder / "output", suite, process.returncode)
                samples[pid] = Sample(seconds, usage.ru_utime + usage.ru_stime, outcomes)
        if "fixtures took" not in (folders[1] / "output").read_text(errors="replace"):
            raise BenchmarkError(f"the audit watched no test of {suite.name}")
    return samples[plain.pid], samples[audited.pid]


def outcomes_in(output: Path, suite: Suite, status: int) -> str:
    text = output.read_text(errors="replace")
    # A test of the suite's own may fail with newer dependencies, which is as good a run to time.
    if status not in (0, 1):
        raise failure(pytest_command(suite), status, text)
    counts = re.findall(r"\d+ (?:passed|failed|skipped|xfailed|error)", text.splitlines()[-1])
    return ", ".join(counts)


def measure(suite: Suite) -> tuple[list[str], bool]:
    if not suite.is_installed:
        note(f"installing {suite.package}")
        install(suite)
    note(f"timing {suite.name}")
    # Compiles the tests and the audit.
    warm_up = pytest_command(suite, "--collect-only", "--fixturecheck-audit")
    run(warm_up, cwd=suite.root, env=environment())
    rounds = [side_by_side(suite) for _ in range(ROUNDS[suite.name])]
    for plain, audited in rounds:
        if plain.outcomes != audited.outcomes:
            raise BenchmarkError(f"{suite.name}: {plain.outcomes}, but audited {audited.outcomes}")
    wall = statistics.median(100 * (b.wall_seconds / a.wall_seconds - 1) for a, b in rounds)
    cpu = statistics.median(100 * (b.cpu_seconds / a.cpu_seconds - 1) for a, b in rounds)
    seconds = statistics.median(plain.wall_seconds for plain, _ in rounds)
    row = [suite.name, rounds[0][0].outcomes, f"{seconds:.1f}", f"{wall:+.1f}%", f"{cpu:+.1f}%"]
    return row, max(wall, cpu) < TARGET_PERCENT


def main(options: argparse.Namespace) -> bool:
    check_names(options.names, ROUNDS)
    options.cache.mkdir(parents=True, exist_ok=True)
    suites = load_suites("corpus.toml", options.cache)
    suites |= load_suites("corpus-audit.toml", options.cache)
    results = [measure(suites[name]) for name in options.names or ROUNDS]
    header = ["suite", "tests", "seconds", "added time", "added CPU time"]
    print_table(header, (row for row, _ in results))
    return all(is_met for _, is_met in results)


if __name__ == "__main__":
    run_script(main, argument_parser(__doc__, names=f"some of {', '.join(ROUNDS)}"))
