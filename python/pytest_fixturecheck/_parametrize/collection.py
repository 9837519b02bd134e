"""Applies the helpers to the tests that a module or class has yielded."""

from __future__ import annotations

import pytest

from .._usage import helpers_in_use
from .activation import activate
from .groups import Groups
from .lazy import extend_closure
from .streams.collection import stream_faults, stream_items
from .streams.running import Streams
from .subsets import fail_collection, filter_cases


def apply_helpers(collector: pytest.Collector, report: pytest.CollectReport) -> None:
    if "group" in helpers_in_use:
        activate(collector.config, Groups)

    functions: dict[str, list[pytest.Function]] = {}
    for node in report.result:
        # The session yields once more the tests that the command line names.
        if isinstance(node, pytest.Function) and node.parent is collector:
            functions.setdefault(node.originalname, []).append(node)

    faults = []
    for name, cases in functions.items():
        found = [*stream_faults(cases[0]), *filter_cases(cases)]
        faults += [f"In {collector.nodeid}::{name}: {fault}" for fault in found]
        if found:
            continue
        for case in cases:
            extend_closure(case)
            if items := stream_items(case):
                activate(collector.config, Streams)
                report.result.extend(items[1:])
    fail_collection(collector.config, report, faults)
