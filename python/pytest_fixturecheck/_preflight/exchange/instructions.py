"""The instructions for one probing process."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._settings import Settings
from ..planning.model import Carrier
from .ledger import Ledger

#: How long an interrupted process may take to tear its fixtures down.
GRACE_SECONDS = 30


@dataclass(frozen=True)
class Instructions:
    settings: Settings
    ledger: Ledger
    carriers: list[Carrier]
    #: The test files to collect.
    paths: set[str]
    #: Tests that must count as selected, for pytest-django to create their databases.
    database_tests: set[str]
    events: Path
    journals: Path
    arguments: list[str]
    plugins: list[str]
    argv: list[str]
    #: `sys.path` as collection left it.
    import_paths: list[str]
    #: The variables that the run has set or removed since it started.
    changed_variables: dict[str, str | None]
    #: Whether the run's own fixtures can read standard input.
    has_input: bool
    #: Set if the process stands in for a worker of pytest-xdist.
    workerinput: dict[str, Any] | None
