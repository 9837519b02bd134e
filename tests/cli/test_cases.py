"""The tiny projects in tests/cases, against the command and against real pytest.

A case's header has `about` and `pytest` (passes or fails), and optionally:

- `needs`: the packages to install beside pytest, each with `==VERSION` if that matters
- `version`: pytest's, 9.2 unless given
- `environment: none`: the command has no Python in reach, though real pytest has all it needs
- `unverified`: a number of tests, checked if given

Each `-- path --` line starts a file. `# expect: RULE` marks a line that must get that finding, and
every other line must get none. The cases are model-labelled.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest

KEYS = {"about", "pytest", "needs", "version", "environment", "unverified"}


@dataclass
class Case:
    name: str
    header: dict
    files: dict

    @classmethod
    def read(cls, path):
        header, *parts = re.split(r"^-- (.+) --\n", path.read_text(encoding="utf-8"), flags=re.M)
        fields = dict(line.split(": ", 1) for line in header.splitlines() if line)
        assert fields.keys() <= KEYS, f"{path} has an unknown key"
        assert fields.get("environment", "none") == "none", f"{path} has an unknown environment"
        files = {name: text.encode() for name, text in zip(parts[::2], parts[1::2], strict=True)}
        return cls(path.stem, fields, files)

    def expected(self):
        return sorted(
            (name, number, rule)
            for name, text in self.files.items()
            for number, line in enumerate(text.decode().splitlines(), 1)
            for rule in line.partition("# expect: ")[2].replace(",", " ").split()
        )


CASES = [Case.read(it) for it in sorted((Path(__file__).parents[1] / "cases").glob("*.case"))]


@pytest.fixture(params=CASES, ids=lambda case: case.name)
def case(request, project, environments):
    project.write(request.param.files)
    header = request.param.header
    needs = header.get("needs", "").split()
    project.python = environments.with_pytest(header.get("version", "9.2"), *needs)
    return request.param


def test_findings(case, project, bare):
    report = (bare if "environment" in case.header else project).json("check")
    found = [(it["path"], it["line"], it["rule"]) for it in report["diagnostics"]]
    assert sorted(found) == case.expected()
    if any(it["severity"] == "error" for it in report["diagnostics"]):
        assert case.header["pytest"] == "fails"
    if "unverified" in case.header:
        assert report["summary"]["unverified_tests"] == int(case.header["unverified"])


def test_pytest_agrees(case, project):
    result = project.pytest()
    verdict = "passes" if result.returncode == 0 else "fails"
    assert verdict == case.header["pytest"], result.stdout + result.stderr


def test_every_default_rule_has_a_case(project):
    rules = [line.split() for line in project.run("rule").stdout.splitlines()]
    expected = {rule for case in CASES for *_, rule in case.expected()}
    assert {words[0] for words in rules} <= expected
