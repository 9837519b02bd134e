"""Cases that begin with their name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import pytest

from .._compat.parametrization import ParameterSet, split_names


class _BadRow(Exception):
    pass


def params(
    argnames: str | Sequence[str],
    name_values: Iterable[Sequence[object]],
    *,
    indirect: bool | Sequence[str] = False,
    scope: Literal["function", "class", "module", "package", "session"] | None = None,
) -> pytest.MarkDecorator:
    """Like `pytest.mark.parametrize`, with rows of the form `(id, *values, *marks)`.

    Raises a `ValueError` that lists every bad row.
    """
    __tracebackhide__ = True
    cases = _read_rows(name_values, split_names(argnames))
    return pytest.mark.parametrize(argnames, cases, indirect=indirect, scope=scope)


def params_values(*name_values: Sequence[object]) -> list[ParameterSet]:
    """Turn rows of the form `(id, *values, *marks)` into `@pytest.fixture(params=...)`."""
    __tracebackhide__ = True
    return _read_rows(name_values, None)


def get_request_param(request: pytest.FixtureRequest, param: str, default: Any = None) -> Any:
    """The key `param` of a fixture's dict parameter, or `default` if there is no such key."""
    parameter = getattr(request, "param", None)
    return parameter.get(param, default) if isinstance(parameter, Mapping) else default


def _read_rows(rows: Iterable[object], names: Sequence[str] | None) -> list[ParameterSet]:
    __tracebackhide__ = True
    cases, faults = [], []
    for position, row in enumerate(rows):
        try:
            cases.append(_read_row(row, names))
        except _BadRow as fault:
            faults.append(f"  Entry {position} {fault}")
    if faults:
        heading = "1 bad row" if len(faults) == 1 else f"{len(faults)} bad rows"
        raise ValueError("\n".join([f"{heading}; a row is (id, *values, *marks):", *faults]))
    if not cases:
        raise ValueError("no rows were given; a row is (id, *values, *marks)")
    return cases


def _read_row(row: object, names: Sequence[str] | None) -> ParameterSet:
    if isinstance(row, ParameterSet):
        row = [row]
    if not isinstance(row, Sequence) or isinstance(row, str | bytes):
        raise _BadRow(f"is not a tuple or a list: {row!r}")

    marks = [item for item in row if isinstance(item, pytest.MarkDecorator)]
    items = [item for item in row if not isinstance(item, pytest.MarkDecorator)]
    name = items.pop(0) if row and isinstance(row[0], str) else None
    if any(isinstance(item, ParameterSet) for item in items):
        if len(items) > 1:
            raise _BadRow("has other values beside its pytest.param")
        (inner,) = items
        case = pytest.param(
            *inner.values, id=inner.id if name is None else name, marks=[*marks, *inner.marks]
        )
    elif name is None:
        raise _BadRow(f"does not begin with a string for its id: {row!r}")
    else:
        case = pytest.param(*items, id=name, marks=marks)

    if not case.values:
        raise _BadRow(f"has no value: {row!r}")
    if names is not None and len(case.values) != len(names):
        raise _BadRow(f"needs a value for each of {', '.join(names)}, but has {len(case.values)}")
    return case
