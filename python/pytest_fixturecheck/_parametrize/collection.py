"""Applies the helpers to the tests that a module or class has yielded."""

from __future__ import annotations

import pytest

from . import lazy, subsets
from .activation import activate
from .groups import Groups
from .streams import collection as streams
from .streams.running import Streams


def apply_helpers(collector: pytest.Collector, report: pytest.CollectReport) -> None:
    if Groups.in_use:
        activate(collector.config, Groups)

    functions: dict[str, list[pytest.Function]] = {}
    for node in report.result:
        # The session yields once more the tests that the command line names.
        if isinstance(node, pytest.Function) and node.parent is collector:
            functions.setdefault(node.originalname, []).append(node)

    faults = []
    for name, cases in functions.items():
        found = [*streams.faults_of(cases[0]), *subsets.filter_cases(cases)]
        faults += [f"In {collector.nodeid}::{name}: {fault}" for fault in found]
        if found:
            continue
        for case in cases:
            lazy.extend_closure(case)
            if items := streams.prepare(case):
                activate(collector.config, Streams)
                report.result.extend(items[1:])
    subsets.fail_collection(report, faults)
