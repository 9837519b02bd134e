"""Faults that could be planted in a suite, each a change to one line."""

import ast
import functools
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from harness import Suite
from records import Fixture, Function, Record, Test

SCOPES = ["function", "class", "module", "package", "session"]

FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef
T = TypeVar("T")


@dataclass(frozen=True)
class Edit:
    path: str
    line: int
    before: str
    after: str


@dataclass(frozen=True)
class Candidate:
    edit: Edit
    tests: list[Test]
    """Those that the edit should break."""
    symptom: str
    """What pytest should then say."""


class Mutator:
    """Yields each kind of candidate in random order, at most one for each place."""

    def __init__(self, suite: Suite, record: Record, rng: random.Random) -> None:
        self.suite = suite
        self.rng = rng
        self.source = functools.cache(lambda path: (suite.root / path).read_bytes())
        self.tests = [test for test in record.tests.values() if self.is_test_code(test)]
        self.users: defaultdict[Fixture, list[Test]] = defaultdict(list)
        for test in record.tests.values():
            for fixture in filter(self.is_test_code, test.closure):
                self.users[fixture].append(test)

    def is_test_code(self, function: Function) -> bool:
        """The environment imports other code from the installed suite, not from its copy."""
        path = Path(function.path)
        in_paths = any(map(path.is_relative_to, self.suite.paths))
        return function.in_project and (in_paths or path.name == "conftest.py")

    def typos(self) -> Iterator[Candidate]:
        # Tests far outnumber fixtures, so the two take turns.
        in_tests = ((test, [test]) for test in self.shuffled(self.tests))
        in_fixtures = ((each, self.users[each]) for each in self.shuffled([*self.users]))
        sources = [self.typos_in(in_tests), self.typos_in(in_fixtures)]
        while found := [each for source in sources if (each := next(source, None))]:
            yield from found

    def typos_in(self, functions: Iterator[tuple[Function, list[Test]]]) -> Iterator[Candidate]:
        for function, tests in functions:
            names = {fixture.name for fixture in tests[0].closure}
            if not names or not (node := self.node_of(function)):
                continue
            if requests := [each for each in requests_of(node) if each[1] in names]:
                place, name = self.rng.choice(requests)
                dropped = self.rng.randrange(len(name))
                typo = name[:dropped] + name[dropped + 1 :]
                if not typo.isidentifier() or len(typo) < 4:
                    typo = name + name[-1]
                edit = self.replace(function, place, name, typo)
                yield Candidate(edit, tests, f"fixture '{typo}' not found")

    def renames(self) -> Iterator[Candidate]:
        for fixture, node in self.definitions():
            if not (tests := [t for t in self.users[fixture] if is_only_provider(fixture, t)]):
                continue
            place = keyword_of(fixture_decorator(node), "name") or node
            old = f"def {fixture.name}" if place is node else fixture.name
            edit = self.replace(fixture, place, old, f"{old}_renamed")
            yield Candidate(edit, tests, f"fixture '{fixture.name}' not found")

    def widened_scopes(self) -> Iterator[Candidate]:
        for fixture, node in self.definitions():
            tests = self.users[fixture]
            needed = [SCOPES.index(each.scope) for each in dependencies(fixture, tests[0])]
            decorator = fixture_decorator(node)
            if decorator and needed and (wider := SCOPES[min(needed) + 1 :]):
                edit = self.set_scope(fixture, decorator, self.rng.choice(wider))
                yield Candidate(edit, tests, "ScopeMismatch")

    def cycles(self) -> Iterator[Candidate]:
        """Make a fixture request one that needs it, or, when those run out, itself."""
        needed_by_none = []
        for fixture, node in self.definitions():
            dependents = [
                (each, test)
                for test in self.users[fixture]
                for each in test.closure
                if each.name != fixture.name
                and each.scope == fixture.scope
                and needs(each, fixture, test)
            ]
            if dependents:
                dependent, test = self.rng.choice(dependents)
                yield self.cycle(fixture, node, dependent.name, test)
            else:
                needed_by_none.append((fixture, node))
        for fixture, node in needed_by_none:
            yield self.cycle(fixture, node, fixture.name, self.rng.choice(self.users[fixture]))

    def cycle(self, fixture: Fixture, node: FunctionNode, name: str, test: Test) -> Candidate:
        first = next(iter(node.args.args), None)
        if first and first.arg in ("self", "cls"):
            edit = self.replace(fixture, first, first.arg, f"{first.arg}, {name}")
        else:
            is_empty = not ast.unparse(node.args)
            edit = self.replace(fixture, node, "(", f"({name}" if is_empty else f"({name}, ")
        return Candidate(edit, [test], "recursive dependency involving fixture")

    def set_scope(self, fixture: Fixture, decorator: ast.expr, scope: str) -> Edit:
        if current := keyword_of(decorator, "scope"):
            return self.replace(fixture, current, fixture.scope, scope)
        if not isinstance(decorator, ast.Call):
            return self.replace(fixture, decorator, "fixture", f'fixture(scope="{scope}")')
        separator = ", " if decorator.keywords else ""
        return self.replace(fixture, decorator, "(", f'(scope="{scope}"{separator}')

    def replace(
        self, function: Function, place: ast.expr | ast.arg | ast.stmt, old: str, new: str
    ) -> Edit:
        """Change the first `old` on the line where `place` starts, from its column on."""
        line = self.source(function.path).splitlines()[place.lineno - 1]
        head, tail = line[: place.col_offset].decode(), line[place.col_offset :].decode()
        return Edit(function.path, place.lineno, head + tail, head + tail.replace(old, new, 1))

    def definitions(self) -> Iterator[tuple[Fixture, FunctionNode]]:
        for fixture in self.shuffled([*self.users]):
            if node := self.node_of(fixture):
                yield fixture, node

    def node_of(self, function: Function) -> FunctionNode | None:
        for node in ast.walk(ast.parse(self.source(function.path))):
            if isinstance(node, FunctionNode) and node.lineno == function.line:
                return node
        return None

    def shuffled(self, items: list[T]) -> list[T]:
        return self.rng.sample(items, len(items))


def requests_of(node: FunctionNode) -> Iterator[tuple[ast.arg | ast.expr, str]]:
    for argument in node.args.args + node.args.kwonlyargs:
        yield argument, argument.arg
    for decorator in node.decorator_list:
        if isinstance(decorator, ast.Call) and ast.unparse(decorator.func).endswith("usefixtures"):
            for name in decorator.args:
                if isinstance(name, ast.Constant):
                    yield name, str(name.value)


def fixture_decorator(node: FunctionNode) -> ast.expr | None:
    for decorator in node.decorator_list:
        if ast.unparse(decorator).partition("(")[0].endswith("fixture"):
            return decorator
    return None


def keyword_of(decorator: ast.expr | None, name: str) -> ast.expr | None:
    keywords = decorator.keywords if isinstance(decorator, ast.Call) else []
    return next((keyword.value for keyword in keywords if keyword.arg == name), None)


def is_only_provider(fixture: Fixture, test: Test) -> bool:
    return all(each == fixture for each in test.closure if each.name == fixture.name)


def dependencies(fixture: Fixture, test: Test) -> list[Fixture]:
    return [each for each in test.closure if each.name in fixture.requests and each != fixture]


def needs(dependent: Fixture, fixture: Fixture, test: Test) -> bool:
    reached = [dependent]
    for each in reached:
        reached += [found for found in dependencies(each, test) if found not in reached]
    return fixture in reached


@dataclass(frozen=True)
class Kind:
    rule: str
    candidates: Callable[[Mutator], Iterator[Candidate]]


KINDS = {
    "typo": Kind("unknown-fixture", Mutator.typos),
    "rename": Kind("unknown-fixture", Mutator.renames),
    "scope": Kind("scope-mismatch", Mutator.widened_scopes),
    "cycle": Kind("fixture-cycle", Mutator.cycles),
}
