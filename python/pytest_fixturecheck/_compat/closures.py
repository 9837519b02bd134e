"""Fixture definitions: which ones a test reaches, and what they have cached."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import pytest
from _pytest.fixtures import FixtureDef, SubRequest, getfixturemarker

from .decorated import function_of

Definition: TypeAlias = FixtureDef[Any]
#: The `request` that a fixture is set up with.
SetupRequest: TypeAlias = SubRequest

_SCOPES = ("function", "class", "module", "package", "session")


def scope_width(scope: str) -> int:
    """0 for the function scope, and more for each wider one."""
    return _SCOPES.index(scope)


def declared_name(fixture: object) -> str | None:
    """The name that `@pytest.fixture` gave to `fixture`, or None if it is no fixture."""
    marker = getfixturemarker(fixture)
    return None if marker is None else marker.name or fixture.__name__  # type: ignore[attr-defined]


def declared_scope(fixture: object) -> object:
    """The `scope` argument of the `@pytest.fixture` on `fixture`: a name or a callable."""
    return getattr(getfixturemarker(fixture), "scope", None)


def undecorated(fixture: Any) -> Any:
    """The function below `@pytest.fixture`, still bound if `fixture` was."""
    function = function_of(fixture)
    return function.__get__(fixture.__self__) if inspect.ismethod(fixture) else function


def definitions_of(name: str, test: Any) -> Sequence[Definition]:
    """What `name` means to `test`, the closest override last."""
    known: Sequence[Definition] | None = test._fixtureinfo.name2fixturedefs.get(name)
    if known:
        return known
    place: Any = test if pytest.version_tuple >= (8, 1) else test.nodeid
    return test.session._fixturemanager.getfixturedefs(name, place) or ()


def reach(
    names: Iterable[str],
    test: pytest.Item,
    requests: Callable[[Definition], Iterable[str]] = lambda definition: definition.argnames,
) -> dict[str, list[Definition]]:
    """Each name that `names` lead to, with the links of its override chain that are used."""
    reached: dict[str, list[Definition]] = {}

    def visit(name: str, path: tuple[str, ...]) -> None:
        used = reached.setdefault(name, [])
        chain = definitions_of(name, test)
        depth = path.count(name) + 1
        if depth <= len(chain) and chain[-depth] not in used:
            used.append(chain[-depth])
            for requested in requests(chain[-depth]):
                visit(requested, (*path, name))

    for name in names:
        visit(name, ())
    return reached


def width_of(name: str, test: pytest.Function) -> int:
    """The `scope_width` of the fixture `name`. pytest counts an unknown name as narrowest."""
    chain = definitions_of(name, test)
    return scope_width(chain[-1].scope) if chain else 0


def set_closure(test: pytest.Function, names: Iterable[str]) -> None:
    """Make `test` set up `names`. The other cases of its function keep their closure."""
    info = test._fixtureinfo
    closure = list(names)
    chains = {name: chain for name in closure if (chain := definitions_of(name, test))}
    test._fixtureinfo = dataclasses.replace(
        info, names_closure=closure, name2fixturedefs={**info.name2fixturedefs, **chains}
    )
    test.fixturenames = closure
    test._initrequest()


def parameters_of(item: pytest.Item) -> dict[str, Any]:
    """The parameter values of a case, direct and indirect."""
    callspec = getattr(item, "callspec", None)
    return {} if callspec is None else dict(callspec.params)


def is_live(definition: Definition) -> bool:
    """Whether pytest holds a value of the fixture, or the error of its setup."""
    return definition.cached_result is not None


def cached_value(definition: Definition) -> object:
    return None if definition.cached_result is None else definition.cached_result[0]


def cache_error(definition: Definition, request: SetupRequest, error: BaseException) -> None:
    """Record a failed setup as pytest does. It tears down nothing that has no such record."""
    failure: Any = (error, error.__traceback__) if pytest.version_tuple >= (8, 3) else error
    definition.cached_result = (None, definition.cache_key(request), failure)


def refresh_cache_key(definition: Definition, request: SetupRequest) -> None:
    """File the cached value under the present `request.param`."""
    cached: Any = definition.cached_result
    if cached is not None:
        definition.cached_result = (cached[0], definition.cache_key(request), cached[2])


def would_rebuild(definition: Definition, test: pytest.Item) -> bool:
    """Whether `test` asks for another parameter value than the cached one."""
    if definition.cached_result is None:
        return False
    cached = definition.cached_result[1]
    unparametrized = None if pytest.version_tuple >= (8, 2) else 0
    wanted = parameters_of(test).get(definition.argname, unparametrized)
    if pytest.version_tuple >= (8, 3):
        try:
            return not wanted == cached  # noqa: SIM201 - pytest never calls `__ne__`
        except (ValueError, RuntimeError):
            pass
    return wanted is not cached


def active_definition(name: str, request: pytest.FixtureRequest) -> Definition:
    """Set the fixture `name` up, if it is not yet, and return the definition that gave it."""
    return request._get_active_fixturedef(name)


def test_of(request: pytest.FixtureRequest) -> pytest.Function:
    """The test that is being set up, which `request.node` is only for the function scope."""
    return request._pyfuncitem
