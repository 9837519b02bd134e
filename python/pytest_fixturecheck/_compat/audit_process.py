"""The private state of Python and of libraries in which the audit sees leaks."""

from __future__ import annotations

import functools
import os
import subprocess
import sys
import threading
import time
import types
from collections.abc import Callable
from typing import Any

import pytest

_PATCH_LISTS = (
    ("unittest.mock", "_patch"),
    ("mock.mock", "_patch"),
    ("freezegun.api", "freeze_factories"),
    ("time_machine", "traveller_stack"),
    ("time_machine", "coordinates_stack"),
)


def _private(module: str, name: str) -> Any:
    loaded = sys.modules.get(module)
    return vars(loaded).get(name) if type(loaded) is types.ModuleType else None


def real_clock() -> Callable[[], float]:
    """time-machine leaves this clock alone, and freezegun cannot find it in a `partial`."""
    return functools.partial(_private("freezegun.api", "real_perf_counter") or time.perf_counter)


def environment_reader() -> Callable[[], dict[Any, Any]]:
    """Copies the variables, undecoded, whatever is later put in the place of `os.environ`."""
    variables: Any = getattr(os.environ, "_data", os.environ)
    copy: Callable[[], dict[Any, Any]] = variables.copy
    return copy


def started_patches() -> list[Any]:
    """Those of `mock`, freezegun and time-machine that were started and not yet stopped."""
    started: list[Any] = []
    for module, name in _PATCH_LISTS:
        if module in sys.modules:
            found = _private(module, name)
            started += getattr(found, "_active_patches", ()) if name == "_patch" else found or ()
    return started


def patch_target(patch: Any) -> tuple[object, str] | None:
    """The object and the attribute that a patch replaces. None for one of the clock."""
    fields = vars(patch) if hasattr(patch, "__dict__") else {}
    if "attribute" in fields:
        return fields.get("target"), fields["attribute"]
    return (fields["in_dict"], "") if "in_dict" in fields else None


def patched_by(monkeypatch: pytest.MonkeyPatch) -> list[tuple[object, str]]:
    """The attributes that it has replaced and not yet restored."""
    return [(target, name) for target, name, _ in vars(monkeypatch).get("_setattr", ())]


def thread_target(thread: threading.Thread) -> Any:
    fields = vars(thread)
    return fields.get("_target") or fields.get("function")


def is_foreign_thread(thread: threading.Thread) -> bool:
    """Whether it only stands for one that Python did not start, and never learns of its end."""
    return type(thread).__name__ == "_DummyThread"


def multiprocessing_children() -> list[Any]:
    return list(_private("multiprocessing.process", "_children") or ())


def abandoned_process(pid: int) -> subprocess.Popen[Any] | None:
    """The `Popen` of a running process to which nothing refers any more."""
    return next((each for each in _private("subprocess", "_active") or () if each.pid == pid), None)


def call_after(cls: type, method: str, listener: Callable[[Any], None]) -> Callable[[], None]:
    """Tells `listener` of each object whose `method` has returned. Gives the way to stop that."""
    original = getattr(cls, method)

    @functools.wraps(original)
    def observed(self: Any, *args: Any, **kwargs: Any) -> Any:
        __tracebackhide__ = True
        result = original(self, *args, **kwargs)
        listener(self)
        return result

    def stop() -> None:
        if vars(cls).get(method) is observed:
            setattr(cls, method, original)

    setattr(cls, method, observed)
    return stop


def on_process_start(listener: Callable[[Any], None]) -> Callable[[], None]:
    is_real = isinstance(subprocess.Popen, type) and hasattr(subprocess.Popen, "_execute_child")
    return call_after(subprocess.Popen, "_execute_child", listener) if is_real else lambda: None
