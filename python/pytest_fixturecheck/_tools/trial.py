"""Trying one fixture out, inside a test."""

from __future__ import annotations

import contextlib
import functools
import inspect
from collections.abc import AsyncGenerator, Callable, Coroutine, Mapping
from types import TracebackType
from typing import Any, TypeVar

import pytest

from .._compat import closures, trials
from .._compat.closures import Definition
from .._compat.django_databases import SETUP, uses_django
from .._compat.parametrization import NOTSET
from .._compat.support import TRY_FIXTURE
from .._finalizing import raise_all
from .._parametrize.lazy import chosen_names, expect_value, resolved
from .._place import innermost, is_machinery, looks_up_fixtures, names_looked_up
from .._test_database import prepare_trial

_T = TypeVar("_T")


class TryFixture:
    """The type of the `try_fixture` fixture."""

    def __init__(self, request: pytest.FixtureRequest) -> None:
        self._test: pytest.Function = request.node

    def __call__(
        self,
        fixture: str | Callable[..., object],
        *,
        param: object = NOTSET,
        given: Mapping[str, object] | None = None,
    ) -> Trial:
        """A context manager, plain or async, that holds a fresh instance of `fixture`.

        `param` becomes its `request.param`. `given` replaces fixtures that it needs, at any depth.
        """
        return Trial(self._test, fixture, param, dict(given or {}))


class Trial:
    """Sets a fixture up on entry, and tears it down on exit."""

    def __init__(
        self, test: pytest.Function, fixture: object, param: object, given: dict[str, object]
    ) -> None:
        self._start = functools.partial(_Build, test, fixture, param, given)
        self._builds: list[_Build] = []

    async def _enter(self, *, can_wait: bool) -> object:
        __tracebackhide__ = True
        with TRY_FIXTURE:
            build = self._start()
        try:
            with TRY_FIXTURE:
                value = await build.set_up(can_wait=can_wait)
        except BaseException as error:
            await build.tear_down()
            raise _without_machinery(error)  # noqa: B904 - it is the same error
        self._builds.append(build)
        return value

    def __enter__(self) -> Any:
        __tracebackhide__ = True
        return _without_loop(self._enter(can_wait=False))

    def __exit__(self, *exc_info: object) -> None:
        __tracebackhide__ = True
        _without_loop(self.__aexit__())

    async def __aenter__(self) -> Any:
        __tracebackhide__ = True
        return await self._enter(can_wait=True)

    async def __aexit__(self, *exc_info: object) -> None:
        __tracebackhide__ = True
        try:
            await self._builds.pop().tear_down()
        except BaseException as error:
            raise _without_machinery(error)  # noqa: B904 - it is the same error


def _without_machinery(error: BaseException) -> BaseException:
    """pytest hides its own frames above a fixture, but not those below a test."""
    kept = []
    entry = error.__traceback__
    while entry is not None:
        if not is_machinery(entry.tb_frame.f_globals):
            kept.append(entry)
        entry = entry.tb_next
    for outer in reversed(kept):
        entry = TracebackType(entry, outer.tb_frame, outer.tb_lasti, outer.tb_lineno)
    return error.with_traceback(entry)


def _without_loop(steps: Coroutine[Any, Any, _T]) -> _T:
    """Run a coroutine that never waits, so that `with` and `async with` share their code."""
    __tracebackhide__ = True
    try:
        steps.send(None)
    except StopIteration as done:
        result: _T = done.value
        return result
    raise AssertionError("only an async fixture waits")


class _Build:
    """One instance of the fixture, and of each dependency that it cannot share with the test."""

    def __init__(
        self, test: pytest.Function, fixture: object, param: object, given: dict[str, object]
    ) -> None:
        __tracebackhide__ = True
        self._test = test
        self._request = trials.request_of(test)
        self._target = _find(fixture, test)
        self._given = given
        #: None while its lazy fixtures are being set up, which may need the one that they replace.
        self._replacements: dict[str, Definition | None] = {}
        self._parameters = closures.parameters_of(test)
        if param is not NOTSET:
            self._parameters[self._target.argname] = param
            expect_value(test.config, param)
        self._built: dict[Definition, Definition] = {}
        self._to_finish: list[tuple[Definition, trials.TrialRequest]] = []
        self._generators: dict[trials.TrialRequest, AsyncGenerator[object, Any]] = {}
        self._check_given()

    async def set_up(self, *, can_wait: bool) -> object:
        __tracebackhide__ = True
        if uses_django(self._test.config):
            self._prepare_database()
        built = await self._build(self._target, self._request, (), can_wait)
        return closures.cached_value(built)

    async def tear_down(self) -> None:
        __tracebackhide__ = True
        errors = []
        for definition, request in reversed(self._to_finish):
            try:
                if request in self._generators:
                    await _finish_generator(self._generators[request], request)
            except BaseException as error:
                errors.append(error)
            try:
                definition.finish(request)
            except BaseException as error:
                errors.append(error)
        raise_all(errors)

    def _reach(self, names: list[str]) -> dict[str, list[Definition]]:
        return closures.reach(
            names, self._test, lambda d: () if d.argname in self._given else _requests(d)
        )

    def _prepare_database(self) -> None:
        __tracebackhide__ = True
        name = self._target.argname
        chosen = chosen_names([self._given, self._parameters.get(name)])
        reached = closures.reach(
            [*trials.own_argnames(self._target), *chosen],
            self._test,
            lambda d: () if d.argname in self._given else trials.own_argnames(d),
        )
        needed = {name, *reached} - self._given.keys()
        if not self._is_shared(SETUP, can_wait=False):
            needed.discard(SETUP)
        prepare_trial(self._request, name, needed)

    def _check_given(self) -> None:
        __tracebackhide__ = True
        needed = self._reach([*_requests(self._target), *chosen_names(self._given)])
        unused = [name for name in self._given if name not in needed]
        if unused and not looks_up_fixtures(trials.own_function(self._target)):
            known = ", ".join(sorted(name for name, used in needed.items() if used)) or "no fixture"
            raise ValueError(
                f"given replaces {unused[0]!r}, which {self._target.argname!r} does not need. "
                f"It needs: {known}"
            )

    def _check_parameters(self, name: str) -> None:
        """pytest gives a fixture its `params` only for a test that asks for it."""
        __tracebackhide__ = True
        for needed, used in closures.reach([name], self._test).items():
            if needed not in self._parameters and any(definition.params for definition in used):
                raise ValueError(
                    f"{self._target.argname!r} needs the parametrized fixture {needed!r}. Add it "
                    f"to the test's arguments, or replace it with given={{{needed!r}: ...}}"
                )

    def _is_shared(self, name: str, can_wait: bool) -> bool:
        """Whether the test's own instance of the fixture `name` will do."""
        reached = self._reach([name])
        if self._target.argname in reached or not reached.keys().isdisjoint(self._given):
            return False
        # pytest cannot start an async fixture while the test's event loop is running.
        return not can_wait or not any(
            trials.is_async(trials.own_function(definition)) and not closures.is_live(definition)
            for used in reached.values()
            for definition in used
        )

    async def _resolve(
        self, name: str, asker: trials.TrialRequest, path: tuple[Definition, ...], can_wait: bool
    ) -> Definition:
        __tracebackhide__ = True
        if name in self._given and (given := await self._replacement(name, asker, can_wait)):
            return given
        chain = closures.definitions_of(name, self._test)
        # A fixture that asks for its own name gets the one that it overrides.
        for outer in path:
            if outer in chain:
                chain = chain[: chain.index(outer)]
        if not chain:
            raise pytest.FixtureLookupError(name, asker)
        if path:
            _check_scope(path[-1], chain[-1])
        if chain[-1] in self._built:
            return self._built[chain[-1]]
        if self._is_shared(name, can_wait):
            self._check_parameters(name)
            return closures.active_definition(name, self._request)
        return await self._build(chain[-1], asker, path, can_wait)

    async def _replacement(
        self, name: str, asker: trials.TrialRequest, can_wait: bool
    ) -> Definition | None:
        __tracebackhide__ = True
        if name not in self._replacements:
            self._replacements[name] = None
            chosen = {
                each: closures.cached_value(await self._resolve(each, asker, (), can_wait))
                for each in chosen_names(self._given[name])
            }
            value = resolved(self._given[name], chosen.__getitem__)
            self._replacements[name] = trials.constant(name, value, self._request)
        return self._replacements[name]

    async def _build(
        self,
        original: Definition,
        parent: pytest.FixtureRequest,
        path: tuple[Definition, ...],
        can_wait: bool,
    ) -> Definition:
        __tracebackhide__ = True
        definition = trials.detached(original)
        path = (*path, original)
        is_async = trials.is_async(definition.func)
        if is_async and not can_wait:
            raise TypeError(
                f"the fixture {definition.argname!r} is async: use `async with try_fixture(...)`"
            )

        arguments: dict[str, Definition] = {}

        def resolve(name: str) -> Definition:
            __tracebackhide__ = True
            return arguments.get(name) or _without_loop(self._resolve(name, request, path, False))

        param = self._parameters.get(definition.argname, NOTSET)
        request = trials.TrialRequest(parent, definition, param, resolve)
        for name in definition.argnames:
            if name != "request":
                arguments[name] = await self._resolve(name, request, path, can_wait)

        try:
            if is_async:
                await self._run_async(definition, request)
            request.node.ihook.pytest_fixture_setup(fixturedef=definition, request=request)
        except BaseException as error:
            closures.cache_error(definition, request, error)
            raise
        finally:
            self._to_finish.append((definition, request))
        self._built[original] = definition
        return definition

    async def _run_async(self, definition: Definition, request: trials.TrialRequest) -> None:
        """Run the fixture in the test's loop, and leave its outcome for the hooks to find."""
        __tracebackhide__ = True
        arguments = {name: request.getfixturevalue(name) for name in definition.argnames}
        started = trials.bound_function(definition, request)(**arguments)
        try:
            if inspect.isasyncgen(started):
                value = await anext(started, NOTSET)
                if value is NOTSET:
                    raise ValueError(f"{definition.argname} did not yield a value")
                self._generators[request] = started
            else:
                value = await started
        except Exception as error:
            trials.substitute(definition, functools.partial(raise_all, [error]))
        else:
            trials.substitute(definition, lambda: value)


async def _finish_generator(
    generator: AsyncGenerator[object, Any], request: pytest.FixtureRequest
) -> None:
    __tracebackhide__ = True
    async with contextlib.aclosing(generator):
        async for _ in generator:
            pytest.fail(f"the fixture {request.fixturename!r} has more than one 'yield'")


def _find(fixture: object, test: pytest.Function) -> Definition:
    __tracebackhide__ = True
    name = fixture if isinstance(fixture, str) else closures.declared_name(fixture)
    if name is None:
        raise TypeError(f"try_fixture takes a fixture or its name, not {fixture!r}")
    request = trials.request_of(test)
    chain = closures.definitions_of(name, test)
    if isinstance(fixture, str):
        if not chain:
            raise pytest.FixtureLookupError(name, request)
        return chain[-1]
    wanted = innermost(closures.undecorated(fixture))
    matching = [definition for definition in chain if innermost(definition.func) is wanted]
    return matching[-1] if matching else trials.definition_from(fixture, request)


def _check_scope(asker: Definition, needed: Definition) -> None:
    __tracebackhide__ = True
    if closures.scope_width(needed.scope) < closures.scope_width(asker.scope):
        pytest.fail(
            f"ScopeMismatch: the {asker.scope}-scoped fixture {asker.argname!r} needs the "
            f"{needed.scope}-scoped fixture {needed.argname!r}",
            pytrace=False,
        )


def _requests(definition: Definition) -> list[str]:
    return [*trials.own_argnames(definition), *names_looked_up(trials.own_function(definition))]
