"""Tearing fixtures down in the reverse order of their setup, also when a parameter changes."""

from __future__ import annotations

import functools
from collections.abc import Generator

import pytest

from .._compat import closures
from .._compat.closures import Definition, SetupRequest
from .._finalizing import run_all


class StackTeardown:
    """Active with `fixturecheck-stack-teardown`."""

    def __init__(self) -> None:
        #: In the order in which their setups ended.
        self._stack: dict[Definition, SetupRequest] = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: SetupRequest
    ) -> Generator[None, object, object]:
        __tracebackhide__ = True
        try:
            return (yield)
        finally:
            self._stack.pop(fixturedef, None)
            self._stack[fixturedef] = request

    # pytest notices a change only during the next setup, when that test may already hold one of
    # the later fixtures. As the innermost wrapper, this runs while output is still captured.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_teardown(self, nextitem: pytest.Item | None) -> Generator[None, None, None]:
        __tracebackhide__ = True
        try:
            return (yield)
        finally:
            self._stack = {d: r for d, r in self._stack.items() if closures.is_live(d)}
            if isinstance(nextitem, pytest.Function):
                self._unwind_for(nextitem)

    def _unwind_for(self, test: pytest.Function) -> None:
        __tracebackhide__ = True
        names = [*test.fixturenames, *closures.parameters_of(test)]
        needed = {each for used in closures.reach(names, test).values() for each in used}
        finalizers = []
        widest_changed = -1
        for definition, request in self._stack.items():
            width = closures.scope_width(request.scope)
            if definition in needed and closures.would_rebuild(definition, test):
                widest_changed = max(widest_changed, width)
            if width <= widest_changed:
                finalizers.append(functools.partial(definition.finish, request))
        run_all(finalizers)
