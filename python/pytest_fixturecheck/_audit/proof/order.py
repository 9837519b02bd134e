"""What a rerun is asked to do."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from ..records import FixtureId


class Order(NamedTuple):
    #: The node ids, in the order in which they are to run.
    tests: tuple[str, ...]
    #: The fixtures to give a wider scope, and that scope.
    widened: tuple[FixtureId, ...] = ()
    scope: str = ""


class Assignment(NamedTuple):
    order: Order
    #: Tests that do not run, but for whose sake pytest-django creates its test databases.
    database_tests: list[str]
    arguments: list[str]
    plugins: list[str]
    #: Holds the rerun's temporary files, its journal and its outcomes.
    folder: Path
    #: Files in these directories are put back, and so is any other that the audited run wrote.
    protected: tuple[str, ...]
    start_of_run: float

    @property
    def outcomes(self) -> Path:
        return self.folder / "outcomes.json"
