"""On random suites, the command agrees with real pytest.

FIXTURECHECK_SUITES sets the number of suites, and FIXTURECHECK_SEED the first one's seed.
"""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from random_suite import generate

FIRST_SEED = int(os.environ.get("FIXTURECHECK_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("FIXTURECHECK_SUITES", "100")))
BATCHES = [SEEDS[start : start + 50] for start in range(0, len(SEEDS), 50)]
RECORDER = Path(__file__).parents[2] / "benchmarks" / "recorder"
# Before 8.4, `--setup-plan` passes over some scope mismatches that a real setup fails on.
SET_UP = "--setup-plan" if pytest.version_tuple >= (8, 4) else "--setup-only"


def run(command, root, **variables):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    env = inherited | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"} | variables
    return subprocess.run(command, cwd=root, env=env, capture_output=True, encoding="utf-8")


def suite_of(path):
    return path.partition("/")[0]


@dataclass
class Batch:
    """Suites side by side under one root, and what pytest did with each test run alone."""

    root: Path
    binary: Path
    seeds: dict[str, int]
    fixtures: list[dict]
    tests: dict[str, dict]
    uncollected: dict[str, str]

    def fixturecheck(self, *arguments):
        command = [self.binary, *arguments, "--format", "json", "--python", sys.executable]
        result = run(command, self.root)
        assert result.returncode in (0, 1), f"{arguments} in {self.root}: {result.stderr}"
        return json.loads(result.stdout)

    def own(self, fixtures):
        """Name and place of those fixtures that the suites define."""
        return [
            f"{each['name']} {each['path']}:{each['line']}"
            for each in fixtures
            if suite_of(each["path"] or "") in self.seeds
        ]

    def set_up_by_pytest(self, test_id):
        return self.own(self.fixtures[index] for index in self.tests[test_id]["setup_order"])

    def sound_tests(self):
        return [id for id, test in self.tests.items() if not test["broken"]]

    def assert_same(self, *, ours, pytests):
        """Compare two dicts keyed by test or suite, and show the smallest suite that differs."""
        differing = [key for key in ours | pytests if ours.get(key) != pytests.get(key)]
        if not differing:
            return
        key = min(differing, key=lambda key: (len(self.listing(suite_of(key))), key))
        seeds = sorted({self.seeds[suite_of(key)] for key in differing})
        pytest.fail(
            f"{self.listing(suite_of(key))}\n\n"
            f"{key}\n  fixturecheck: {ours.get(key)}\n  pytest:       {pytests.get(key)}\n"
            f"The files are in {self.root}. Seeds that differ: {seeds}. To repeat this one:\n"
            f"FIXTURECHECK_SUITES=1 FIXTURECHECK_SEED={self.seeds[suite_of(key)]}",
            pytrace=False,
        )

    def listing(self, suite):
        lines = []
        for path, text in generate(suite, self.seeds[suite]).items():
            lines.append(f"-- {path} --")
            lines += [f"{at:3} {line}" for at, line in enumerate(text.splitlines(), 1) if line]
        return "\n".join(lines)


@pytest.fixture(scope="module", params=BATCHES, ids=lambda seeds: f"{seeds[0]}-{seeds[-1]}")
def batch(request, binary, tmp_path_factory):
    root = tmp_path_factory.mktemp("suites")
    (root / "pytest.ini").write_text("[pytest]\n")
    seeds = {f"s{seed}": seed for seed in request.param}
    for suite, seed in seeds.items():
        for path, text in generate(suite, seed).items():
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            (root / path).write_text(text)

    options = [SET_UP, "--continue-on-collection-errors", "--assert=plain", "--tb=native"]
    options += ["-p", "fixture_recorder", "--record-fixtures=record.json"]
    result = run([sys.executable, "-m", "pytest", *options], root, PYTHONPATH=str(RECORDER))
    assert result.returncode in (0, 1), result.stdout[-3000:] + result.stderr
    return Batch(root, binary, seeds, **json.loads((root / "record.json").read_text()))


@pytest.fixture(scope="module")
def listed(batch):
    """Our tests, less those in a module or class that pytest refuses to collect."""
    refused = tuple(f"{collector}::" for collector in batch.uncollected)
    tests = batch.fixturecheck("list", "--tests")["tests"]
    return {test["id"]: test for test in tests if not test["id"].startswith(refused)}


def test_same_tests_are_broken(batch, listed):
    def verdicts(tests):
        return {id: "broken" if test["broken"] else "sound" for id, test in tests.items()}

    batch.assert_same(ours=verdicts(listed), pytests=verdicts(batch.tests))


def test_closures_are_what_pytest_sets_up(batch, listed):
    sound = batch.sound_tests()
    batch.assert_same(
        ours={id: sorted(batch.own(listed[id]["fixtures"])) for id in sound if id in listed},
        pytests={id: sorted(batch.set_up_by_pytest(id)) for id in sound},
    )


def test_check_has_an_error_exactly_when_pytest_fails(batch):
    def verdicts(failures):
        failing = set(map(suite_of, failures))
        return {suite: "fails" if suite in failing else "passes" for suite in batch.seeds}

    diagnostics = batch.fixturecheck("check")["diagnostics"]
    broken = batch.tests.keys() - batch.sound_tests()
    batch.assert_same(
        ours=verdicts(each["path"] for each in diagnostics if each["severity"] == "error"),
        pytests=verdicts([*broken, *batch.uncollected]),
    )


def test_explain_gives_the_order_of_setup_plan(batch):
    # Each test costs a process, so a suite is represented by the one with the most fixtures.
    by_size = sorted(batch.sound_tests(), key=lambda id: len(batch.set_up_by_pytest(id)))
    chosen = {suite_of(id): id for id in by_size}.values()
    batch.assert_same(
        ours={id: batch.own(batch.fixturecheck("explain", id)["fixtures"]) for id in chosen},
        pytests={id: batch.set_up_by_pytest(id) for id in chosen},
    )


def test_parity_benchmark_records_what_pytest_sets_up(batch):
    """The benchmark cannot set real suites up, and works their closures out from collection."""
    sound = batch.sound_tests()
    batch.assert_same(
        ours={id: sorted(batch.tests[id]["closure"]) for id in sound},
        pytests={id: sorted(batch.tests[id]["setup_order"]) for id in sound},
    )
