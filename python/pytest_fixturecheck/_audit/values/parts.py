"""Finds parts of a value, and finds them again in another value of the same make."""

from __future__ import annotations

from collections.abc import Container, Iterator

from . import atoms
from .changes import START, Path, Step, Trail, Via, extended
from .layouts import Shape, layout_of
from .snapshots import Node, public_name


def outermost_parts(root: Node, addresses: Container[int]) -> Iterator[tuple[Trail, Node]]:
    pending = [(START, root)]
    seen = {root.address}
    for trail, node in pending:
        if node.address in addresses:
            yield trail, node
            continue
        via = Via.KEY if node.kind.shape is Shape.MAPPING else Via.INDEX
        for how, cells in ((Via.ATTRIBUTE, node.attributes), (via, node.items)):
            for name, cell in cells.items():
                if type(cell) is Node and cell.is_read and cell.address not in seen:
                    seen.add(cell.address)
                    pending.append((extended(trail, node.kind, Step(how, name)), cell))


def part_at(value: object, path: Path) -> object:
    """None if there is none."""
    for via, wanted in path:
        layout = layout_of(type(value))
        if layout.kind.shape in (Shape.OPAQUE, Shape.BUFFER):
            return None
        keys, items, names, attributes, _ = layout.read(value)
        if via is Via.ATTRIBUTE:
            found = (
                each
                for name, each in zip(names, attributes, strict=False)
                if type(name) is str
                and (
                    name == wanted
                    or (name[:1] == "_" and public_name(name, each, layout) == wanted)
                )
            )
        else:
            steps = map(atoms.key_of, keys) if keys else range(len(items))
            found = (each for step, each in zip(steps, items, strict=False) if step == wanted)
        value = next(found, None)
    return value
