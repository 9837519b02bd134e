"""What real pytest resolves in a suite: recorded once, then read from disk."""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

from harness import BENCHMARKS, BenchmarkError, Suite, note, run

# A suite's addopts may ask for xdist workers, which would only add start-up time.
WITHOUT_WORKERS = {"PYTEST_XDIST_AUTO_NUM_WORKERS": "0"}


@dataclass(frozen=True)
class Function:
    path: str
    line: int
    function: str

    @property
    def in_project(self) -> bool:
        return is_project_file(self.path)


@dataclass(frozen=True)
class Fixture(Function):
    name: str
    scope: str
    requests: tuple[str, ...]


@dataclass(frozen=True)
class Test(Function):
    id: str
    cases: int
    closure: tuple[Fixture, ...]


@dataclass(frozen=True)
class Record:
    tests: dict[str, Test]
    uncollected: dict[str, str]
    """The directories, modules and classes whose collection was `skipped` or `failed`."""

    def was_collected(self, test_id: str) -> bool:
        return not any(test_id.startswith((f"{id}::", f"{id}/")) for id in self.uncollected)


def is_project_file(path: str) -> bool:
    return not (Path(path).is_absolute() or path.startswith((".venv/", "<")))


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--refresh", action="store_true", help="ask pytest again")
    parser.add_argument("--record-only", action="store_true", help="ask pytest, and stop")


def record_of(suite: Suite, *, refresh: bool = False) -> Record:
    suite.require_installed()
    file = suite.records / "pytest.json"
    if refresh or not file.exists():
        collect(suite, file)
    raw = json.loads(file.read_text())
    fixtures = [Fixture(**each | {"requests": tuple(each["requests"])}) for each in raw["fixtures"]]
    tests = {
        id: Test(id=id, **each | {"closure": tuple(fixtures[index] for index in each["closure"])})
        for id, each in raw["tests"].items()
    }
    return Record(tests, raw["uncollected"])


def collect(suite: Suite, file: Path) -> None:
    note(f"{suite.name}: collecting with pytest")
    partial = file.with_suffix(".partial")
    options = ["--collect-only", "-qq", "--continue-on-collection-errors"]
    options += ["-p", "fixture_recorder", f"--record-fixtures={partial}"]
    result = run(
        [suite.python, "-m", "pytest", *options, *suite.paths],
        cwd=suite.root,
        env={"PYTHONPATH": str(BENCHMARKS / "recorder"), **WITHOUT_WORKERS},
        statuses=(0, 1),
    )
    if not partial.exists():
        raise BenchmarkError(f"pytest did not start in {suite.name}:\n{result.stderr[-2000:]}")
    partial.replace(file)
