"""The ini list of known findings."""

from __future__ import annotations

import re

from .records import Kind

_KINDS = "|".join(kind.value for kind in Kind)
_ENTRY = re.compile(rf"(?:({_KINDS})(?::\s*|\s+|$))?(.*)", re.S)


class Acceptance:
    def __init__(self, lines: list[str]) -> None:
        self._entries = {line: _parse(line) for line in lines}
        self._used: set[str] = set()

    def accepts(self, kind: Kind, *names: str | None) -> bool:
        matching = {
            line
            for line, (wanted, pattern) in self._entries.items()
            if wanted in (None, kind.value)
            and any(name and pattern.fullmatch(name) for name in names)
        }
        self._used |= matching
        return bool(matching)

    def unused(self) -> list[str]:
        return [line for line in self._entries if line not in self._used]


def _parse(line: str) -> tuple[str | None, re.Pattern[str]]:
    match = _ENTRY.fullmatch(line)
    assert match is not None
    # Brackets are common in paths and node ids, so only the star is special.
    text = ".*".join(map(re.escape, (match[2] or "*").split("*")))
    # A path stands for its parts too, a file for its tests, and a test for its cases.
    return match[1], re.compile(rf"{text}((\.|\[|::).*)?", re.S)
