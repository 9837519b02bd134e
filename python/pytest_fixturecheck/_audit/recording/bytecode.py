"""What the code of a function shows about its intent."""

from __future__ import annotations

import dis
import functools
import itertools
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..._place import innermost, is_library
from ..values import classes


class Mentions(NamedTuple):
    #: The globals and attributes that are named, and the strings.
    words: frozenset[str] = frozenset()
    #: The attributes that are assigned or deleted.
    stores: frozenset[str] = frozenset()

    def union(self, other: Mentions) -> Mentions:
        return Mentions(self.words | other.words, self.stores | other.stores)


def mentions_of(function: Any) -> Mentions:
    """Those of `function`, and of the helpers in its module that it names."""
    own = plain_function(function)
    mentions = Mentions()
    for each in (own, *helpers_of(own)) if own else ():
        if each.__code__.co_filename == own.__code__.co_filename:
            mentions = mentions.union(_mentions(each.__code__))
    return mentions


def plain_function(function: Any) -> Any:
    function = innermost(function)
    return function if type(function) is types.FunctionType else None


def helpers_of(function: types.FunctionType) -> Iterator[types.FunctionType]:
    """The functions of the project that `function` names."""
    for name in names_in(function.__code__):
        helper = function.__globals__.get(name)
        if type(helper) is types.FunctionType and not is_library(helper.__code__.co_filename):
            yield helper


def names_in(code: types.CodeType) -> list[str]:
    return list(dict.fromkeys(name for each in _nested(code) for name in each.co_names))


def fills_lazily(cls: type, attribute: str) -> bool:
    """Whether a method sets the attribute after a look at it, as in `if self.x is None`."""
    for code in _methods(cls, attribute):
        uses = [each.opname for each in dis.get_instructions(code) if each.argval == attribute]
        if "STORE_ATTR" in uses[1:] and uses[0] != "STORE_ATTR":
            return True
    return False


def memoizes_in(cls: type, attribute: str) -> bool:
    """Whether a method looks a key up in the attribute, stores one, and returns a result."""
    for code in _methods(cls, attribute):
        instructions = list(dis.get_instructions(code))
        operations = {each.opname for each in instructions}
        looks_up = "CONTAINS_OP" in operations or {"get", "KeyError"} & set(code.co_names)
        # A method that refuses a key which it knows is one of a registry.
        stores = "STORE_SUBSCR" in operations and "RAISE_VARARGS" not in operations
        if looks_up and stores and _returns_result(instructions):
            return True
    return False


def _returns_result(instructions: list[dis.Instruction]) -> bool:
    return any(
        second.opname == "RETURN_VALUE" and first.opname != "LOAD_CONST"
        for first, second in itertools.pairwise(instructions)
    )


def _methods(cls: type, attribute: str) -> Iterator[types.CodeType]:
    for base in classes.bases_of(cls):
        for name, member in list(classes.members_of(base).items()):
            function = member.fget if type(member) is property else member
            if type(function) is types.FunctionType and name != "__init__":
                function = function.__dict__.get("__wrapped__", function)
                if type(function) is types.FunctionType and attribute in function.__code__.co_names:
                    yield function.__code__


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if type(constant) is types.CodeType:
            yield from _nested(constant)


@functools.lru_cache(maxsize=1024)
def _mentions(outermost: types.CodeType) -> Mentions:
    strings: set[str] = set()
    stores: set[str] = set()
    for code in _nested(outermost):
        for constant in code.co_consts:
            parts = constant if type(constant) is tuple else (constant,)
            strings.update(part for part in parts if type(part) is str)
        stores.update(
            each.argval
            for each in dis.get_instructions(code)
            if each.opname in ("STORE_ATTR", "DELETE_ATTR")
        )
    names = set(names_in(outermost))
    # pytest's rewritten assertions hold the name of every attribute as a string, too.
    if names & {"setattr", "delattr"}:
        stores |= strings
    return Mentions(frozenset(names | strings), frozenset(stores))
