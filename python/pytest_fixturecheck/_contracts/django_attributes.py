"""Notices when a fixture sets an attribute that a Django model lacks, and so never saves.

The writes are watched as they happen. A model's `__dict__` afterwards cannot tell a misspelt
field from an annotation, a cache or a setter's own state.
"""

from __future__ import annotations

import contextlib
import sys
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from types import CodeType, FrameType
from typing import Any

from .._place import Place
from .._settings import ALLOW_ATTRIBUTES
from .django_models import loaded_models_module
from .errors import FixtureCheckWarning

__tracebackhide__ = True


@dataclass(frozen=True)
class StrayWrite:
    model: str
    attribute: str
    place: Place
    #: The field that was probably meant.
    suggestion: str | None
    is_callable: bool

    def __str__(self) -> str:
        problem = f"{self.model} has no field '{self.attribute}', so Django ignores the value."
        guess = f" Did you mean '{self.suggestion}'?" if self.suggestion else ""
        return f"{problem}{guess} If it is deliberate, list it in {ALLOW_ATTRIBUTES}."

    def warn(self) -> None:
        warnings.warn_explicit(str(self), FixtureCheckWarning, *self.place)


@contextlib.contextmanager
def watch_writes(fixture: CodeType | None, allowed: Collection[str]) -> Iterator[list[StrayWrite]]:
    """Yields a list that fills with the stray writes of the fixture's own code."""
    strays: list[StrayWrite] = []
    models = loaded_models_module()
    if models is None or fixture is None:
        yield strays
        return
    previous = vars(models.Model).get("__setattr__")

    def watching_setattr(self: Any, name: str, value: object) -> None:
        frame = sys._getframe(1)
        # A nested watch, or the model's own `__setattr__`, is not the writer.
        while frame.f_code.co_name.endswith(("setattr", "setattr__")) and frame.f_back:
            frame = frame.f_back
        is_stray = (
            _is_own_code(frame, fixture, models)
            and not _is_known(self, name)
            and name not in allowed
            and f"{type(self).__name__}.{name}" not in allowed
        )
        (previous or super(models.Model, type(self)).__setattr__)(self, name, value)
        # A `__setattr__` further down may have stored it elsewhere.
        if is_stray and name in vars(self):
            place = Place(frame.f_code.co_filename, frame.f_lineno)
            near = _near_field(self, name)
            strays.append(StrayWrite(type(self).__name__, name, place, near, callable(value)))

    models.Model.__setattr__ = watching_setattr
    try:
        yield strays
    finally:
        if previous is None:
            del models.Model.__setattr__
        else:
            models.Model.__setattr__ = previous


def _is_own_code(frame: FrameType | None, fixture: CodeType, models: Any) -> bool:
    """Whether `frame` is the fixture, or a helper in its file that it calls with nothing between.

    That leaves out signal handlers, factory_boy hooks and other fixtures: a library calls those.
    """
    while frame is not None and frame.f_code.co_filename == fixture.co_filename:
        if frame.f_code is fixture:
            return True
        receiver = frame.f_locals.get("self")
        owner = frame.f_locals.get("cls", type(receiver))
        is_model_method = isinstance(owner, type) and issubclass(
            owner, models.Model | models.Manager | models.QuerySet
        )
        if is_model_method or frame.f_code.co_name == "__set__":
            return False
        frame = frame.f_back
    return False


def _is_known(instance: Any, name: str) -> bool:
    return (
        name.startswith("_")
        or name in vars(instance)
        or any(
            name in vars(base) or name in getattr(base, "__annotations__", ())
            for base in type(instance).__mro__
        )
    )


def _near_field(instance: Any, name: str) -> str | None:
    written = name.lower().replace("_", "")
    tolerance = 0 if len(written) < 3 else 1 if len(written) < 9 else 2
    fields = [
        spelling
        for field in (*instance._meta.fields, *instance._meta.many_to_many)
        for spelling in (field.name, field.attname)
    ]
    for edits in range(tolerance + 1):
        for field in fields:
            wanted = field.lower().replace("_", "")
            # `uid` and `pid` are words of their own, not slips for `id`.
            if (edits == 0 or len(wanted) > 2) and _within_edits(written, wanted, edits):
                return str(field)
    return None


def _within_edits(left: str, right: str, edits: int) -> bool:
    """Whether that many letters added, dropped, changed or swapped make the two equal."""
    while left and right and left[0] == right[0]:
        left, right = left[1:], right[1:]
    if left == right or edits == 0:
        return left == right
    rests = [(left[1:], right), (left, right[1:]), (left[1:], right[1:])]
    if left[:2] == right[1::-1]:
        rests.append((left[2:], right[2:]))
    return any(_within_edits(*rest, edits - 1) for rest in rests)
