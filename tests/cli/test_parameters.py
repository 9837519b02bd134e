"""How the version and the configuration decide what a parametrization comes to."""

import pytest

ITERATOR = """
import pytest

@pytest.mark.parametrize("n", iter([1]))
class TestBoth:
    def test_first(self, n): ...
    def test_second(self, n): ...
"""
DUPLICATES = """
import pytest

@pytest.mark.parametrize("n", [1, 1])
def test_twice(n): ...
"""
FRESH = """
import uuid
import pytest

@pytest.mark.parametrize("key", [uuid.uuid4().hex])
def test_key(key): ...
"""


@pytest.mark.parametrize(
    "code,version,options,severity",
    [
        (ITERATOR, "9.2", "filterwarnings = error", "error"),
        (ITERATOR, "9.2", "filterwarnings =\n error\n ignore:Passing a non", "warning"),
        (ITERATOR, "8.0", "filterwarnings = error", "warning"),
        (ITERATOR, "8.0", "empty_parameter_set_mark = fail_at_collect", "error"),
        (DUPLICATES, "9.2", "addopts = --strict", "error"),
        (DUPLICATES, "9.0", "addopts = --strict", None),
        (DUPLICATES, "9.0", "strict = true", "error"),
        (DUPLICATES, "9.2", "strict = true\nstrict_parametrization_ids = false", None),
        (DUPLICATES, "8.0", "addopts = --strict", None),
        (FRESH, "9.2", "addopts = -n2", "error"),
        (FRESH, "9.2", "", "warning"),
        (FRESH, "9.2", "addopts = -p no:xdist", None),
    ],
    ids=lambda it: {ITERATOR: "iterator", DUPLICATES: "duplicates", FRESH: "fresh"}.get(it),
)
def test_it_is_an_error_where_pytest_fails(project, environments, code, version, options, severity):
    project.write({"pytest.ini": f"[pytest]\n{options}\n", "test_it.py": code})
    needs = ["pytest-xdist"] if code == FRESH else []
    project.python = environments.with_pytest(version, *needs)

    found = [it["severity"] for it in project.json("check")["diagnostics"]]
    assert found == ([severity] if severity else [])
    assert (project.pytest().returncode != 0) == (severity == "error")


def test_a_trailing_comma_is_named_as_the_cause(project, environments):
    project.write({"test_it.py": DUPLICATES.replace('"n"', '"n,"')})
    project.python = environments.with_pytest("9.2")

    [finding] = project.json("check")["diagnostics"]
    assert finding["help"].startswith('pytest 9.1 reads the comma in `"n,"`')
