"""Does the language server lead each test's argument to the fixture that pytest passes?"""

import argparse
import ast
import functools
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from harness import (
    BenchmarkError,
    Suite,
    argument_parser,
    child_environment,
    chosen_suites,
    note,
    print_table,
    run_script,
)
from lsp import Client, ServerError, path_of
from records import Test, record_of

SUITES = ["flask", "poetry", "django-allauth"]
COLUMNS = ["fixtures", "parameters", "others", "wrong"]

Place = tuple[Path, int]


@functools.cache
def functions(path: Path) -> dict[int, ast.arguments]:
    kinds = (ast.FunctionDef, ast.AsyncFunctionDef)
    nodes = ast.walk(ast.parse(path.read_bytes()))
    return {node.lineno: node.args for node in nodes if isinstance(node, kinds)}


@functools.cache
def lines(path: Path) -> list[bytes]:
    return path.read_bytes().splitlines()


def real(suite: Suite, path: str | Path) -> Path:
    return Path(os.path.realpath(suite.root / path))


def passed_by_pytest(suite: Suite, tests: list[Test], name: str) -> set[Place]:
    """An inherited test has an answer for each class. The override comes last in a closure."""
    chains = ([it for it in test.closure if it.name == name] for test in tests)
    return {(real(suite, chain[-1].path), chain[-1].line) for chain in chains if chain}


def verdicts(client: Client, suite: Suite, path: Path, tests: list[Test]) -> Iterator[str]:
    arguments = functions(path).get(tests[0].line)
    for argument in [*arguments.args, *arguments.kwonlyargs] if arguments else []:
        position = {"line": argument.lineno - 1, "character": argument.col_offset}
        params = {"textDocument": {"uri": path.as_uri()}, "position": position}
        fixtures, parameters = set(), 0
        for answer in client.request("textDocument/definition", params) or []:
            file, start = real(suite, path_of(answer["uri"])), answer["range"]["start"]
            before = lines(file)[start["line"]][: start["character"]]
            place = (file, start["line"] + 1)
            if before.endswith(b"def ") or place in passed_by_pytest(suite, tests, argument.arg):
                fixtures.add(place)
            else:
                parameters += 1
        expected = passed_by_pytest(suite, tests, argument.arg)
        if fixtures != expected:
            note(f"{tests[0].id}: `{argument.arg}` leads to {fixtures}, and not to {expected}")
            yield "wrong"
        else:
            yield "fixtures" if expected else "parameters" if parameters else "others"


def compare(binary: Path, suite: Suite) -> list[object]:
    by_function: defaultdict[Place, list[Test]] = defaultdict(list)
    tests = [test for test in record_of(suite).tests.values() if test.in_project]
    for test in tests:
        by_function[suite.root / test.path, test.line].append(test)
    command = [binary, "server", "--python", suite.python]
    client = Client([*map(str, command)], suite.root, child_environment(None))
    try:
        # Python's own columns count bytes.
        client.initialize([suite.root], capabilities={"general": {"positionEncodings": ["utf-8"]}})
        counts = Counter(
            verdict
            for (path, _), same in by_function.items()
            for verdict in verdicts(client, suite, path, same)
        )
    except ServerError as error:
        raise BenchmarkError(f"{suite.name}: {error}") from error
    finally:
        client.stop()
    return [suite.name, len(tests), *(counts[column] for column in COLUMNS)]


def main(options: argparse.Namespace) -> bool:
    options.names = options.names or SUITES
    rows = [compare(options.binary, suite) for suite in chosen_suites(options)]
    print_table(["suite", "tests", *COLUMNS], rows)
    return not any(row[-1] for row in rows)


if __name__ == "__main__":
    run_script(main, argument_parser(__doc__, f"suites (default: {', '.join(SUITES)})"))
