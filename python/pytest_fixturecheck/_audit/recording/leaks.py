"""Keeps account of who wrote to the process's state, and blames those who left it changed."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pytest

from .actors import Actor
from .process_state import Key, ProcessState, Sort

#: Of these, more than before is a leak, and fewer is none.
_COUNTED = (Sort.PATCH, Sort.THREAD, Sort.PROCESS, Sort.HANDLER)
_VALUES_REMEMBERED = 20


class Leak(NamedTuple):
    key: Key
    old: Any
    new: Any
    culprit: Actor
    #: The test at whose end it was seen.
    test: str
    #: The modules that were first imported during the step that made it.
    imported: list[str]


@dataclass
class _Entry:
    value: Any
    #: None once it has been judged, or if no test or fixture wrote it.
    writer: Actor | None
    imported: list[str]


class Ledger:
    def __init__(self) -> None:
        self.state = ProcessState()
        self._histories: dict[Key, list[_Entry]] = {}
        #: The keys that have entries to judge.
        self._open: dict[Key, None] = {}
        self._at_start_of_test: dict[Key, Any] = {}
        self._module_count = len(sys.modules)

    def charge(self, writer: Actor | None) -> bool:
        """Puts what has changed since the last call down to `writer`. Says whether anything has."""
        imported = None
        for key, old, new in self.state.writes():
            if imported is None:
                imported = [*sys.modules][self._module_count :]
            history = self._histories.setdefault(key, [_Entry(old, None, [])])
            self._at_start_of_test.setdefault(key, old)
            if writer is not None and writer.is_wide:
                self._at_start_of_test[key] = new
            self._open[key] = None
            undone = _undone_by(new, history)
            if undone is None:
                history.append(_Entry(new, writer, imported))
            else:
                del history[undone:]
        self._module_count = len(sys.modules)
        return imported is not None

    def leaks(self, item: pytest.Item) -> Iterator[Leak]:
        """Judges the writes of those who have ended."""
        for key in list(self._open):
            history = self._histories[key]
            yield from self._judge(key, history, item.nodeid)
            for entry in history:
                if entry.writer and not entry.writer.is_alive:
                    entry.writer = None
            if not any(entry.writer for entry in history):
                del self._open[key]
                del history[1:-_VALUES_REMEMBERED]
                if history[-1].value == history[0].value:
                    del self._histories[key]
        self._at_start_of_test.clear()
        self.state.forget_processes()

    def _judge(self, key: Key, history: list[_Entry], test: str) -> Iterator[Leak]:
        alive = [n for n, entry in enumerate(history) if entry.writer and entry.writer.is_alive]
        since = history[alive[-1] if alive else 0 :]
        now = history[-1].value
        ended = [n for n, entry in enumerate(since) if entry.writer and not entry.writer.is_alive]
        if not ended:
            return
        first = ended[0]
        old = since[first - 1].value
        if key.sort in _COUNTED:
            # Each of them may have added one.
            for n in ended:
                entry, before = since[n], since[n - 1].value or 0
                if entry.writer and before < (entry.value or 0) and before < (now or 0):
                    yield Leak(key, before, now, entry.writer, test, entry.imported)
            return
        culprit = since[first].writer
        assert culprit is not None
        is_as_found = not culprit.is_wide and now == self._at_start_of_test.get(key, now)
        if not is_as_found and all(entry.value != now for entry in since[:first]):
            yield Leak(key, old, now, culprit, test, since[first].imported)


def _undone_by(value: Any, history: list[_Entry]) -> int | None:
    """The first of the last entries that a write of `value` takes back."""
    for index in range(len(history) - 1, 0, -1):
        writer = history[index].writer
        if writer is None or (writer.is_wide and writer.is_alive):
            return None
        if history[index - 1].value == value:
            return index
    return None
