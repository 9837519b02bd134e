"""Finds contracts on functions that never became fixtures, and so would check nothing."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator

import pytest

from .._compat.decorated import all_fixturedefs, is_definition
from .._place import innermost, place_of
from .contract import Contract, contracts_of


def report_misplaced(session: pytest.Session, contracts: Iterable[Contract]) -> None:
    """Reports each such function as an error of collection."""
    suspects = [contract for contract in contracts if _is_bound_as_plain_function(contract)]
    if not suspects:
        return
    in_use = {
        contract
        for fixturedef in all_fixturedefs(session)
        for contract in contracts_of(fixturedef.func)
    }
    functions = (innermost(suspect.function) for suspect in suspects if suspect not in in_use)
    for function in dict.fromkeys(functions):
        place = place_of(function).relative_to(session.config.rootpath)
        message = (
            f"{place}: `{function.__qualname__}` has @fixturecheck, but is not a fixture.\n"
            "Add @pytest.fixture, or remove the check."
        )
        report = pytest.CollectReport(place.path, "failed", message, result=[])
        from .._preflight.supervising.stopping import expect_collection_error

        expect_collection_error(session.config)
        session.config.hook.pytest_collectreport(report=report)


def _is_bound_as_plain_function(contract: Contract) -> bool:
    """Whether the module holds the checked function, but no fixture made of it.

    pytest's own list cannot tell: it lacks the fixtures of modules and classes it did not collect.
    """
    function = innermost(contract.function)
    if not inspect.isfunction(function):
        return False
    *classes, name = function.__qualname__.split(".")
    namespace = function.__globals__
    for class_name in classes:
        if not inspect.isclass(namespace.get(class_name)):
            return False
        namespace = vars(namespace[class_name])
    bound = namespace.get(name)
    return (
        any(contract in contracts_of(layer) for layer in _layers(bound))
        and not any(map(is_definition, _layers(bound)))
        and not any(
            contract in contracts_of(other) for other in namespace.values() if is_definition(other)
        )
    )


def _layers(obj: object) -> Iterator[object]:
    """A function, and those that it wraps with `functools.wraps` or holds in its closure."""
    pending, seen = [obj], set()
    while pending:
        layer = pending.pop()
        if id(layer) in seen or not (inspect.isroutine(layer) or is_definition(layer)):
            continue
        seen.add(id(layer))
        yield layer
        pending.append(getattr(layer, "__wrapped__", None))
        for cell in getattr(layer, "__closure__", None) or ():
            try:
                pending.append(cell.cell_contents)
            except ValueError:  # The variable is not bound yet.
                continue
