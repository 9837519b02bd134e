"""Tells the id of a fixture from that of a test, before anything is collected.

Any run that names a test loads this, so it touches nothing private.
"""

from __future__ import annotations

import ast
import fnmatch
import functools
import glob
import os
from pathlib import Path
from typing import NamedTuple

import pytest

_Function = ast.FunctionDef | ast.AsyncFunctionDef


class FixtureId(NamedTuple):
    path: Path
    name: str
    param: str | None

    def search_paths(self, config: pytest.Config) -> list[Path]:
        """Where the tests that need the fixture can be."""
        if any(fnmatch.fnmatch(self.path.name, each) for each in config.getini("python_files")):
            return [self.path]
        folder = self.path.parent if self.path.name == "conftest.py" else config.rootpath
        usual = [path for each in config.getini("testpaths") for path in _expand(each, config)]
        return [path for path in usual if path.is_relative_to(folder)] or [folder]


def _expand(pattern: str, config: pytest.Config) -> list[Path]:
    found = glob.glob(os.path.join(glob.escape(str(config.rootpath)), pattern), recursive=True)
    return [Path(os.path.abspath(each)) for each in sorted(found)]


def recognise(argument: str, config: pytest.Config) -> FixtureId | None:
    file, _, rest = argument.partition("::")
    names, bracket, param = rest.partition("[")
    name = names.rpartition("::")[2]
    path = Path(os.path.abspath(config.invocation_params.dir / file))
    if not (name and path.suffix == ".py"):
        return None
    try:
        is_fixture = name in _fixture_names(path.read_bytes()) or path.name == "conftest.py"
    except (OSError, SyntaxError, ValueError):
        return None
    is_doctest = name == path.stem or "." in name
    if not is_fixture or is_doctest:
        return None
    return FixtureId(path, name, param.removesuffix("]") if bracket else None)


@functools.lru_cache(maxsize=1)
def _fixture_names(source: bytes) -> set[str]:
    """The names that the file gives to fixtures or asks for, and to nothing that can be a test."""
    fixtures: set[str] = set()
    others: set[str] = set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                exposed = _exposed_name(node)
                (fixtures if exposed else others).add(exposed or node.name)
            case ast.ClassDef(name) | ast.alias(asname=str(name)) | ast.alias(name):
                others.add(name)
            case ast.Name(name, ast.Store()) if name.lower().startswith("test"):
                others.add(name)
            case ast.arg(name) if not name.lower().startswith("test"):
                fixtures.add(name)
    return fixtures - others


def _exposed_name(function: _Function) -> str | None:
    for decorator in function.decorator_list:
        call = decorator if isinstance(decorator, ast.Call) else ast.Call(decorator, [], [])
        if ast.unparse(call.func).rpartition(".")[2] in ("fixture", "group_fixture"):
            given = (each.value for each in call.keywords if each.arg == "name")
            return next((str(v.value) for v in given if isinstance(v, ast.Constant)), function.name)
    return None
