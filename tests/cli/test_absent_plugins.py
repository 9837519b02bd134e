"""Plugins that are not installed, or that there is no environment to read."""

import json
import os
from pathlib import Path

import pytest

MOCKS = {
    "test_a.py": "def test_a(mocker): ...\ndef test_b(session_mocker, mocker): ...",
    "test_b.py": "def test_c(mocker): ...",
}
ASYNC = """
    import pytest
    @pytest.fixture
    async def stream(): ...
    def test_a(stream): ...
    def test_b(stream): ...
"""
OWN_PLUGIN = {
    "src/billing/__init__.py": "",
    "src/billing/testing.py": "import pytest\n@pytest.fixture\ndef invoice(): ...",
    "tests/test_a.py": "def test_a(invoice): ...\ndef test_b(invoice): ...",
}
ENTRY_POINTS = {
    "pyproject.toml": "project.entry-points.pytest11.billing = 'billing.testing'",
    "setup.cfg": "[options.entry_points]\npytest11 =\n  billing = billing.testing\nother =\n a = b",
    "setup.py": "setup(entry_points={'pytest11': ['billing = billing.testing'], 'other': []})",
}


def diagnostics(project, *arguments):
    return project.json("check", *arguments)["diagnostics"]


def test_a_declared_plugin_answers_and_a_typo_is_still_reported(bare):
    bare.write(
        MOCKS | {"requirements-dev.txt": "pytest-mock", "test_c.py": "def test_d(moker): ..."}
    )

    (finding,) = diagnostics(bare)

    assert (finding["severity"], finding["help"]) == ("warning", "did you mean `mocker`?")


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"pytest.ini": "[pytest]\nDJANGO_SETTINGS_MODULE = site"}, "db"),
        ({"pytest.ini": "[pytest]\naddopts = --reuse-db"}, "client"),
        ({"pytest.ini": "[pytest]\nrequired_plugins = pytest-mock>=3"}, "mocker"),
        ({"conftest.py": "pytest_plugins = ['celery.contrib.pytest']"}, "celery_app"),
        ({"conftest.py": "pytest_plugins = ['pytester']"}, "pytester"),
        ({"requirements.txt": "factory_boy"}, "faker"),
        ({"requirements.txt": "pytest-playwright"}, "page"),
        ({"requirements.txt": "pytest-asyncio<1"}, "event_loop"),
        ({"requirements.txt": "pytest-mock\r\n".encode("utf-16")}, "mocker"),
    ],
)
def test_what_counts_as_a_declaration(bare, files, name):
    bare.write(files | {"test_a.py": f"def test_a({name}): ...\ndef test_b(tmp_pth): ..."})

    assert bare.findings() == [("test_a.py", 2, "unknown-fixture")]


@pytest.mark.parametrize(
    ("code", "severity"),
    [
        ("@fixture\ndef it(it): ...", "warning"),
        ("@fixture(scope='session')\ndef it(mocker): ...", "warning"),
        ("@fixture\nasync def it(): ...", "warning"),
        ("@fixture\ndef it(): ...\npytestmark = mark.parametrize('theirs', [1])", "warning"),
        ("@fixture(scope='session')\ndef it(tmp_path): ...", "error"),
        ("@fixture\ndef it(other): ...\n@fixture\ndef other(it): ...", "error"),
    ],
)
def test_only_what_no_plugin_could_explain_is_an_error(bare, code, severity):
    test = f"from pytest import fixture, mark\n{code}\ndef test_it(it): ..."
    bare.write({"requirements.txt": "pytest-mock", "test_a.py": test})

    assert {it["severity"] for it in diagnostics(bare)} == {severity}


def test_a_plugin_that_cannot_be_found_may_settle_a_clash_of_modules(bare):
    bare.write({f"{it}/test_a.py": "def test_a(): ..." for it in ["one", "two"]})
    assert [it["severity"] for it in diagnostics(bare)] == ["error"]

    bare.write({"conftest.py": "pytest_plugins = ['acme.testing']"})
    assert [it["severity"] for it in diagnostics(bare)] == ["warning"]


def test_what_an_unseen_plugin_may_ask_for_is_not_unused(bare):
    fixtures = (
        "import pytest\n@pytest.fixture\ndef faker_seed(): 1\n@pytest.fixture\ndef spare(): 1"
    )
    bare.write({"conftest.py": fixtures, "test_a.py": "def test_a(): ..."})
    assert bare.findings() == [("conftest.py", 5, "unused-fixture")]

    bare.write({"conftest.py": f"{fixtures}\npytest_plugins = ['acme.testing']"})
    assert bare.findings() == []


@pytest.mark.parametrize(("names", "findings"), [(2, 2), (20, 1)])
def test_an_unknown_plugins_fixtures_give_few_warnings(bare, names, findings):
    tests = [f"def test_{it}(acme_{it % names}): ..." for it in range(40)]
    bare.write({"requirements.txt": "pytest-acme", "test_a.py": "\n".join(tests)})

    found = diagnostics(bare)

    assert (len(found), sum(it["affected_tests"] for it in found)) == (findings, 40)
    assert "pytest-acme" in found[0]["help"]


@pytest.mark.parametrize(("uses", "findings"), [(4, 4), (5, 1)])
def test_a_near_miss_all_over_the_suite_is_taken_for_a_plugins(bare, uses, findings):
    bare.write({"test_a.py": "\n".join(f"def test_{it}(tmp_paths): ..." for it in range(uses))})

    assert len(diagnostics(bare)) == findings


def test_a_plugin_that_is_not_installed_is_one_finding(project):
    override = "import pytest\n@pytest.fixture\ndef mocker(mocker): ...\ndef test_d(mocker): ..."
    project.write(MOCKS | {"test_c.py": override})

    (finding,) = diagnostics(project)

    assert (finding["rule"], finding["severity"]) == ("unknown-fixture", "error")
    assert finding["affected_tests"] == 4
    assert finding["message"] == (
        "cannot find the fixtures `mocker` and `session_mocker`: "
        f"pytest-mock is not installed in {project.python.parents[1]}"
    )


def test_an_everyday_name_points_at_a_plugin_only_if_that_is_declared(project):
    project.write({"test_a.py": "def test_a(client): ...\ndef test_b(db): ..."})
    assert len(diagnostics(project)) == 2

    project.write({"requirements.txt": "pytest-django"})
    assert [it["help"].split(",")[0] for it in diagnostics(project)] == ["install pytest-django"]


def test_a_plugin_that_is_switched_off_is_not_called_missing(project, environments):
    project.python = environments.with_plugins("pytest-mock")
    project.write(MOCKS | {"pytest.ini": "[pytest]\naddopts = -p no:pytest_mock"})

    assert [it["help"] for it in diagnostics(project)] == ["remove `-p no:pytest_mock`"]


def test_a_runner_that_is_not_installed_is_one_finding(project):
    project.write({"test_a.py": ASYNC, "test_b.py": ASYNC})

    (finding,) = diagnostics(project)

    assert (finding["rule"], finding["affected_tests"]) == ("unhandled-async-fixture", 4)
    assert "pytest-asyncio is not installed" in finding["message"]


@pytest.mark.parametrize("manifest", ENTRY_POINTS)
def test_a_project_that_is_its_own_plugin(project, bare, manifest):
    project.write(OWN_PLUGIN | {manifest: ENTRY_POINTS[manifest]})

    (finding,) = diagnostics(project)

    assert (finding["affected_tests"], finding["severity"]) == (2, "error")
    assert finding["help"] == "install the project, as with `pip install -e .`"
    assert diagnostics(bare) == []


def test_a_baseline_or_comment_speaks_of_each_request(project):
    project.write(MOCKS)
    entry = {
        "rule": "unknown-fixture",
        "message": "no fixture `mocker` is visible here",
        "count": 1,
    }
    known = [entry | {"path": "test_a.py", "within": it} for it in ["test_a", "test_b"]]
    project.write({"known.json": json.dumps({"version": 1, "findings": known})})
    project.write({"test_b.py": "def test_c(mocker): ...  # fixturecheck: ignore"})

    (finding,) = diagnostics(project, "--baseline", "known.json")

    assert (finding["line"], finding["affected_tests"]) == (2, 1)
    assert "`mocker`" not in finding["message"]


@pytest.mark.parametrize(
    ("code", "help"),
    [
        ("def test_a(event_loop): ...", "asyncio.get_running_loop()"),
        ("def test_a(self): ...", "only a method gets `self`"),
        ("def test_sum(a): ...\ndef test_all():\n test_sum(1)", "is called like a helper"),
    ],
)
def test_a_known_cause_is_given(project, environments, code, help):
    project.python = environments.with_plugins("pytest-asyncio")
    project.write({"test_a.py": code})

    (finding,) = diagnostics(project)

    assert help in finding["help"]


@pytest.fixture
def clash(project, environments):
    """A plugin's session fixture asks for a name that two tests parametrize."""
    project.python = environments.with_pytest("9.2", "pytest-base-url")
    test = "import pytest\n@pytest.mark.parametrize('base_url', [1])\ndef test_it(base_url): ..."
    project.write({"test_a.py": test, "test_b.py": test})
    return project


def test_a_fault_in_a_plugin_stands_on_the_line_that_brings_it_about(clash):
    assert clash.findings() == [(it, 2, "scope-mismatch") for it in ["test_a.py", "test_b.py"]]
    text = clash.run("check").stdout
    assert "::: <site-packages>/pytest_base_url/plugin.py" in text
    assert "help: rename the parameter" in text


def test_a_baseline_still_knows_it_by_its_place_in_the_plugin(clash):
    finding = diagnostics(clash)[0]
    entry = {key: finding[key] for key in ["rule", "message"]} | {
        "within": "_verify_url",
        "count": 1,
    }
    entry["path"] = os.path.relpath(Path(finding["related"][0]["path"]).resolve(), clash.root)
    clash.write({"known.json": json.dumps({"version": 1, "findings": [entry]})})

    assert clash.findings("--baseline", "known.json") == []


@pytest.mark.parametrize(("classes", "unused"), [(2, 2), (9, 0)])
def test_a_fixture_that_many_classes_lack_may_be_what_uses_theirs(project, classes, unused):
    body = "    @pytest.fixture\n    def models(self): ...\n    def test_it(self, warehouse): ...\n"
    source = "".join(f"class Test{number}:\n{body}" for number in range(classes))
    project.write({"test_a.py": f"import pytest\n{source}"})

    assert [rule for *_, rule in project.findings()].count("unused-fixture") == unused
