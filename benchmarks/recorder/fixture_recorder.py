"""A pytest plugin that writes down the fixtures that pytest gives each test function.

It runs in other projects' environments, on pytest 8.0 to 9.2, so it imports nothing of ours.
With `--collect-only` it records closures. With `--setup-plan` or `--setup-only` it also sets each
test up as if it ran alone, and records the order, or that the setup failed.
"""

import ast
import functools
import inspect
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import pytest
from _pytest.compat import get_real_func
from _pytest.fixtures import FixtureDef
from _pytest.runner import runtestprotocol

Definition: TypeAlias = "FixtureDef[Any]"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--record-fixtures", type=Path, metavar="FILE", help="where to write JSON")


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("record_fixtures"):
        config.pluginmanager.register(Recorder(config))


@functools.cache
def def_lines(filename: str) -> dict[int, int]:
    """Map each decorated function's first line, which its code object holds, to its `def`."""
    try:
        tree = ast.parse(Path(filename).read_bytes())
    except (OSError, SyntaxError):
        return {}
    return {
        node.decorator_list[0].lineno: node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.decorator_list
    }


def is_pytests_own_device(definition: Definition) -> bool:
    """pytest makes fixtures to carry direct parameters, and to call xunit and unittest setup."""
    is_parameter = getattr(definition.func, "__name__", "") == "get_direct_param_fixture_func"
    return is_parameter or definition.argname.startswith(("_xunit_", "_unittest_"))


def closure(item: pytest.Function) -> list[Definition]:
    """The definitions that setup would reach, with each link of an override chain."""
    reached: list[Definition] = []
    finished = {"request"}

    def visible(name: str) -> list[Definition]:
        # Before pytest 9, collection leaves out what only an overridden fixture requests.
        node: Any = item if pytest.version_tuple >= (8, 1) else item.nodeid
        collected = item._fixtureinfo.name2fixturedefs.get(name)
        return list(collected or item.session._fixturemanager.getfixturedefs(name, node) or ())

    def request(name: str, requesters: tuple[str, ...]) -> None:
        if name in finished:
            return
        chain = visible(name)
        depth = requesters.count(name)
        if depth < len(chain):
            definition = chain[-1 - depth]
            for dependency in definition.argnames:
                request(dependency, (*requesters, name))
            reached.append(definition)
            finished.add(name)

    for name in item.fixturenames:
        request(name, ())
    return reached


class Recorder:
    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.directory = config.invocation_params.dir.resolve()
        self.output = self.directory / config.getoption("record_fixtures")
        self.indices: dict[Definition, int] = {}
        self.tests: dict[str, dict[str, Any]] = {}
        self.uncollected: dict[str, str] = {}
        self.set_up: list[Definition] = []
        self.relative = functools.cache(self._relative)
        self.last_fixtureinfo: object = None

    def _relative(self, filename: str | Path) -> str:
        path = Path(os.path.realpath(self.directory / filename))
        inside = path.is_relative_to(self.directory)
        return (path.relative_to(self.directory) if inside else path).as_posix()

    def id_of(self, node: pytest.Item | pytest.Collector) -> str:
        names = [link.name for link in node.listchain() if isinstance(link, pytest.Class)]
        if isinstance(node, pytest.Function):
            names.append(node.originalname)
        return "::".join([self.relative(node.path), *names])

    def place(self, function: object) -> dict[str, Any]:
        real = get_real_func(function)  # type: ignore[no-untyped-call]
        code = getattr(real, "__code__", None)
        if not inspect.iscode(code):
            return {"path": "<no source>", "line": 0, "function": ""}
        line = def_lines(code.co_filename).get(code.co_firstlineno, code.co_firstlineno)
        return {"path": self.relative(code.co_filename), "line": line, "function": code.co_name}

    def numbered(self, definitions: list[Definition]) -> Iterator[int]:
        for definition in definitions:
            if not is_pytests_own_device(definition):
                yield self.indices.setdefault(definition, len(self.indices))

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self, collector: pytest.Collector) -> Any:
        report = yield
        if not report.passed:
            self.uncollected[self.id_of(collector)] = report.outcome
        return report

    # This hook comes before deselection, so `-m` in a suite's addopts hides no test.
    def pytest_itemcollected(self, item: pytest.Item) -> None:
        if not isinstance(item, pytest.Function):
            return
        key = self.id_of(item)
        if key not in self.tests:
            self.tests[key] = {**self.place(item.function), "cases": 0, "closure": []}
        test = self.tests[key]
        test["cases"] += 1
        # The cases of a function share this object, unless a plugin gives them other fixtures.
        if item._fixtureinfo is not self.last_fixtureinfo:
            self.last_fixtureinfo = item._fixtureinfo
            test["closure"] = [*dict.fromkeys([*test["closure"], *self.numbered(closure(item))])]

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef: Definition) -> Any:
        self.set_up.append(fixturedef)
        return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if not self.config.getoption("setuponly"):
            return None
        for item in session.items:
            test = self.tests.get(self.id_of(item))
            if test is None or "broken" in test:
                continue
            self.set_up.clear()
            # With no next item everything is torn down, so no test finds a cached fixture.
            reports = runtestprotocol(item, log=False, nextitem=None)
            test["broken"] = any(report.failed for report in reports)
            test["setup_order"] = list(self.numbered(self.set_up))
        return True

    def pytest_sessionfinish(self) -> None:
        fixtures = [
            {
                "name": definition.argname,
                "scope": definition.scope,
                "requests": definition.argnames,
                **self.place(definition.func),
            }
            for definition in self.indices
        ]
        record = {"fixtures": fixtures, "tests": self.tests, "uncollected": self.uncollected}
        self.output.write_text(json.dumps(record))
