"""Suites of awkward shapes, whose text grows in proportion to their size."""

from collections.abc import Callable
from dataclasses import dataclass

Files = dict[str, list[str]]
"""The top-level blocks of each file."""

TESTS_PER_FILE = 100


def fixture(name: str, *requests: str) -> str:
    return f"@pytest.fixture\ndef {name}({', '.join(requests)}):\n    return 1\n"


def modules_requesting(names: list[str]) -> Files:
    files: Files = {}
    for index, name in enumerate(names):
        test = f"def test_{index}({name}):\n    assert {name}\n"
        files.setdefault(f"test_{index // TESTS_PER_FILE}.py", []).append(test)
    return files


def wide_conftest(size: int) -> Files:
    names = [f"value_{index}" for index in range(size)]
    return {"conftest.py": [*map(fixture, names)], **modules_requesting(names)}


def long_chain(size: int) -> Files:
    links = [fixture("link_0")]
    links += [fixture(f"link_{index + 1}", f"link_{index}") for index in range(size)]
    return {"conftest.py": links, **modules_requesting([f"link_{size}"] * size)}


def tested_chain(size: int) -> Files:
    return long_chain(size) | modules_requesting([f"link_{index + 1}" for index in range(size)])


def stacked_diamonds(size: int) -> Files:
    fixtures = [fixture("tip_0")]
    for level in range(size):
        sides = f"left_{level}", f"right_{level}"
        fixtures += [fixture(side, f"tip_{level}") for side in sides]
        fixtures.append(fixture(f"tip_{level + 1}", *sides))
    return {"conftest.py": fixtures, **modules_requesting([f"tip_{size}"] * size)}


def deep_inheritance(size: int) -> Files:
    classes = [
        f"class Level{level + 1}(Level{level}):\n"
        f"    @pytest.fixture\n    def value_{level}(self):\n        return 1\n\n"
        f"    def test_{level}(self, value_{level}):\n        assert value_{level}\n"
        for level in range(size)
    ]
    root, leaf = "class Level0:\n    pass\n", f"class TestLeaf(Level{size}):\n    pass\n"
    return {"test_deep.py": [root, *classes, leaf]}


def one_fault(size: int) -> Files:
    return {"conftest.py": [fixture("user", "missing")], **modules_requesting(["user"] * size)}


WATCHFUL_CONFTEST = """
@pytest.fixture(autouse=True)
def clean_settings(request, monkeypatch):
    if "keeps_settings" in request.keywords:
        return
    for module in load_modules():
        for name in sorted(vars(module)):
            monkeypatch.delattr(module, name, raising=False)


def load_modules():
    return [load(number) for number in range(300)]


def load(number):
    return {"number": number, "names": [str(it) for it in range(5)]}


def pytest_collection_modifyitems(items):
    for item in items:
        if "slow" in item.keywords:
            item.add_marker(pytest.mark.skip)
"""


def watched_suite(request: str, mark: str = "") -> Files:
    """Tests that each ask for `request`, under a fixture and a hook that look at every test."""
    tests = modules_requesting([request] * 5000)
    body = "".join(f"    assert [it for it in range({line})] != {request}\n" for line in range(8))
    modules = {path: [mark, *(test + body for test in blocks)] for path, blocks in tests.items()}
    return {"conftest.py": [WATCHFUL_CONFTEST, fixture("account")], **modules}


@dataclass(frozen=True)
class Shape:
    files: Callable[[int], Files]
    size: int
    """The usual size, which is also the number of tests."""
    errors: int = 0


SHAPES = {
    "wide conftest": Shape(wide_conftest, 2000),
    "long chain": Shape(long_chain, 300),
    "chain with a test on every link": Shape(tested_chain, 2000),
    "stacked diamonds": Shape(stacked_diamonds, 100),
    "deep inheritance": Shape(deep_inheritance, 100),
    "one fault": Shape(one_fault, 2000, errors=1),
}
