"""How far the probes have got."""

from __future__ import annotations

from typing import Any

import pytest

from ..planning.model import Plan


class Progress:
    """One line that is rewritten in place, if the output is a terminal."""

    def __init__(self, config: pytest.Config, plan: Plan) -> None:
        reporter: Any = config.pluginmanager.get_plugin("terminalreporter")
        self._reporter = reporter if reporter is not None and reporter.isatty else None
        self._width = config.get_terminal_writer().fullwidth - 1 if self._reporter else 0
        self._total = len(plan.targets())
        self._done = 0

    def show(self, activity: str, done: int | None = None) -> None:
        self._done = min(self._done if done is None else done, self._total)
        self._write(f"fixturecheck: probing [{self._done}/{self._total}] {activity}")

    def clear(self) -> None:
        self._write("")

    def _write(self, line: str) -> None:
        if self._reporter is not None:
            self._reporter.write(f"\r{line[: self._width].ljust(self._width)}\r", flush=True)
