"""Which features this process has used. A run loads and hooks in no others."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from ._contracts.contract import Contract

#: The parametrization helpers that act during collection.
helpers_in_use: set[Literal["group", "lazy", "stream", "subset"]] = set()


class Declarations:
    """The contracts declared in this process. It lets a run without any skip all further work."""

    def __init__(self) -> None:
        self.any = False
        self.listeners: list[Callable[[], None]] = []
        self._new: list[Contract] = []

    def add(self, contract: Contract) -> None:
        self.any = True
        self._new.append(contract)
        for listener in self.listeners:
            listener()

    def take_new(self) -> list[Contract]:
        new, self._new = self._new, []
        return new

    def forget_new(self) -> None:
        self._new.clear()


declarations = Declarations()
