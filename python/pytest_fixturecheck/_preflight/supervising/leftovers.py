"""Recognises a fixture that fails only because an earlier test's body has not run.

No body may run to find out, so the source has to show it: the statement that failed reads
something that outlives a test, and an earlier test writes to it.
"""

from __future__ import annotations

import ast
import linecache
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pytest

from ..._compat.closures import width_of
from ..._place import Place, code_of, place_of

_Function = ast.FunctionDef | ast.AsyncFunctionDef

_FILLING = frozenset(("add", "append", "extend", "insert", "put", "setdefault", "update"))
_WRITING = _FILLING | {"mkdir", "touch", "write_bytes", "write_text"}
#: Made anew for each test, but what they lead to is not: `request.config`, `self.__class__`.
_GATEWAYS = ("self", "request")


class _State(NamedTuple):
    """A variable or an attribute, by its last name, and one literal key of it or else all."""

    name: str
    key: object = None

    def overlaps(self, other: _State) -> bool:
        return self.name == other.name and (None in (self.key, other.key) or self.key == other.key)


def find_supplier(trail: Iterable[Place], earlier: Iterable[pytest.Item]) -> pytest.Item | None:
    """The first of the tests `earlier` that writes what the lines of `trail` read."""
    read = {state for place in trail for state in _read_at(place)}
    names = {state.name for state in read}
    seen = set()
    for test in earlier if read else ():
        if not isinstance(test, pytest.Function) or (code := code_of(test.obj)) in seen:
            continue
        seen.add(code)
        if code and not names.isdisjoint(code.co_names + code.co_varnames + code.co_cellvars):
            written = _written_by(test)
            if any(state.overlaps(other) for state in written for other in read):
                return test
    return None


def _function_at(place: Place) -> _Function | None:
    try:
        module = ast.parse("".join(linecache.getlines(place.path)))
    except (SyntaxError, ValueError):  # The file has changed since it was imported.
        return None
    functions = [node for node in ast.walk(module) if isinstance(node, _Function)]
    return next((each for each in reversed(functions) if _spans(each, place.line)), None)


def _spans(node: ast.stmt, line: int) -> bool:
    return node.lineno <= line <= (node.end_lineno or node.lineno)


def _local_names(scope: ast.AST) -> set[str]:
    nodes = list(ast.walk(scope))
    stored = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return stored - {name for n in nodes if isinstance(n, ast.Global) for name in n.names}


def _state_of(node: ast.expr) -> _State | None:
    match node:
        case ast.Name(name) | ast.Attribute(attr=name):
            return _State(name)
        case ast.Subscript(value, ast.Constant(key)) | ast.Call(
            ast.Attribute(value, "get" | "pop"), [ast.Constant(key), *_]
        ):
            state = _state_of(value)
            return state if state is None or state.key is not None else state._replace(key=key)
        case ast.Subscript(value) | ast.BinOp(value, ast.Div()):
            return _state_of(value)
    return None


def _read_at(place: Place) -> set[_State]:
    """What decides the outcome of a line, followed through the local variables of its function."""
    function = _function_at(place)
    if function is None:
        return set()
    read = {state for node in _deciding(function, place.line) for state in _reads(node)}
    # From the last to the first, so that one pass follows a chain of them.
    for node in reversed(list(ast.walk(function))):
        value = node.value if isinstance(node, ast.Assign | ast.AnnAssign) else None
        if value and not _local_names(node).isdisjoint(state.name for state in read):
            read.update(_reads(value))
    local = _local_names(function)
    return {state for state in read if state.name not in local}


def _deciding(function: _Function, line: int) -> Iterator[ast.AST]:
    """The statement at `line`, and its conditions. The line of the `def` stands for the value."""
    for node in ast.walk(function):
        if isinstance(node, ast.Return | ast.Yield) and line == function.lineno:
            yield node
        elif isinstance(node, ast.stmt) and _spans(node, line):
            if isinstance(node, ast.If):
                yield node.test
            elif not hasattr(node, "body"):
                yield node


def _reads(node: ast.AST) -> Iterator[_State]:
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    state = _state_of(node) if isinstance(node, ast.expr) else None
    match node:
        case ast.Call(ast.Attribute(attr=method), arguments) if method in _FILLING:
            children = arguments
        case _ if isinstance(getattr(node, "ctx", None), ast.Store):
            children = ()
        case _ if state is not None:
            yield state
            if state.key is not None:
                children = ()
    for child in children:
        yield from _reads(child)


def _written_by(test: pytest.Function) -> Iterator[_State]:
    function = _function_at(place_of(test.obj))
    if function is None:
        return
    arguments = (node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg))
    fleeting = _local_names(function) | {name for name in arguments if not width_of(name, test)}
    for node in ast.walk(function):
        match node:
            case ast.Attribute(changed, ctx=ast.Store()):
                state = _state_of(node)
            case ast.Name(ctx=ast.Store()) | ast.Subscript(ctx=ast.Store()):
                changed, state = node, _state_of(node)
            case ast.Call(ast.Attribute(changed, method)) if method in _WRITING:
                state = _state_of(changed)
            case _:
                continue
        if state is not None and _outlives(changed, fleeting):
            yield state


def _outlives(node: ast.expr, fleeting: set[str]) -> bool:
    match node:
        case ast.Name(name):
            return name not in fleeting
        case ast.Attribute(ast.Name(name)) if name in _GATEWAYS:
            return True
        case ast.Attribute(value) | ast.Subscript(value) | ast.BinOp(value):
            return _outlives(value, fleeting)
        case ast.Call(ast.Name("type")):
            return True
    return False
