"""The preflight's lines in the terminal's summary. It must load on any pytest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pytest

from ..._compat.support import UnsupportedError
from ..._settings import Mode, Settings


class Summary:
    """A plugin that holds only text, so that the plan is freed before the tests run."""

    def __init__(self, headline: str, notes: Sequence[str] = ()) -> None:
        self._headline = headline
        self._notes = notes

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        terminalreporter.write_line(self._headline)
        for note in self._notes:
            terminalreporter.write_line(f"fixturecheck: note: {note}", yellow=True)


def do_without(config: pytest.Config, settings: Settings, error: UnsupportedError) -> None:
    """The tests run all the same, unless the preflight was all that the user asked for."""
    if settings.mode is Mode.ONLY:
        raise error
    config.pluginmanager.register(Summary(str(error)))
