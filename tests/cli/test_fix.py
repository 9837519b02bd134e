"""`check --fix`, `--unsafe-fixes` and `--diff`."""

import shutil
import subprocess

import pytest
from fix_cases import CONFTEST, LEFT, SAFE, UNSAFE
from marked import contents, sides, texts

ALL = ("check", "--fix", "--unsafe-fixes")
TYPO = (
    CONFTEST
    + "\n        -- test_it.py --\n        def test_it(«invoce|invoice»): 'é', «invoce|invoice»\n"
)
MIXED = (
    TYPO
    + """        import pytest
        class TestIt:
            @pytest.fixture(scope="class", autouse=True)
            «|@staticmethod
            »def wide(«self|»): pass
            def test_it(self): pass
"""
)


@pytest.mark.parametrize("case", SAFE | UNSAFE)
def test_fixes(project, case):
    before, after = sides((SAFE | UNSAFE)[case])
    project.write(before)
    options = ["--target-pytest", "9.2"]

    project.run("check", "--fix", *options)
    assert texts(project) == (after if case in SAFE else before)
    result = project.run(*ALL, *options)

    assert texts(project) == after
    assert (result.returncode, result.stdout) == (0, "")
    assert project.run("check", "--diff", "--unsafe-fixes", *options).stdout == ""
    run = project.pytest("-q", "-W", "error")
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize("case", LEFT)
def test_what_has_no_fix(project, case):
    rule, listing = LEFT[case]
    project.write(sides(listing)[0])
    before, options = contents(project), ["--select", rule, "--target-pytest", "9.2"]

    diagnostics = project.json(*ALL, *options)["diagnostics"]

    assert {(it["rule"], it["fix"] is None) for it in diagnostics} == {(rule, True)}
    assert contents(project) == before


@pytest.mark.parametrize(
    ("config", "is_safe"),
    [
        ({"pyproject.toml": '[project]\nrequires-python = ">=3.10"'}, True),
        ({"pyproject.toml": '[project]\nrequires-python = "<4, >= 3.9.2"'}, False),
        ({"pyproject.toml": '[tool.poetry.dependencies]\npython = "^3.8"'}, False),
        ({"setup.cfg": "[options]\npython_requires = >=3.9"}, False),
    ],
)
def test_a_static_fixture_is_unsafe_for_a_project_that_supports_python_39(project, config, is_safe):
    project.write(sides(SAFE["wide methods"])[0] | config)
    diagnostics = project.json("check", "--target-pytest", "9.2")["diagnostics"]
    assert {it["fix"]["safe"] for it in diagnostics} == {is_safe}


def test_the_summary_counts_what_can_be_fixed(project):
    project.write(sides(MIXED)[0])

    def said(*options):
        return project.run("check", "--target-pytest", "9.2", *options).stderr

    assert "1 finding can be fixed with --fix, and 1 more with --unsafe-fixes." in said()
    assert "2 findings can be fixed with --fix --unsafe-fixes." in said("--unsafe-fixes")
    assert "Would fix 1 finding in 1 file, and 1 more with --unsafe-fixes." in said("--diff")
    assert "Fixed 1 finding in 1 file." in said("--fix")
    assert "1 finding can be fixed with --fix --unsafe-fixes." in said()


def test_json_carries_edits_that_make_the_same_change(project):
    before, after = sides(TYPO)
    project.write(before)

    [fix] = [it["fix"] for it in project.json("check")["diagnostics"] if it["fix"]]

    assert (fix["title"], fix["safe"]) == ("Rename `invoce` to `invoice`", False)
    text = before["test_it.py"]
    for edit in reversed(fix["edits"]):
        assert (edit["path"], edit["line"], edit["end_line"]) == ("test_it.py", 1, 1)
        text = text[: edit["column"] - 1] + edit["content"] + text[edit["end_column"] - 1 :]
    assert text == after["test_it.py"]


@pytest.mark.skipif(not shutil.which("git"), reason="needs git to apply the patch")
def test_the_diff_writes_nothing_and_applies(project):
    before, after = sides(UNSAFE["missing arguments"])
    project.write(before)

    result = project.run(*ALL, "--diff")

    assert (result.returncode, texts(project)) == (1, before)
    subprocess.run(["git", "apply", "-p0"], input=result.stdout.encode(), cwd=project.root)
    assert texts(project) == after
    assert project.run(*ALL, "--diff").returncode == 0


@pytest.mark.parametrize(
    ("head", "encoding", "end"),
    [("", "utf-8-sig", "\r"), ("# coding: latin-1\n", "latin-1", "\r\n")],
)
@pytest.mark.parametrize("case", ["wide methods", "missing arguments", "unused fixtures"])
def test_encodings_and_line_ends_stay(project, case, head, encoding, end):
    before, after = (
        f"{head}'é'\n{it['test_it.py']}".replace("\n", end).encode(encoding)
        for it in sides((SAFE | UNSAFE)[case])
    )
    project.write({"test_it.py": before})

    project.run(*ALL, "--target-pytest", "9.2")

    assert contents(project) == {"test_it.py": after}


def test_what_is_not_reported_is_not_fixed(project):
    before, after = sides(TYPO)
    quiet = before["test_it.py"].replace("\n", "  # fixturecheck: ignore[unknown-fixture]\n")
    project.write(before | {"test_quiet.py": quiet})
    project.run("check", "--write-baseline", "known.json")
    project.write({"test_new.py": before["test_it.py"], "test_other.py": before["test_it.py"]})
    untouched = texts(project)

    project.run(*ALL, "--ignore", "unknown-fixture")
    assert texts(project) == untouched
    project.run(*ALL, "--baseline", "known.json", "test_it.py", "test_quiet.py", "test_new.py")
    assert texts(project) == untouched | {"test_new.py": after["test_it.py"]}


def test_a_read_only_file_is_named_and_the_others_are_fixed(project):
    before, after = sides(TYPO)
    project.write(before | {"test_locked.py": before["test_it.py"]})
    (project.root / "test_locked.py").chmod(0o444)

    result = project.run(*ALL)

    assert result.returncode == 2
    assert "cannot edit test_locked.py: it is read-only" in result.stderr
    assert texts(project) == after | {"test_locked.py": before["test_it.py"]}


def test_each_member_of_a_monorepo_is_fixed(project):
    before, after = (
        {
            f"{member}/{path}": text
            for member in "ab"
            for path, text in (it | {"pytest.ini": ""}).items()
        }
        for it in sides(TYPO)
    )
    project.write(before)

    assert "Fixed 2 findings in 2 files." in project.run(*ALL).stderr
    assert texts(project) == after
