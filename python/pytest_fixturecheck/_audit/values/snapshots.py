"""What a value holds at one moment.

A snapshot refers to no object whose end a test could notice: it keeps plain values, and the
addresses of the rest.
"""

from __future__ import annotations

import types
from collections.abc import Container, Iterator
from typing import Any, NamedTuple, TypeAlias

from . import atoms, classes
from .atoms import PLAIN_TYPES
from .layouts import (
    MOST_BYTES,
    MOST_ITEMS,
    CallableLayout,
    Kind,
    Layout,
    NamespaceLayout,
    Shape,
    is_cache_name,
    layout_of,
)

#: A plain value, an `Atom` or a `Node`.
Cell: TypeAlias = Any

#: An object costs about as much to read as this many of its entries.
_OBJECT_WEIGHT = 4
_BYTES_PER_ENTRY = 512
_CALL_RECORDS = frozenset(("method_calls", "mock_calls", "called", "call_count", "call_args"))


class Buffer(NamedTuple):
    format: str
    shape: tuple[int, ...]
    data: bytes


class Node:
    __slots__ = ("address", "attributes", "is_read", "items", "kind", "label", "length")

    def __init__(self, kind: Kind, address: int) -> None:
        self.kind = kind
        self.address = address
        self.is_read = False
        #: Tells functions and classes apart.
        self.label = ""
        self.attributes: dict[str, Cell] = {}
        #: A sequence has its indexes as keys, and a set has None as values.
        self.items: dict[Any, Cell] = {}
        self.length = 0

    def children(self) -> Iterator[Node]:
        for cells in (self.attributes, self.items):
            yield from (cell for cell in cells.values() if type(cell) is Node)


class _Visit(NamedTuple):
    """How to reach an object again, and what it held."""

    parent: int
    position: int
    layout: Layout
    node: Node
    addresses: list[int]


class Snapshot:
    def __init__(
        self,
        value: object,
        limit: int,
        *,
        private: bool = False,
        known: Container[int] = (),
    ) -> None:
        """Reads breadth first, up to `limit` entries, and not into the objects of `known`."""
        self.nodes: dict[int, Node] = {}
        self.size = 0
        self.is_complete = True
        #: The name of a class whose instances have state that cannot be read.
        self.hidden: str | None = None
        self._private = private
        self._known = known
        self._visits: list[_Visit] = []
        self._queue: list[tuple[Any, Layout, Node, int, int]] = []
        self.root: Cell = self._root_cell(value)
        for entry in self._queue:
            if self.size >= limit:
                self.is_complete = False
                break
            self._read(*entry)
        self._queue.clear()
        self._known = ()

    @property
    def can_change(self) -> bool:
        return any(visit.node.kind.is_mutable for visit in self._visits)

    def is_current(self, value: object) -> bool:
        """Whether a new snapshot would be the same. Several times quicker than taking one."""
        return self.objects(value) is not None

    def objects(self, value: object) -> list[tuple[Node, object]] | None:
        """The object of each node that was read, or None if anything has changed."""
        found = []
        held: list[list[Any]] = []
        try:
            for parent, position, layout, node, addresses in self._visits:
                each = held[parent][position] if held else value
                if node.kind.shape is Shape.BUFFER:
                    parts = []
                    if type(each) is not node.kind.cls() or _buffer(each) != node.items[0]:
                        return None
                else:
                    keys, items, names, attributes, length = layout.read(each)
                    parts = items + attributes + keys + names
                    if length != node.length or [*map(id, parts)] != addresses:
                        return None
                held.append(parts)
                found.append((node, each))
        except (TypeError, AttributeError, RuntimeError):
            # Another kind of object has taken an address, or a thread is at work.
            return None
        return found

    def _root_cell(self, value: object) -> Cell:
        if atoms.is_plain(value):
            return value
        if _is_project_namespace(value):
            layout = NamespaceLayout(type(value))
            node = self.nodes[id(value)] = Node(layout.kind, id(value))
            if id(value) not in self._known:
                self._queue.append((value, layout, node, 0, 0))
            return node
        return self._cell(value, None, -1, 0)

    def _cell(self, value: Any, step: object, parent: int, position: int) -> Cell:
        address = id(value)
        if (node := self.nodes.get(address)) is not None:
            return node
        if type(value) is atoms.Atom:
            return value
        layout = layout_of(type(value))
        if layout.convert is not None:
            return layout.convert(value)
        node = Node(layout.kind, address)
        is_callable = type(layout) is CallableLayout
        if is_callable or classes.is_a(value, type):
            node.label = _label(value)
        if parent >= 0 and self._is_cache(layout, step):
            return node
        self.nodes[address] = node
        if address in self._known or (is_callable and not self._private):
            return node
        if layout.kind.shape is not Shape.OPAQUE:
            self._queue.append((value, layout, node, parent, position))
        if (layout.hides_state or layout.kind.shape is Shape.OPAQUE) and not layout.is_stateless:
            self.hidden = self.hidden or layout.kind.name
        return node

    def _is_cache(self, layout: Layout, step: object) -> bool:
        if self._private:
            return is_cache_name(step) and str(step).startswith("_")
        return layout.is_cache or is_cache_name(step)

    def _read(self, value: Any, layout: Layout, node: Node, parent: int, position: int) -> None:
        if layout.kind.shape is Shape.BUFFER:
            self._read_buffer(value, _Visit(parent, position, layout, node, []))
            return
        try:
            keys, items, names, attributes, node.length = layout.read(value)
        except (RuntimeError, TypeError):
            self.is_complete = False
            return
        if len(names) != len(attributes) or (keys and len(keys) != len(items)):
            self.is_complete = False  # A thread changed it in between.
            return
        index = len(self._visits)
        addresses = [*map(id, items + attributes + keys + names)]
        self._visits.append(_Visit(parent, position, layout, node, addresses))
        self.size += _OBJECT_WEIGHT + len(items) + len(attributes)
        self.is_complete &= node.length <= MOST_ITEMS
        node.is_read = True

        if layout.kind.shape is Shape.SET:
            node.items = dict.fromkeys(map(atoms.key_of, items))
        else:
            steps = [k if type(k) is str else atoms.key_of(k) for k in keys] or range(len(items))
            for at, (step, item) in enumerate(zip(steps, items, strict=True)):
                is_plain = id(type(item)) in PLAIN_TYPES
                node.items[step] = item if is_plain else self._cell(item, step, index, at)
        for at, (name, each) in enumerate(zip(names, attributes, strict=True), len(items)):
            if type(name) is not str:
                continue
            if not self._private and (name := public_name(name, each, layout)) is None:
                continue
            is_plain = id(type(each)) in PLAIN_TYPES
            node.attributes[name] = each if is_plain else self._cell(each, name, index, at)

    def _read_buffer(self, value: Any, visit: _Visit) -> None:
        buffer = _buffer(value)
        if buffer is None:
            self.hidden = self.hidden or visit.node.kind.name
            return
        visit.node.items[0] = buffer
        visit.node.is_read = True
        self._visits.append(visit)
        self.size += _OBJECT_WEIGHT + len(buffer.data) // _BYTES_PER_ENTRY
        self.is_complete &= len(buffer.data) < MOST_BYTES


def public_name(name: str, value: object, layout: Layout) -> str | None:
    if name[:1] != "_":
        return None if layout.kind.is_mock and name in _CALL_RECORDS else name
    if layout.kind.is_mock and name == "_mock_children":
        return ""
    if layout.is_collection and classes.is_a(value, (dict, list, set)):
        return name
    return layout.public_names.get(name)


def _buffer(value: Any) -> Buffer | None:
    try:
        with memoryview(value) as view:
            if view.nbytes <= MOST_BYTES:
                data = view.tobytes()
            else:
                data = view.cast("B")[:MOST_BYTES].tobytes()
            return Buffer(view.format, view.shape or (), data)
    except (ValueError, TypeError, BufferError, NotImplementedError):
        return None


def _label(value: Any) -> str:
    if classes.is_a(value, type):
        return f"<class {classes.name_of(value)}>"
    function = value.__func__ if type(value) is types.MethodType else value
    return f"<function {function.__name__}>" if type(function) is types.FunctionType else ""


def _is_project_namespace(value: Any) -> bool:
    if classes.is_a(value, type):
        return not classes.is_library_class(value)
    return classes.is_a(value, types.ModuleType) and not classes.is_library_module(value)
