"""Fixtures that live for a group of cases.

To pytest such a fixture has the function scope. Its teardown is put off from one case to the
next, for as long as the group lasts.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from typing import Any, Literal, TypeAlias, overload

import pytest

from .._compat import closures
from .._compat.closures import Definition, SetupRequest
from .._compat.finalizers import Finalizer, finalizers_of, finished_by
from .._finalizing import run_all
from .._usage import helpers_in_use

_By: TypeAlias = Literal["function", "repeat"]
_Function: TypeAlias = Callable[..., Any]

_TAG = "__fixturecheck_group__"
_ROUND = "__pytest_repeat_step_number"
# pytest-asyncio gives these to an async fixture unasked. They are kept for the group, whose
# tests then run in the fixture's loop.
_EVENT_LOOPS = ("event_loop", "_function_scoped_runner")


@overload
def group_fixture(function: _Function, /) -> _Function: ...
@overload
def group_fixture(
    *,
    by: _By = ...,
    params: Iterable[object] | None = ...,
    ids: Sequence[object] | Callable[[Any], object] | None = ...,
    name: str | None = ...,
    autouse: bool = ...,
) -> Callable[[_Function], _Function]: ...
def group_fixture(function: Any = None, /, *, by: _By = "function", **options: Any) -> Any:
    """Define a fixture that is set up once for all cases of a test function.

    With `by="repeat"`, it is set up once for each round of pytest-repeat. The other options are
    those of `pytest.fixture`, without `scope`.
    """
    __tracebackhide__ = True
    if by not in ("function", "repeat"):
        raise ValueError(f"group_fixture takes by='function' or by='repeat', not by={by!r}")
    if unknown := sorted(options.keys() - {"params", "ids", "name", "autouse"}):
        raise TypeError(f"group_fixture takes no argument {unknown[0]!r}")
    if function is None:
        return functools.partial(group_fixture, by=by, **options)
    if not callable(function):
        raise TypeError(f"group_fixture decorates a function, not {function!r}; use keywords")

    if closures.declared_name(function) is None:
        function = pytest.fixture(function, **options)
    elif options or closures.declared_scope(function) != "function":
        raise TypeError(
            "above another fixture decorator, group_fixture takes only `by`, "
            "and the other takes no scope"
        )
    setattr(closures.undecorated(function), _TAG, by)
    helpers_in_use.add("group")
    return function


def _grouping(definition: Definition) -> _By | None:
    return getattr(definition.func, _TAG, None)


def is_group_fixture(definition: Definition) -> bool:
    return _grouping(definition) is not None


def _group(item: pytest.Item, by: _By | None) -> Hashable:
    round_number = closures.parameters_of(item).get(_ROUND) if by == "repeat" else None
    return item.parent, getattr(item, "originalname", item.name), round_number


def _instances(item: pytest.Item) -> list[Hashable]:
    """A key for each instance of a group fixture that `item` needs, the longest-lived first."""
    if not isinstance(item, pytest.Function):
        return []
    parameters = closures.parameters_of(item)
    keys = []
    for name, used in closures.reach(item.fixturenames, item).items():
        if by := next(filter(None, map(_grouping, used)), None):
            needed = [each for each in closures.reach([name], item) if each in parameters]
            # Values need not be hashable, and the cases of a function share them.
            variant = tuple((each, id(parameters[each])) for each in sorted(needed))
            keys.append((by == "repeat", len(variant), (_group(item, by), variant)))
    return [key for *_, key in sorted(keys, key=lambda entry: entry[:2])]


def _set_up_before_function_fixtures(test: pytest.Function) -> None:
    def rank(name: str) -> int:
        chain = closures.definitions_of(name, test)
        if chain and chain[-1].scope != "function":
            return 0
        return {"function": 1, "repeat": 2, None: 3}[_grouping(chain[-1]) if chain else None]

    test.fixturenames.sort(key=rank)


class Groups:
    """Keeps the cases of a group together, and its fixtures alive between them."""

    def __init__(self) -> None:
        #: Each live group fixture, with the fixtures that must live as long.
        self._live: dict[Definition, set[Definition]] = {}
        self._postponed: list[Finalizer] = []

    # Registered after every other plugin, so this runs after all their reordering.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(
        self, items: list[pytest.Item]
    ) -> Generator[None, None, None]:
        yield
        first_seen: dict[Hashable, int] = {}
        places = {}
        for position, item in enumerate(items):
            keys = _instances(item)
            if keys and isinstance(item, pytest.Function):
                _set_up_before_function_fixtures(item)
            places[item] = [first_seen.setdefault(key, position) for key in keys] or [position]
        items.sort(key=places.__getitem__)

    # anyio's wrapper replaces the function, and the tag with it.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: SetupRequest
    ) -> Generator[None, object, object]:
        __tracebackhide__ = True
        if not is_group_fixture(fixturedef):
            return (yield)

        kept = self._live[fixturedef] = {fixturedef}
        unchecked = request.getfixturevalue

        def checked(argname: str) -> object:
            __tracebackhide__ = True
            value = unchecked(argname)
            if argname != "request":
                needed = closures.active_definition(argname, request)
                _check_lifetime(fixturedef, needed)
                kept.add(needed)
                for used in closures.reach(needed.argnames, request.node).values():
                    kept.update(used)
            return value

        request.getfixturevalue = checked  # type: ignore[method-assign]
        try:
            for name in fixturedef.argnames:
                checked(name)
        except pytest.fail.Exception as error:
            closures.cache_error(fixturedef, request, error)
            raise
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> Generator[None, None, None]:
        self._live = {d: kept for d, kept in self._live.items() if closures.is_live(d)}
        if self._live:
            self._postpone(item, nextitem)
        return (yield)

    def _postpone(self, item: pytest.Item, nextitem: pytest.Item | None) -> None:
        """Leave to the teardown of `item` only what `nextitem` does not share."""
        shared: set[Definition] = set()
        for definition, kept in self._live.items():
            by = _grouping(definition)
            if nextitem is not None and _group(item, by) == _group(nextitem, by):
                shared |= kept

        due = finalizers_of(item)
        pending = [*self._postponed, *due]
        due[:] = [each for each in pending if finished_by(each) not in shared]
        postponed = {finished_by(each): each for each in pending if finished_by(each) in shared}
        if postponed and not self._postponed and item.parent is not None:
            # The run may stop before `nextitem`.
            item.parent.addfinalizer(self._release)
        self._postponed = list(postponed.values())

    def _release(self) -> None:
        postponed, self._postponed = self._postponed, []
        run_all(postponed)


def _check_lifetime(fixture: Definition, needed: Definition) -> None:
    by = _grouping(needed)
    if needed.scope != "function" or needed.argname in _EVENT_LOOPS:
        return
    if by is None:
        kind, remedy = "function-scoped", "Make it a group fixture, or give it a wider scope."
    elif by == "repeat" and _grouping(fixture) == "function":
        kind, remedy = "per-round", "Give both the same `by`."
    else:
        return
    pytest.fail(
        f"ScopeMismatch: the group fixture {fixture.argname!r} needs the {kind} fixture "
        f"{needed.argname!r}, which is torn down before the group ends. {remedy}",
        pytrace=False,
    )
