"""Running copies of a collected test, outside pytest's own loop."""

from __future__ import annotations

import copy

import pytest
from _pytest.mark.structures import NodeKeywords
from _pytest.runner import call_and_report, runtestprotocol

from .closures import Definition

__all__ = ["call_and_report", "runtestprotocol"]


def fresh_copy(test: pytest.Function) -> pytest.Function:
    """A test with the same id, marks and closure, and no state in common."""
    twin = copy.copy(test)
    twin.location = test.location  # Slow to work out, and cached on `test`.
    twin.own_markers = list(test.own_markers)
    twin.user_properties = list(test.user_properties)
    twin._report_sections = []
    twin.keywords = NodeKeywords(twin)
    twin.keywords.update(test.keywords._markers)  # type: ignore[attr-defined]
    twin.stash = twin._store = pytest.Stash()
    twin.stash._storage.update(test.stash._storage)
    if isinstance(test.parent, pytest.Class):
        # pytest then makes another instance of the class.
        vars(twin).pop("_obj", None)
        vars(twin).pop("_instance", None)
    twin._initrequest()
    return twin


def rename(test: pytest.Function, name: str, nodeid: str) -> None:
    test.name = name
    vars(test).pop("location", None)
    if pytest.version_tuple >= (9, 2):
        test._id = type(test._id).parse(nodeid)
    else:
        vars(test)["_nodeid"] = nodeid


def definitions_used(test: pytest.Function) -> dict[str, Definition]:
    """The fixtures that the coming run of `test` sets up. The mapping fills as it runs."""
    return test._request._fixture_defs
