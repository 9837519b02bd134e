"""Recognises an object in a later test, without keeping alive one whose end could be noticed."""

from __future__ import annotations

import weakref

from ..values.layouts import Shape
from ..values.snapshots import Node


class Handle:
    def __init__(self, node: Node, value: object) -> None:
        self._weak: weakref.ref[object] | None = None
        self._strong: object = None
        try:
            self._weak = weakref.ref(value)
        except TypeError:
            # While it is held, no other object can take its address.
            self._strong = value if _is_plain_data(node) else None

    @property
    def is_exact(self) -> bool:
        """Whether an object at the same address is the same object, unless this one is gone."""
        return self._strong is not None or self._weak is not None

    @property
    def is_gone(self) -> bool:
        return self._weak is not None and self._weak() is None


def _is_plain_data(node: Node, depth: int = 4) -> bool:
    """Whether it holds nothing but built-in containers and immutable values."""
    is_builtin = node.kind.name in ("dict", "list", "set", "tuple", "bytearray")
    if not (is_builtin and node.is_read and depth):
        return False
    has_keys = node.kind.shape in (Shape.MAPPING, Shape.SET)
    if has_keys and any(type(key) not in (str, int) for key in node.items):
        return False
    return all(_is_plain_data(child, depth - 1) for child in node.children())
