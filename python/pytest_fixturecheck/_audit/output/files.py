"""The file of `--fixturecheck-audit-report`."""

from __future__ import annotations

import json
import os
from pathlib import Path

import pytest

from ..findings import Result

_OPTION = "--fixturecheck-audit-report"
_PAGES = (".html", ".htm")
_START_OF_JSON = b'{\n  "version": '


def report_path(config: pytest.Config) -> Path | None:
    """Refuses a bad one before the run, whose result would otherwise be lost."""
    given = config.getoption(_OPTION)
    if not given:
        return None
    path = Path(config.invocation_params.dir, os.path.expanduser(given))
    folder = next(each for each in path.parents if each.exists())
    if path.is_dir():
        raise pytest.UsageError(f"{_OPTION} needs a file, but {given} is a directory")
    if not folder.is_dir():
        raise pytest.UsageError(f"{_OPTION} cannot write {given}: {folder} is no directory")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise pytest.UsageError(f"{_OPTION} has no permission to write {given}")
    # Without its value, the option takes the name of a test file that follows it.
    if path.is_file() and path.suffix.lower() not in (".json", *_PAGES):
        with path.open("rb") as file:
            if file.read(len(_START_OF_JSON)) not in (b"", _START_OF_JSON):
                raise pytest.UsageError(f"{_OPTION} would overwrite {given}, which is no report")
    return path


def write(result: Result, path: Path) -> None:
    if path.suffix.lower() in _PAGES:
        from .page import render

        text = render(result)
    else:
        text = json.dumps(_as_json(result), indent=2) + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", errors="backslashreplace")


def _as_json(result: Result) -> dict[str, object]:
    costs = result.recording.costs
    return {
        "version": 1,
        "fixtures": [
            {
                "name": fixture.name,
                "path": fixture.place.path,
                "line": fixture.place.line,
                "scope": fixture.scope,
                "setups": costs[fixture].setups,
                "setup_seconds": round(costs[fixture].setup_seconds, 6),
                "teardown_seconds": round(costs[fixture].teardown_seconds, 6),
            }
            for fixture in result.fixtures_by_cost()
        ],
        "findings": [
            {
                "kind": finding.kind.value,
                "fixture": finding.fixture.name if finding.fixture else None,
                "test": finding.culprit,
                "what": finding.what,
                "victims": finding.victims,
            }
            for finding in result.findings
        ],
    }
