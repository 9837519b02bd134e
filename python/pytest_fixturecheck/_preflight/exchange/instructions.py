"""The instructions for one probing process."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._settings import Settings
from ..planning.model import Carrier
from .ledger import Ledger


@dataclass(frozen=True)
class Instructions:
    settings: Settings
    ledger: Ledger
    carriers: list[Carrier]
    #: The test files to collect.
    paths: set[str]
    events: Path
    arguments: list[str]
    plugins: list[str]
    argv: list[str]
    #: `sys.path` as collection left it.
    import_paths: list[str]
    #: Set if the process stands in for a worker of pytest-xdist.
    workerinput: dict[str, Any] | None
