"""What the benchmark scripts share: the suites, the options, and running other programs."""

import argparse
import contextlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NoReturn

import tomllib

BENCHMARKS = Path(__file__).resolve().parent
CHECKOUT = BENCHMARKS.parent

Command = Sequence[str | Path]


class BenchmarkError(Exception):
    """Something could not be measured."""


@dataclass(frozen=True)
class Suite:
    """An entry of a corpus file, and where it is installed."""

    name: str
    root: Path
    package: str
    form: Literal["sdist", "wheel"]
    paths: list[str]
    extras: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    install: list[str] = field(default_factory=list)
    env: dict[str, str] = field(default_factory=dict)

    @property
    def environment(self) -> Path:
        return self.root / ".venv"

    @property
    def python(self) -> Path:
        return program_in(self.environment, "python")

    @property
    def records(self) -> Path:
        """Where pytest's answers are kept. They go when the suite is installed again."""
        return self.root / ".records"

    @property
    def is_installed(self) -> bool:
        stamp = self.records / "installed.json"
        return stamp.exists() and json.loads(stamp.read_text()) == self._recipe()

    def mark_installed(self) -> None:
        write_json(self.records / "installed.json", self._recipe())

    def require_installed(self) -> None:
        if not self.is_installed:
            raise BenchmarkError(f"{self.name} is not installed: run corpus.py {self.name}")

    def _recipe(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "root"}


@contextlib.contextmanager
def scratch_copy(suite: Suite) -> Iterator[Suite]:
    """The suite's files in a temporary place, with the same environment."""
    suite.require_installed()
    with tempfile.TemporaryDirectory(prefix="fixturecheck-") as scratch:
        copy = replace(suite, root=Path(scratch).resolve() / suite.name)
        left_out = shutil.ignore_patterns(suite.environment.name, suite.records.name)
        shutil.copytree(suite.root, copy.root, symlinks=True, ignore=left_out)
        copy.environment.symlink_to(suite.environment)
        yield copy


def program_in(environment: Path, name: str) -> Path:
    return (
        environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name
    )


def load_suites(listing: str, cache: Path) -> dict[str, Suite]:
    entries = tomllib.loads((BENCHMARKS / listing).read_text())
    return {name: Suite(name, cache / name, **entry) for name, entry in entries.items()}


def chosen_suites(options: argparse.Namespace) -> list[Suite]:
    main = load_suites("corpus.toml", options.cache)
    extra = load_suites("corpus-extra.toml", options.cache)
    groups = {name: [suite] for name, suite in (main | extra).items()}
    groups |= {"main": [*main.values()], "extra": [*extra.values()]}
    check_names(options.names, groups)
    return [suite for name in options.names or ["main"] for suite in groups[name]]


def check_names(names: Iterable[str], known: Mapping[str, object]) -> None:
    for name in names:
        if name not in known:
            raise BenchmarkError(f"unknown name `{name}`; choose from {', '.join(known)}")


def argument_parser(
    description: str, names: str = "suites, or the lists `main` (the default) and `extra`"
) -> argparse.ArgumentParser:
    def absolute(text: str) -> Path:
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", metavar="NAME", help=names)
    parser.add_argument(
        "--binary",
        type=absolute,
        default=CHECKOUT / "target/release/fixturecheck",
        help="the command to measure (default: target/release/fixturecheck)",
    )
    parser.add_argument(
        "--cache",
        type=absolute,
        default=CHECKOUT / ".cache/corpus",
        help="where the suites are installed (default: .cache/corpus)",
    )
    return parser


def run_script(
    main: Callable[[argparse.Namespace], bool], parser: argparse.ArgumentParser
) -> NoReturn:
    """Exit with 0 if `main` met its goal, 1 if it did not, and 2 if it could not run."""
    # Unwinding on SIGTERM removes scratch copies and stops child processes.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(0 if main(parser.parse_args()) else 1)
    except BenchmarkError as error:
        note(f"error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def child_environment(env: Mapping[str, str] | None) -> dict[str, str]:
    """This process's environment, less what would change how, or how fast, a suite is collected."""
    unwanted = ("PYTEST_", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "DJANGO_SETTINGS_MODULE")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(unwanted)}
    return inherited | dict(env or {})


def run(
    command: Command,
    *,
    cwd: Path,
    env: Mapping[str, str] | None = None,
    statuses: Container[int] = (0,),
) -> subprocess.CompletedProcess[str]:
    try:
        result = subprocess.run(
            command,
            cwd=cwd,
            env=child_environment(env),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise BenchmarkError(f"cannot run {command[0]}: {error.strerror}") from error
    if result.returncode not in statuses:
        raise failure(command, result.returncode, result.stdout + result.stderr)
    return result


def failure(command: Command, status: int, output: str) -> BenchmarkError:
    words = shlex.join(map(str, command))
    return BenchmarkError(f"`{words}` exited with {status}:\n{output[-2000:].strip()}")


def fixturecheck(binary: Path, suite: Suite, *arguments: str) -> Any:
    """Run one of our commands on a whole suite, and parse its JSON."""
    command: Command = [binary, *arguments, "--format=json", "--python", suite.python, *suite.paths]
    return json.loads(run(command, cwd=suite.root, statuses=(0, 1)).stdout)


def write_json(path: Path, value: object) -> None:
    """Write a whole file or none, so that an interrupted run leaves no broken cache."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_text(json.dumps(value))
    partial.replace(path)


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def share(part: int, whole: int) -> str:
    """A percentage, rounded down so that 100% means all."""
    return f"{10_000 * part // whole / 100:.2f}%" if whole else "-"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|", flush=True)
