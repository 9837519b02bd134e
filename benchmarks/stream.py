"""Compare the memory and speed of `stream` with those of `parametrize`.

Run it with the Python of an environment that has fixturecheck. It exits with 1 if a target is
missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

FEW = 1_000
ALLOWED_GROWTH_MB = 20

DECORATORS = {
    "stream": "stream('text, expected', cases)",
    "parametrize": "pytest.mark.parametrize('text, expected', list(cases()))",
}
SUITE = """
import pytest
from pytest_fixturecheck import stream

def cases():
    return ((str(n), n) for n in range({count}))

@pytest.fixture(scope="session")
def calls():
    import resource
    calls = [0]
    yield calls
    assert calls == [{count}]
    with open("peak", "w") as file:
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=file)

@pytest.fixture
def parse(calls):
    calls[0] += 1
    return int

@{decorator}
def test_parse(text, expected, parse):
    assert parse(text) == expected
"""


class Measurement(NamedTuple):
    seconds: float
    peak_mb: float


def measure(kind: str, count: int) -> Measurement:
    """One pytest process, from start to exit, with no other plugin."""
    with tempfile.TemporaryDirectory() as directory:
        source = SUITE.format(count=count, decorator=DECORATORS[kind])
        Path(directory, "test_cases.py").write_text(source, encoding="utf-8")
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "-p", "fixturecheck"],
            cwd=directory,
            env={**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        seconds = time.perf_counter() - started
        unit = 1 if sys.platform == "darwin" else 1024
        peak_mb = int(Path(directory, "peak").read_text(encoding="utf-8")) * unit / 1e6
    print(f"{kind:>11}, {count:>7,} cases: {seconds:6.2f} s, {peak_mb:6.1f} MB", flush=True)
    return Measurement(seconds, peak_mb)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200_000, help="for the memory of stream")
    parser.add_argument("--timed-cases", type=int, default=20_000, help="for the time per case")
    options = parser.parse_args()
    if min(options.cases, options.timed_cases) <= FEW:
        parser.error(f"each count must be above {FEW}")

    few = {kind: measure(kind, FEW) for kind in DECORATORS}
    # The difference leaves pytest's start-up out.
    per_case = {
        kind: (measure(kind, options.timed_cases).seconds - few[kind].seconds)
        / (options.timed_cases - FEW)
        for kind in DECORATORS
    }
    growth = measure("stream", options.cases).peak_mb - few["stream"].peak_mb
    ratio = per_case["stream"] / per_case["parametrize"]

    print(f"growth of stream's peak: {growth:.1f} MB (target: at most {ALLOWED_GROWTH_MB})")
    times = ", ".join(f"{kind} {seconds * 1e6:.0f} µs" for kind, seconds in per_case.items())
    print(f"per case: {times}; ratio {ratio:.2f} (target: at most 1)")
    return int(growth > ALLOWED_GROWTH_MB or ratio > 1)


if __name__ == "__main__":
    sys.exit(main())
