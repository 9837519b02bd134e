"""A folder of applications that the user has checked out, each with an environment."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from harness import BenchmarkError, Command, check_names


@dataclass(frozen=True)
class Checkout:
    root: Path
    environment: Path

    @property
    def name(self) -> str:
        return self.root.name

    def command(self, binary: Path, *arguments: str) -> Command:
        return [binary, *arguments, "--python", self.environment]


def add_checkout_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--checkouts", type=Path, metavar="DIR", help="a folder with one repository in each folder"
    )
    parser.add_argument(
        "--environments",
        type=Path,
        metavar="DIR",
        help="a folder with an environment of the same name for each (default: its .venv)",
    )


def checkouts_in(options: argparse.Namespace, names: list[str]) -> list[Checkout]:
    if options.checkouts is None or not options.checkouts.is_dir():
        raise BenchmarkError("name a folder of repositories with --checkouts")
    roots = {it.name: it for it in sorted(options.checkouts.resolve().iterdir()) if it.is_dir()}
    check_names(names, roots)
    found = []
    for name in names or roots:
        separate = options.environments and options.environments.resolve() / name
        environment = separate or roots[name] / ".venv"
        if not environment.is_dir():
            raise BenchmarkError(f"{name} has no environment at {environment}")
        found.append(Checkout(roots[name], environment))
    return found
