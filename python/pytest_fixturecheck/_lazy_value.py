"""`lazy_fixture` without its machinery, because every run offers it as `pytest.lazy_fixture`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, overload

from ._compat.support import HELPERS
from ._usage import helpers_in_use


class LazyFixture:
    """Stands for the value of the fixture `name`."""

    def __init__(self, name: str) -> None:
        helpers_in_use.add("lazy")
        # pytest takes the id of a case from `__name__`.
        self.name = self.__name__ = name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LazyFixture) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"lazy_fixture({self.name!r})"


@overload
def lazy_fixture(fixture: str | Callable[..., object]) -> LazyFixture: ...
@overload
def lazy_fixture(fixture: list[Any] | tuple[Any, ...]) -> list[LazyFixture]: ...
def lazy_fixture(fixture: object) -> LazyFixture | list[LazyFixture]:
    """A parameter value that becomes the value of `fixture`, a name or a fixture function.

    A list of fixtures gives a list of such values.
    """
    __tracebackhide__ = True
    if isinstance(fixture, list | tuple):
        return [lazy_fixture(each) for each in fixture]
    with HELPERS:
        from ._compat.closures import declared_name

        name = fixture if isinstance(fixture, str) else declared_name(fixture)
    if not name:
        raise TypeError(f"lazy_fixture takes a fixture or its name, not {fixture!r}")
    return LazyFixture(name)
