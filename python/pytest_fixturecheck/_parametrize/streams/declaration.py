"""The `stream` decorator, and the cases that it reads from its source."""

from __future__ import annotations

import random
from collections.abc import Callable, Generator, Iterable, Sequence

import pytest

from ..._compat.parametrization import ParameterSet, saferepr, split_names
from ..._settings import STREAM_MARK
from ..._usage import helpers_in_use


def stream(
    argnames: str | Sequence[str], source: Callable[[], Iterable[object]]
) -> pytest.MarkDecorator:
    """Like `pytest.mark.parametrize`, but draw each case from `source()` when its turn comes."""
    __tracebackhide__ = True
    if not split_names(argnames):
        raise ValueError("stream needs the name of at least one argument")
    if not callable(source):
        raise TypeError(
            f"stream takes a callable that returns the cases, not a {type(source).__name__}: "
            "pass the function without calling it"
        )
    helpers_in_use.add("stream")
    mark: pytest.MarkDecorator = getattr(pytest.mark, STREAM_MARK)
    return mark.with_args(Source(argnames, source))


class Source:
    """Where the cases of a test come from, and which arguments they fill."""

    def __init__(self, argnames: str | Sequence[str], read: Callable[[], Iterable[object]]) -> None:
        self.names = split_names(argnames)
        self._bare_values = isinstance(argnames, str) and "," not in argnames
        self._read = read

    def cases(self, seed: int | None) -> Generator[ParameterSet, None, None]:
        """Each row as a `pytest.param`. Closing the generator closes the source."""
        __tracebackhide__ = True
        # pytest-randomly seeds `random` alike for every case, so a source that shared its state
        # with the tests would repeat one value.
        state = random.getstate() if seed is None else random.Random(seed).getstate()
        outer = _swap_random_state(state)
        rows = None
        try:
            rows = self._read()
            if not isinstance(rows, Iterable) and not hasattr(rows, "__getitem__"):
                pytest.fail(f"the source returned {saferepr(rows)}, not an iterable", pytrace=False)
            for index, row in enumerate(rows):
                case = self._case(index, row)
                state = _swap_random_state(outer)
                try:
                    yield case
                finally:
                    outer = _swap_random_state(state)
        finally:
            random.setstate(outer)
            if isinstance(rows, Generator):
                rows.close()

    def _case(self, index: int, row: object) -> ParameterSet:
        if isinstance(row, ParameterSet):
            case = row
        elif self._bare_values:
            case = pytest.param(row)
        else:
            case = pytest.param(*row) if isinstance(row, Iterable) else pytest.param()
        if len(case.values) != len(self.names):
            pytest.fail(
                f"case {index} of the stream needs one value for each of "
                f"{', '.join(self.names)}, but is {saferepr(row)}",
                pytrace=False,
            )
        return case


def _swap_random_state(state: tuple[object, ...]) -> tuple[object, ...]:
    previous = random.getstate()
    random.setstate(state)
    return previous
