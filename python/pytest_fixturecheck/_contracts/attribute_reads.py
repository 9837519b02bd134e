"""Whether the project reads an attribute. One that is set and read again is no slip.

The files are searched, and not the loaded modules, so that the answer is the same for every
selection of tests.
"""

from __future__ import annotations

import ast
import functools
import os
from collections.abc import Iterator
from pathlib import Path

from .django_attributes import StrayWrite

_FOREIGN = ("node_modules", "site-packages", "dist-packages", "__pycache__", "migrations")


@functools.cache
def is_read(stray: StrayWrite, root: Path) -> bool:
    """Whether the writer's file, or one below `root`, reads that attribute of some object."""
    for path in (Path(stray.place.path), *_sources(root)):
        try:
            source = path.read_bytes()
            if stray.attribute.encode() not in source:
                continue
            if stray.attribute in _names_read(ast.parse(source), with_calls=stray.is_callable):
                return True
        except (OSError, SyntaxError, ValueError):
            continue
    return False


@functools.cache
def _sources(root: Path) -> list[Path]:
    found: list[Path] = []
    for folder, folders, files in os.walk(root):
        is_environment = "pyvenv.cfg" in files or "conda-meta" in folders
        if is_environment and Path(folder) != root:
            folders.clear()
            continue
        folders[:] = [each for each in folders if each[0] != "." and each not in _FOREIGN]
        found += [Path(folder, name) for name in files if name.endswith(".py")]
    return found


def _names_read(module: ast.Module, *, with_calls: bool) -> Iterator[str]:
    nodes = list(ast.walk(module))
    # Neither `match.group(1)` nor `os.name` says anything about a value on a model.
    called = set() if with_calls else {node.func for node in nodes if isinstance(node, ast.Call)}
    imported = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    arguments = {node.arg for node in nodes if isinstance(node, ast.arg)}
    modules = imported - arguments  # An imported fixture is also an argument.
    for node in nodes:
        match node:
            case ast.Attribute(ast.Name(owner)) if owner in modules:
                pass
            case ast.Attribute(attr=name, ctx=ast.Load()) if node not in called:
                yield name
            case ast.AugAssign(ast.Attribute(attr=name)):
                yield name
            case ast.Call(ast.Name("getattr" | "hasattr"), [_, ast.Constant(str(name)), *_]):
                yield name
