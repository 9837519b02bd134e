"""Compare `run_isolated` with a new pytest process for each of many small folders.

Run it with the Python of an environment that has fixturecheck. Both ways load the plugins
installed there. It exits with 1 if the target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pytest_fixturecheck import run_isolated

TARGET = 3

TESTS = """
import pytest
from solution import scale

@pytest.fixture
def factor():
    return {number}

@pytest.mark.parametrize("value", [1, 2, 3])
def test_scale(value, factor):
    assert scale(value) == value * factor
"""


def write_submission(folder: Path, number: int) -> None:
    """Every folder has the same module names, and passes only with its own solution."""
    folder.mkdir()
    (folder / "solution.py").write_text(f"def scale(x): return x * {number}\n", encoding="utf-8")
    (folder / "test_solution.py").write_text(TESTS.format(number=number), encoding="utf-8")


def isolated(folder: Path) -> int:
    return run_isolated(["-q"], cwd=folder).exit_code


def new_process(folder: Path) -> int:
    command = [sys.executable, "-m", "pytest", "-q"]
    return subprocess.run(command, cwd=folder, capture_output=True).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs
    if runs < 1:
        parser.error("--runs must be at least 1")

    # Without cached bytecode, each new process would compile the plugins again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    seconds = {isolated: 0.0, new_process: 0.0}
    with tempfile.TemporaryDirectory() as directory:
        # They take turns, so that a change in the machine's load falls on both alike.
        for number in range(runs):
            for way in seconds:
                folder = Path(directory, f"{way.__name__}_{number}")
                write_submission(folder, number)
                started = time.perf_counter()
                exit_code = way(folder)
                seconds[way] += time.perf_counter() - started
                if exit_code != 0:
                    sys.exit(f"pytest exited with {exit_code} in {folder.name}")

    ratio = seconds[new_process] / seconds[isolated]
    print(f"{runs} runs, new processes: {seconds[new_process]:.2f} s")
    print(f"{runs} runs, run_isolated:  {seconds[isolated]:.2f} s, with its helper's start")
    print(f"run_isolated is {ratio:.1f} times as fast (target: at least {TARGET})")
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main())
