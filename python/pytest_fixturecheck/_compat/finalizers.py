"""The lists of finalizers that pytest keeps for each node and each fixture."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

import pytest

from .closures import Definition, is_live

Finalizer: TypeAlias = Callable[[], object]


def finalizers_of(item: pytest.Item) -> list[Finalizer]:
    """What the teardown of `item` will run, from the end. Changes to the list take effect."""
    # An item that a mark skips was never put on the stack.
    return item.session._setupstate.stack.setdefault(item, ([], None))[0]


def finished_by(finalizer: Finalizer) -> Definition | None:
    """The fixture that `finalizer` tears down, if it is one of pytest's own."""
    method = getattr(finalizer, "func", None)
    if getattr(method, "__qualname__", None) != "FixtureDef.finish":
        return None
    definition: Definition | None = getattr(method, "__self__", None)
    return definition


def drop_spent_finalizers(session: pytest.Session, definitions: Iterable[Definition]) -> None:
    """Forget finalizers that would do nothing. Each keeps a finished test in memory."""
    of_nodes = [finalizers for finalizers, _ in session._setupstate.stack.values()]
    for finalizers in (*of_nodes, *(definition._finalizers for definition in definitions)):
        seen = set()
        kept = []
        for finalizer in finalizers:
            target = finished_by(finalizer)
            if target is None or (is_live(target) and target not in seen):
                seen.add(target)
                kept.append(finalizer)
        finalizers[:] = kept
