"""Running a fixture through pytest's hooks, but apart from its cache and its teardown."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any

import pytest
from _pytest.compat import getfuncargnames
from _pytest.fixtures import SubRequest, getfixturemarker, resolve_fixture_function
from _pytest.scope import Scope

from .closures import Definition, active_definition, declared_name, undecorated

# By these, pytest-asyncio and pytest-trio know the fixtures that they must run.
_PLUGIN_TAGS = ("_force_asyncio_fixture", "_force_trio_fixture")


def is_async(function: object) -> bool:
    return inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function)


def own_function(definition: Definition) -> Callable[..., Any]:
    """The user's function. pytest-asyncio before 1.0 puts a wrapper in its place for good."""
    function = definition.func
    wrapped = getattr(function, "__wrapped__", None)
    origin = getattr(function, "__globals__", {}).get("__name__", "")
    return wrapped if wrapped and origin.startswith("pytest_asyncio") else function


def own_argnames(definition: Definition) -> tuple[str, ...]:
    """What the user's function asks for."""
    function = own_function(definition)
    return definition.argnames if function is definition.func else getfuncargnames(function)


def _changed(definition: Definition, **attributes: object) -> Definition:
    twin = copy.copy(definition)
    vars(twin).update(cached_result=None, _finalizers=[], **attributes)
    return twin


def detached(definition: Definition) -> Definition:
    """A definition like the given one, with no value and unknown to pytest."""
    return _changed(definition, func=own_function(definition), argnames=own_argnames(definition))


def definition_from(fixture: object, request: pytest.FixtureRequest) -> Definition:
    """A definition for a fixture function that is not visible to the test."""
    marker = getfixturemarker(fixture)
    assert marker is not None
    name, function, scope = declared_name(fixture), undecorated(fixture), marker.scope
    if callable(scope):
        scope = scope(fixture_name=name, config=request.config)  # type: ignore[call-arg]
    return _changed(
        active_definition("pytestconfig", request),
        argname=name,
        func=function,
        argnames=getfuncargnames(function),
        params=marker.params,
        ids=None,
        _scope=Scope(scope),
    )


def constant(name: str, value: object, request: pytest.FixtureRequest) -> Definition:
    """A definition that has `value` already, and that a fixture of any scope may use."""
    definition = _changed(active_definition("pytestconfig", request), argname=name)
    definition.cached_result = (value, None, None)
    return definition


def request_of(test: pytest.Function) -> pytest.FixtureRequest:
    return test._request


def bound_function(definition: Definition, request: SubRequest) -> Callable[..., Any]:
    """The fixture's function, bound to the test's instance if it is a method."""
    return resolve_fixture_function(definition, request)


def substitute(definition: Definition, outcome: Callable[[], object]) -> None:
    """Make `definition` a plain fixture that gives `outcome()`, with the tags of its function."""

    @functools.wraps(definition.func)
    def function(*args: object, **kwargs: object) -> object:
        __tracebackhide__ = True
        return outcome()

    for tag in _PLUGIN_TAGS:
        vars(function).pop(tag, None)
    vars(definition).update(func=function, unittest=False)


class TrialRequest(SubRequest):  # type: ignore[misc]
    """A `request` that leaves it to `resolve` what a name means."""

    def __init__(
        self,
        parent: pytest.FixtureRequest,
        definition: Definition,
        param: object,
        resolve: Callable[[str], Definition],
    ) -> None:
        super().__init__(parent, definition._scope, param, 0, definition, _ispytest=True)
        self._resolve = resolve
        # `--setup-show` would look the parameter up among them.
        vars(definition).update(ids=None)
        if pytest.version_tuple >= (9, 1):
            # Earlier versions call the hook in `finish`.
            hook = self.node.ihook.pytest_fixture_post_finalizer
            definition.addfinalizer(functools.partial(hook, fixturedef=definition, request=self))

    def _get_active_fixturedef(self, argname: str) -> Definition:
        __tracebackhide__ = True
        if argname == "request":
            return super()._get_active_fixturedef(argname)
        return self._resolve(argname)

    def __getattr__(self, name: str) -> Any:
        __tracebackhide__ = True
        hint = "; pass one as try_fixture(..., param=...)" if name == "param" else ""
        raise AttributeError(f"the request of {self.fixturename!r} has no attribute {name!r}{hint}")
