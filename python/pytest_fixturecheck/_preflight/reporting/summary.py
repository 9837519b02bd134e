"""The preflight's lines in the terminal's summary. It must load on any pytest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

_NAMES_IN_A_LINE = 3


class Summary:
    """A plugin that holds only text, so that the plan is freed before the tests run."""

    def __init__(self, headline: str, notes: Sequence[str] = ()) -> None:
        self._headline = headline
        self._notes = notes

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        terminalreporter.write_line(self._headline)
        for note in self._notes:
            terminalreporter.write_line(f"fixturecheck: note: {note}", yellow=True)


def named(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_IN_A_LINE} more" if len(names) > _NAMES_IN_A_LINE else ""
    return ", ".join(names[:_NAMES_IN_A_LINE]) + more
