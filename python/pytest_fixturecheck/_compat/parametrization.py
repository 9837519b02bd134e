"""The cases of a test function, while pytest generates them."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pytest
from _pytest import python
from _pytest._io.saferepr import saferepr
from _pytest.compat import NOTSET, getfuncargnames
from _pytest.mark.structures import ParameterSet
from _pytest.scope import Scope

from .closures import definitions_of

__all__ = ["NOTSET", "ParameterSet", "getfuncargnames", "saferepr"]

# The class was renamed in pytest 9.2.
CallSpec: TypeAlias = Any


def cases_of(metafunc: pytest.Metafunc) -> list[CallSpec]:
    """The cases generated so far. Changes to the list take effect."""
    return metafunc._calls


class FollowUp(pytest.Metafunc):  # type: ignore[misc]
    """Asks the `pytest_generate_tests` hooks again, about fixtures that one case adds."""

    settled: frozenset[str]

    def parametrize(self, argnames: str | Sequence[str], *args: Any, **kwargs: Any) -> None:
        if self.settled.isdisjoint(split_names(argnames)):
            super().parametrize(argnames, *args, **kwargs)


def split_names(argnames: str | Sequence[str]) -> tuple[str, ...]:
    """The names in the first argument of `parametrize`."""
    if isinstance(argnames, str):
        return tuple(name.strip() for name in argnames.split(",") if name.strip())
    return tuple(argnames)


def generate_for(
    metafunc: pytest.Metafunc, added: Sequence[str], settled: frozenset[str]
) -> list[CallSpec]:
    """The cases that the fixtures `added` bring, leaving the names `settled` as they are."""
    test = metafunc.definition
    chains = {name: chain for name in added if (chain := definitions_of(name, test))}
    follow_up = FollowUp.__new__(FollowUp)
    vars(follow_up).update(vars(metafunc))
    follow_up.settled = settled
    follow_up.fixturenames = [*metafunc.fixturenames, *added]
    follow_up._arg2fixturedefs = {**metafunc._arg2fixturedefs, **chains}
    follow_up._calls = []
    follow_up._params_directness = {}

    owners = [metafunc.module]
    if hasattr(metafunc.cls, "pytest_generate_tests"):
        owners.append(metafunc.cls())
    hooks = [o.pytest_generate_tests for o in owners if hasattr(o, "pytest_generate_tests")]
    test.ihook.pytest_generate_tests.call_extra(hooks, {"metafunc": follow_up})

    # A hook that parametrizes a name directly defines a stand-in fixture for it.
    for name, chain in follow_up._arg2fixturedefs.items():
        if chain is not chains.get(name):
            metafunc._arg2fixturedefs[name] = chain
    return follow_up._calls


def combine(first: CallSpec, second: CallSpec) -> CallSpec:
    """One case with the parameters, ids and marks of both."""
    return type(first)(
        params={**first.params, **second.params},
        indices={**first.indices, **second.indices},
        _arg2scope={**first._arg2scope, **second._arg2scope},
        _idlist=[*first._idlist, *second._idlist],
        marks=[*first.marks, *second.marks],
    )


def direct_case(values: Mapping[str, object], index: int) -> CallSpec:
    """A case without an id that gives `values` to function-scoped arguments."""
    kind = getattr(python, "CallSpec" if pytest.version_tuple >= (9, 2) else "CallSpec2")
    return kind(
        params=dict(values),
        indices=dict.fromkeys(values, index),
        _arg2scope=dict.fromkeys(values, Scope.Function),
    )


def declare_arguments(metafunc: pytest.Metafunc, names: Sequence[str]) -> None:
    """Make `names` plain arguments, as `parametrize` does, but generate no case."""
    scratch = copy.copy(metafunc)
    scratch._params_directness = {}
    scratch.parametrize(names, [pytest.param(*[None] * len(names))])
    metafunc.definition._fixtureinfo.prune_dependency_tree()
