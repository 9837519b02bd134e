"""Measure speed and memory against other tools and against the project's targets."""

import argparse
import json
import os
import re
import shutil
import statistics
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from checkouts import Checkout, add_checkout_options, checkouts_in
from corpus import create_environment, uv
from harness import (
    CHECKOUT,
    BenchmarkError,
    Command,
    Suite,
    argument_parser,
    check_names,
    failure,
    fixturecheck,
    load_suites,
    note,
    print_table,
    program_in,
    run,
    run_script,
    scratch_copy,
)
from shapes import SHAPES, Files, Shape, watched_suite
from timing import Job, Timing, time_in_turn

RIVALS = ["ruff==0.17.5", "pytest-language-server==0.24.0"]
RUFF = ["check", "--isolated", "--no-cache", "--select", "PT"]
ONE_PANDAS_FILE = "pandas/tests/frame/test_constructors.py"


@dataclass(frozen=True)
class Result:
    what: str
    measured: str
    target: str
    met: bool


def at_least(what: str, value: float, target: float, unit: str = "x") -> Result:
    return Result(what, f"{value:.2f}{unit}", f"at least {target}{unit}", value >= target)


def at_most(what: str, value: float, target: float, unit: str = "x") -> Result:
    return Result(what, f"{value:.2f}{unit}", f"at most {target}{unit}", value <= target)


def tenfold_growth(what: str, one: Timing, ten: Timing) -> Iterator[Result]:
    yield at_most(f"{what}: time at ten times the size", ten.seconds / one.seconds, 11)
    yield at_most(f"{what}: memory at ten times the size", ten.mebibytes / one.mebibytes, 11)


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.binary: Path = options.binary
        self.timings: list[Timing] = []

    def suite(self, name: str) -> Suite:
        suite = load_suites("corpus.toml", self.options.cache)[name]
        suite.require_installed()
        return suite

    def rival(self, program: str) -> Path:
        environment = self.options.cache / ".rivals"
        if not environment.exists():
            create_environment(environment)
        python = program_in(environment, "python")
        uv("pip", "install", "--python", python, *RIVALS, cwd=environment)
        return program_in(environment, program)

    def time(self, *jobs: Job) -> list[Timing]:
        timings = time_in_turn([*jobs], self.options.runs, self.options.budget)
        self.timings += timings
        return timings

    def check(self, label: str, suite: Suite) -> Job:
        command: Command = [self.binary, "check", "--python", suite.python, *suite.paths]
        return Job(f"fixturecheck check, {label}", command, suite.root, statuses=(0, 1))

    def pytest(self, suite: Suite, *options: str, plugin: bool = False) -> Job:
        label = " ".join(["pytest", *options, *["with the plugin"] * plugin]) + f", {suite.name}"
        command: Command = [suite.python, "-m", "pytest", "-qq", *options, *suite.paths]
        if not plugin:
            return Job(label, command, suite.root)
        env = {
            "PYTHONPATH": str(CHECKOUT / "python"),
            "PATH": os.pathsep.join([str(self.binary.parent), *os.get_exec_path()]),
        }
        return Job(label, [*command, "-p", "pytest_fixturecheck.plugin"], suite.root, env)


def rivals(bench: Bench) -> Iterator[Result]:
    pandas = bench.suite("pandas")
    # The cache is ignored by git, and ruff must not skip it for that.
    ruff: Command = [bench.rival("ruff"), *RUFF, "--no-respect-gitignore", *pandas.paths]
    server: Command = [bench.rival("pytest-language-server"), "fixtures", "unused", "pandas"]
    ours, *others = bench.time(
        bench.check("pandas", pandas),
        Job("ruff's PT rules, pandas", ruff, pandas.root, statuses=(0, 1)),
        Job("pytest-language-server, pandas", server, pandas.root, statuses=(0, 1)),
        bench.pytest(pandas, "--collect-only"),
    )
    for other, target in zip(others, [1.5, 20, 200], strict=True):
        yield at_least(f"faster than {other.label}", other.seconds / ours.seconds, target)
    yield at_most("peak memory, pandas", ours.mebibytes, 60, " MiB")


def against_ruff(bench: Bench, checkout: Checkout) -> float:
    ours = checkout.command(bench.binary, "check")
    ruff: list[str | Path] = [bench.rival("ruff"), *RUFF]
    # Both get the same folders of a monorepo.
    report = run([*ours, "--format=json"], cwd=checkout.root, statuses=(0, 1))
    for project in json.loads(report.stdout)["projects"]:
        ruff += [f"--extend-exclude=./{folder}" for folder in project["left_out"]]
    labels = [f"{tool}, {checkout.name}" for tool in ("fixturecheck check", "ruff's PT rules")]
    jobs = [
        Job(labels[0], ours, checkout.root, statuses=(0, 1)),
        Job(labels[1], ruff, checkout.root, statuses=(0, 1)),
    ]
    one, other = bench.time(*jobs)
    return other.seconds / one.seconds


def applications(bench: Bench) -> Iterator[Result]:
    ratios = {it.name: against_ruff(bench, it) for it in checkouts_in(bench.options, [])}
    for name, ratio in ratios.items():
        yield at_least(f"faster than ruff, {name}", ratio, 0.8)
    mean = statistics.geometric_mean(ratios.values())
    yield at_least("faster than ruff, geometric mean of the applications", mean, 1.5)


def start_up(bench: Bench) -> Iterator[Result]:
    flask = bench.suite("flask")
    ours, python = bench.time(
        bench.check("flask", flask),
        Job("import pytest", [flask.python, "-c", "import pytest"], flask.root),
    )
    yield at_least("faster than importing pytest, flask", python.seconds / ours.seconds, 5)


def copies(bench: Bench) -> Iterator[Result]:
    pandas = bench.suite("pandas")
    [tests] = pandas.paths
    more = [f"{tests}_{number}" for number in range(9)]
    with scratch_copy(pandas) as copy:
        for path in more:
            shutil.copytree(copy.root / tests, copy.root / path, copy_function=os.link)
        tenfold = replace(copy, paths=[tests, *more])
        in_one, in_ten = (
            fixturecheck(bench.binary, suite, "check")["summary"]["tests"]
            for suite in (pandas, tenfold)
        )
        if in_ten != 10 * in_one:
            raise BenchmarkError(f"`check` found {in_one} tests in one copy, but {in_ten} in ten")
        one, ten = bench.time(
            bench.check("one copy of pandas", pandas), bench.check("ten copies of pandas", tenfold)
        )
    yield from tenfold_growth("pandas", one, ten)


def written_suite(bench: Bench, files: Files, root: Path) -> Suite:
    suite = replace(bench.suite("flask"), root=root, paths=["."])
    root.mkdir()
    suite.environment.symlink_to(bench.suite("flask").environment)
    (root / "pytest.ini").write_text("[pytest]\n")
    for path, blocks in files.items():
        (root / path).write_text("\n\n".join(["import pytest\n", *blocks]))
    return suite


def shaped_suite(bench: Bench, shape: Shape, size: int, root: Path) -> Suite:
    suite = written_suite(bench, shape.files(size), root)
    # Giving up on a shape would be quick, and must not pass for speed.
    report = fixturecheck(bench.binary, suite, "check")
    verified = report["summary"]["tests"] - report["summary"]["unverified_tests"]
    errors = sum(found["severity"] == "error" for found in report["diagnostics"])
    if (verified, errors) != (size, shape.errors):
        raise BenchmarkError(
            f"{root.name} has {size} tests and {shape.errors} errors, "
            f"but `check` verified {verified} and found {errors}"
        )
    return suite


def shapes(bench: Bench) -> Iterator[Result]:
    for name, shape in SHAPES.items():
        with tempfile.TemporaryDirectory(prefix="fixturecheck-") as scratch:
            sizes = {f"{name} of {size}": size for size in (shape.size, 10 * shape.size)}
            jobs = [
                bench.check(label, shaped_suite(bench, shape, size, Path(scratch, label)))
                for label, size in sizes.items()
            ]
            yield from tenfold_growth(name, *bench.time(*jobs))


def cliffs(bench: Bench) -> Iterator[Result]:
    variants = {
        "is sound": (watched_suite("account"), None),
        "fails": (watched_suite("acount"), "unknown-fixture"),
        "is dormant": (watched_suite("acount", "pytestmark = pytest.mark.skip"), "dormant-fault"),
    }
    with tempfile.TemporaryDirectory(prefix="fixturecheck-") as scratch:
        jobs = []
        for label, (files, rule) in variants.items():
            suite = written_suite(bench, files, Path(scratch, label))
            report = fixturecheck(bench.binary, suite, "check")
            count = sum(found["rule"] == rule for found in report["diagnostics"])
            if count != (report["summary"]["tests"] if rule else 0):
                raise BenchmarkError(f"where every test {label}, `check` gave {count} findings")
            jobs.append(bench.check(f"every test {label}", suite))
        sound, *others = bench.time(*jobs)
    for label, other in zip([*variants][1:], others, strict=True):
        yield at_most(f"time where every test {label}", other.seconds / sound.seconds, 2)


def one_file(bench: Bench) -> Iterator[Result]:
    pandas = bench.suite("pandas")
    one, whole = bench.time(
        bench.check("one file of pandas", replace(pandas, paths=[ONE_PANDAS_FILE])),
        bench.check("all files of pandas", pandas),
    )
    yield at_most("time for one file against all, pandas", one.seconds / whole.seconds, 1)


def threads(bench: Bench) -> Iterator[Result]:
    pandas = bench.suite("pandas")
    for words in ["check -v", "check --format json", "list", "list --tests --format json"]:
        command: Command = [bench.binary, *words.split(), "--python", pandas.python, *pandas.paths]
        runs = [
            run(command, cwd=pandas.root, env={"RAYON_NUM_THREADS": count}, statuses=(0, 1))
            for count in ("1", "2", "8")
        ]
        distinct = len({(each.returncode, each.stdout) for each in runs})
        what = f"distinct outputs of `{words}` on 1, 2 and 8 threads"
        yield Result(what, str(distinct), "1", distinct == 1)


def outcome_counts(job: Job) -> str:
    """Such as `1 failed, 489 passed`."""
    result = run([*job.command, "--verbosity=-1"], cwd=job.cwd, env=job.env, statuses=job.statuses)
    if summary := re.search(r"^(.*\d+ passed.*) in [\d.]+s", result.stdout, re.MULTILINE):
        return summary[1]
    raise failure(job.command, result.returncode, result.stdout + result.stderr)


def plugin_overhead(bench: Bench) -> Iterator[Result]:
    flask = bench.suite("flask")
    # A test of flask's own may fail with newer dependencies, which is as good a run to time.
    jobs = [replace(bench.pytest(flask, plugin=each), statuses=(0, 1)) for each in (False, True)]
    if len(counts := [*dict.fromkeys(map(outcome_counts, jobs))]) > 1:
        raise BenchmarkError(f"the plugin changes flask's outcome from {counts[0]} to {counts[1]}")
    without, loaded = bench.time(*jobs)
    added = 100 * (loaded.seconds / without.seconds - 1)
    yield at_most("time that the unused plugin adds, flask", added, 2, "%")

    # Python's import profile names failed imports too, so neither needs to be installed.
    job = bench.pytest(flask, "--capture=no", plugin=True)
    env = {**job.env, "PYTHONPROFILEIMPORTTIME": "1"}
    profile = run(job.command, cwd=job.cwd, env=env, statuses=(0, 1)).stderr
    imported = sorted(set(re.findall(r"\| +(django|typeguard)$", profile, re.MULTILINE)))
    what = "imports of Django or typeguard by the unused plugin"
    yield Result(what, ", ".join(imported) or "none", "none", not imported)


def preflight(bench: Bench) -> Iterator[Result]:
    allauth = bench.suite("django-allauth")
    ours, setup_only = bench.time(
        bench.pytest(allauth, "--fixturecheck-only", plugin=True),
        bench.pytest(allauth, "--setup-only"),
    )
    what = "--fixturecheck-only faster than --setup-only, django-allauth"
    yield at_least(what, setup_only.seconds / ours.seconds, 2.5)


COMPARISONS: dict[str, Callable[[Bench], Iterator[Result]]] = {
    "rivals": rivals,
    "applications": applications,
    "start-up": start_up,
    "copies": copies,
    "shapes": shapes,
    "cliffs": cliffs,
    "one-file": one_file,
    "threads": threads,
    "plugin-overhead": plugin_overhead,
    "preflight": preflight,
}


def main(options: argparse.Namespace) -> bool:
    check_names(options.names, COMPARISONS)
    if options.runs < 1 or options.budget < 0:
        raise BenchmarkError("--runs must be at least 1, and --budget at least 0")
    bench = Bench(options)
    results: list[Result] = []
    possible = [it for it in COMPARISONS if it != "applications" or options.checkouts]
    for name in options.names or possible:
        try:
            results.extend(COMPARISONS[name](bench))
        except BenchmarkError as error:
            note(f"{name}: {error}")
            results.append(Result(name, "could not be measured", "", met=False))

    print_table(
        ["command", "median", "range", "runs", "peak memory"],
        [
            [
                each.label,
                f"{each.seconds:.3f} s",
                f"{min(each.samples):.3f} to {max(each.samples):.3f} s",
                len(each.samples),
                f"{each.mebibytes:.0f} MiB",
            ]
            for each in bench.timings
        ],
    )
    print()
    print_table(
        ["comparison", "measured", "target", "met"],
        [[each.what, each.measured, each.target, "yes" if each.met else "NO"] for each in results],
    )
    return all(result.met for result in results)


if __name__ == "__main__":
    parser = argument_parser(__doc__, names=f"any of {', '.join(COMPARISONS)} (default: all)")
    add_checkout_options(parser)
    parser.add_argument("--runs", type=int, default=21, help="timed runs of each command")
    parser.add_argument(
        "--budget", type=float, default=45, help="seconds after which a command is not run again"
    )
    run_script(main, parser)
