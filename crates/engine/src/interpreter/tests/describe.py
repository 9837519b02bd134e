"""Runs a program in several worlds, and describes the variables that it ends with."""

import pathlib
import sys
import types
from collections.abc import Iterator, MappingView, Sized

# A program can double a list in a loop over that list. Such a run counts as one that raises.
if sys.platform == "linux":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (512 << 20, 512 << 20))
LENGTH_LIMIT = 1000

WORLDS = [
    {"U0": 0, "U1": "", "U2": None, "N": 0, "S": "a", "NS": (), "SS": ()},
    {"U0": 1, "U1": "x", "U2": True, "N": 1, "S": "b", "NS": (1, 2, 0, 2), "SS": ("a", "c")},
    {"U0": 5, "U1": (), "U2": False, "N": -1, "S": "", "NS": (3,), "SS": ("b",)},
    {"U0": False, "U1": 2, "U2": "y", "N": 2, "S": "c", "NS": (0, 1, 5), "SS": ("a", "a", "")},
]


def describe(value):
    def each(items):
        return [describe(it) for it in items]

    if isinstance(value, Sized) and len(value) > LENGTH_LIMIT:
        raise MemoryError
    if value is None or isinstance(value, (bool, str)):
        kind, content = "constant", value
    elif isinstance(value, int):
        kind, content = ("constant", value) if -(2**63) <= value < 2**63 else ("number", None)
    elif isinstance(value, float):
        kind, content = "number", None
    elif isinstance(value, (list, tuple, set, frozenset)):
        kind, content = type(value).__name__, each(value)
    elif isinstance(value, (range, MappingView)):
        kind, content = "view", each(value)
    elif isinstance(value, dict):
        kind, content = "dict", each(value.items())
    elif isinstance(value, Iterator):
        kind, content = "iterator", None
    elif isinstance(value, pathlib.PurePath):
        kind, content = "path", str(value)
    elif isinstance(value, type):
        kind, content = "class", value.__name__
    elif callable(value) or type(value).__module__ != "test_main":
        kind, content = "callable" if callable(value) else "other", None
    else:
        fields = {name: describe(it) for name, it in vars(value).items()}
        kind, content = "instance", [type(value).__name__, fields]
    return [kind, content, bool(value)]


def run(code, world):
    def risky():
        if world["U1"]:
            raise ValueError

    sys.modules["outside"] = types.SimpleNamespace(risky=risky, **world)
    names = {"__name__": "test_main"}
    try:
        exec(code, names)
        return {name: describe(it) for name, it in names.items() if not name.startswith("__")}
    except Exception:
        return None
    finally:
        names.clear()


def answer(program):
    code = compile(program, "test_main.py", "exec")
    return [run(code, world) for world in WORLDS]
