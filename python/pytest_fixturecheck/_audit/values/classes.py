"""Facts about a class, read past its metaclass.

`isinstance` asks a value for its `__class__`, which loads a lazy proxy. So nothing in this folder
applies it, `getattr`, `==`, `hash` or `repr` to a user's value.
"""

from __future__ import annotations

import sys
import types
from collections.abc import Callable, Mapping
from typing import Any

from ..._place import is_library

_OF_TYPE: Mapping[str, Any] = vars(type)
_HEAP_TYPE = 1 << 9

bases_of: Callable[[type], tuple[type, ...]] = _OF_TYPE["__mro__"].__get__
members_of: Callable[[type], Mapping[str, Any]] = _OF_TYPE["__dict__"].__get__
name_of: Callable[[type], str] = _OF_TYPE["__name__"].__get__
globals_of: Callable[[Any], dict[str, Any]] = vars(types.ModuleType)["__dict__"].__get__


def is_a(value: object, kind: type | tuple[type, ...]) -> bool:
    return issubclass(type(value), kind)


def module_of(cls: type) -> str:
    try:
        module = _OF_TYPE["__module__"].__get__(cls)
    except AttributeError:
        return ""
    return module if type(module) is str else ""


def member(cls: type, name: str, default: object = None) -> Any:
    """The class attribute as it is stored, with no descriptor applied."""
    for base in bases_of(cls):
        if name in (members := members_of(base)):
            return members[name]
    return default


def is_native(cls: type) -> bool:
    """Whether the class is compiled, and so can keep state where Python does not see it."""
    if not _OF_TYPE["__flags__"].__get__(cls) & _HEAP_TYPE:
        return True
    members = members_of(cls)
    return type(members.get("__new__")) is types.BuiltinFunctionType or any(
        type(each) in (types.WrapperDescriptorType, types.MethodDescriptorType)
        and each.__objclass__ is cls
        for each in members.values()
        if type(type(each)) is type
    )


def is_importable(cls: type) -> bool:
    module = sys.modules.get(module_of(cls))
    return is_a(module, types.ModuleType) and globals_of(module).get(name_of(cls)) is cls


def is_library_module(module: object) -> bool:
    if not is_a(module, types.ModuleType):
        return False
    namespace = globals_of(module)
    file = namespace.get("__file__")
    if type(file) is not str:
        return namespace.get("__name__") in sys.stdlib_module_names
    return is_library(file)


def is_library_class(cls: type) -> bool:
    return is_library_module(sys.modules.get(module_of(cls)))
