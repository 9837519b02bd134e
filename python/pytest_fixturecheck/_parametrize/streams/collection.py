"""What pytest collects for a streamed test."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

import pytest

from ..._compat import closures
from ..._compat.parametrization import FollowUp, declare_arguments
from ..._compat.reruns import fresh_copy, rename
from ..._compat.testcases import is_test_case
from ..._settings import STREAM_MARK
from .declaration import Source


class Stream(NamedTuple):
    source: Source
    #: The item that stands for all cases.
    whole: pytest.Function
    #: The fixtures of a case. An item's own closure lacks those that need the streamed values.
    closure: list[str]
    #: The one case to run, if the command line names it.
    chosen: int | None = None

    def template(self, item: pytest.Function) -> pytest.Function:
        """What each case is a copy of, with all that plugins have added to `item` by now."""
        test = fresh_copy(item)
        rename(test, self.whole.name, self.whole.nodeid)
        closures.set_closure(test, dict.fromkeys([*self.closure, *item.fixturenames]))
        return test


STREAM = pytest.StashKey[Stream]()


def _sources(test: pytest.Function) -> list[Source]:
    return [mark.args[0] for mark in test.iter_markers(STREAM_MARK)]


def declare_names(metafunc: pytest.Metafunc) -> None:
    """Keep pytest from looking for fixtures with the names that a stream supplies."""
    if isinstance(metafunc, FollowUp):
        return
    for source in _sources(metafunc.definition):
        declare_arguments(metafunc, source.names)


def stream_faults(test: pytest.Function) -> list[str]:
    """Why `test` cannot be streamed."""
    sources = _sources(test)
    if len(sources) > 1:
        return ["a test takes one stream; combine the sources, as with itertools.product"]
    if sources and is_test_case(test):
        return ["stream cannot pass arguments to a method of a unittest.TestCase"]
    return [
        f"{name!r} is both streamed and parametrized"
        for source in sources
        for name in source.names
        if name in closures.parameters_of(test)
    ]


def stream_items(test: pytest.Function) -> list[pytest.Function]:
    """Make `test` stand for its stream. Returns it, and the cases that the command line names."""
    sources = _sources(test)
    if not sources:
        return []
    (source,) = sources
    stream = test.stash[STREAM] = Stream(source, test, test.fixturenames)

    def needs_no_case(name: str) -> bool:
        return closures.reach([name], test).keys().isdisjoint(source.names)

    # What is left can be set up without a case, as `--setup-only` and the preflight do.
    closures.set_closure(test, filter(needs_no_case, stream.closure))

    items = [test]
    for index in dict.fromkeys(_named_indices(test)):
        single = fresh_copy(test)
        rename(single, case_name(test.name, index), case_id(test, index))
        single.stash[STREAM] = stream._replace(chosen=index)
        items.append(single)
    return items


def case_name(name: str, index: int) -> str:
    return f"{name[:-1]}-{index}]" if name.endswith("]") else f"{name}[{index}]"


def case_id(test: pytest.Function, index: int) -> str:
    # xdist's `loadgroup` appends to the node id.
    parent, _, _ = test.nodeid.rpartition(f"::{test.name}")
    return f"{parent}::{case_name(test.name, index)}"


def _named_indices(test: pytest.Function) -> Iterator[int]:
    config = test.config
    for argument in config.args:
        path, _, names = argument.partition("::")
        number = re.search(r"(\d+)\]$", names)
        if number is None or names != case_id(test, int(number[1])).partition("::")[2]:
            continue
        file = os.path.abspath(config.invocation_params.dir / path)
        if file == str(test.path) or (config.option.pyargs and path == test.module.__name__):
            yield int(number[1])
