"""Fixtures as parameter values."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import pytest

from .._compat import closures
from .._compat.closures import Definition, SetupRequest
from .._compat.parametrization import CallSpec, FollowUp, cases_of, combine, generate_for
from .._lazy_value import LazyFixture
from .._usage import helpers_in_use
from .activation import activate

_CONTAINERS = (list, tuple, set, frozenset, dict)


def chosen_names(value: object) -> list[str]:
    """The fixtures that `value` stands for or holds, at any depth."""
    names = []
    seen = set()
    pending = [value] if "lazy" in helpers_in_use else []
    while pending:
        value = pending.pop()
        # `isinstance` would ask for `__class__`, which wakes a lazy proxy up.
        kind = type(value)
        if kind is LazyFixture:
            names.append(vars(value)["name"])
        elif issubclass(kind, _CONTAINERS) and id(value) not in seen:
            seen.add(id(value))
            pending.extend(reversed(_members_to_search(value)))
    return names


def _members_to_search(container: Any) -> list[object]:
    members = [*container, *container.values()] if isinstance(container, dict) else list(container)
    # Large parameters are mostly flat data, which this rules out at the speed of C.
    kinds = set(map(type, members))
    return members if any(issubclass(kind, (LazyFixture, *_CONTAINERS)) for kind in kinds) else []


def resolved(value: Any, value_of: Callable[[str], object]) -> object:
    """`value` with each fixture's value in its place. A part that holds none is not copied."""
    __tracebackhide__ = True
    if not chosen_names(value):
        return value
    if isinstance(value, LazyFixture):
        return value_of(value.name)
    if isinstance(value, dict):
        mapping = copy.copy(value)
        mapping.clear()
        for key, member in value.items():
            mapping[resolved(key, value_of)] = resolved(member, value_of)
        return mapping
    members = [resolved(member, value_of) for member in value]
    return value._make(members) if hasattr(value, "_make") else type(value)(members)


def multiply_cases(metafunc: pytest.Metafunc) -> None:
    """Repeat each case for the parameters of the fixtures that it chooses."""
    generate = functools.cache(functools.partial(generate_for, metafunc))

    def multiplied(case: CallSpec, asked: frozenset[str]) -> Iterator[CallSpec]:
        reached = _reached(case.params, metafunc.definition, _holders(case.params))
        added = tuple(name for name in reached if name not in metafunc.fixturenames)
        variants = [] if asked.issuperset(added) else generate(added, frozenset(case.params))
        if not variants:
            yield case
        for variant in variants:
            yield from multiplied(combine(case, variant), frozenset(added))

    cases = cases_of(metafunc)
    if not isinstance(metafunc, FollowUp) and any(_holders(case.params) for case in cases):
        cases[:] = [each for case in cases for each in multiplied(case, frozenset())]


def expect_value(config: pytest.Config, value: object) -> None:
    """Prepare for `value` to be a fixture's parameter."""
    if chosen_names(value):
        activate(config, LazyValues)


def _holders(parameters: Mapping[str, object]) -> list[str]:
    return [name for name, value in parameters.items() if chosen_names(value)]


def _reached(
    parameters: Mapping[str, object], test: pytest.Function, start: list[str]
) -> dict[str, list[Definition]]:
    """What `start` leads to, when a fixture also needs what its parameter chooses."""

    def requests(definition: Definition) -> list[str]:
        name = definition.argname
        chosen = chosen_names(parameters.get(name))
        if name in chosen:
            pytest.fail(
                f"In {test.nodeid}: the parameter {name!r} hides the fixture that "
                f"lazy_fixture({name!r}) stands for. Give the parameter another name.",
                pytrace=False,
            )
        return [*definition.argnames, *chosen]

    return closures.reach(start, test, requests)


def extend_closure(test: pytest.Function) -> None:
    """Add the fixtures that this case chooses to its closure, in the order of their scopes."""
    parameters = closures.parameters_of(test)
    holders = _holders(parameters)
    if not holders:
        return
    activate(test.config, LazyValues)
    width = functools.partial(closures.width_of, test=test)

    # pytest may reuse a wide fixture without calling a hook. What its parameter chooses goes
    # first, so that a change there has torn the fixture down by then.
    closure: dict[str, None] = {}
    for name in (*test.fixturenames, *_reached(parameters, test, holders)):
        if width(name) > 0:
            for needed in reversed(_reached(parameters, test, [name])):
                closure.update(dict.fromkeys(chosen_names(parameters.get(needed))))
        closure[name] = None
    closures.set_closure(test, sorted(closure, key=width, reverse=True))


class LazyValues:
    """Gives a fixture, or a plain argument, the values that its parameter stands for."""

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: SetupRequest
    ) -> Generator[None, object, object]:
        __tracebackhide__ = True
        parameter = getattr(request, "param", None)
        names = chosen_names(parameter)
        if not names:
            return (yield)

        try:
            value = request.param = resolved(parameter, request.getfixturevalue)
        except BaseException as error:
            closures.cache_error(fixturedef, request, error)
            raise
        for name in set(names) - {"request"}:
            chosen = closures.active_definition(name, request)
            chosen.addfinalizer(functools.partial(fixturedef.finish, request=request))
        try:
            return (yield)
        finally:
            # The next test asks with the unresolved parameter, and must find the cached value.
            request.param = parameter
            closures.refresh_cache_key(fixturedef, request)
            request.param = value
