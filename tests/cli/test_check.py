"""`check`, `list` and `rule`: what they print, and what decides their exit status."""

import shutil
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[2]

UNUSED = "import pytest\n@pytest.fixture\ndef spare(): ...\n"


@pytest.fixture
def shop(project, environments):
    shutil.copytree(REPOSITORY / "examples/shop", project.root, dirs_exist_ok=True)
    project.python = environments.with_plugins("fixturecheck")
    return project


def test_findings_say_what_where_and_what_to_do(shop):
    result = shop.run("check", "tests/orders/test_refunds.py", "tests/billing")

    assert result.returncode == 1
    assert result.stdout == (
        "error[unknown-fixture]: no fixture `invoice` is visible here\n"
        " --> tests/orders/test_refunds.py:2:17\n"
        "  |\n"
        "2 | def test_refund(invoice):\n"
        "  |                 ^^^^^^^ 1 test would fail at setup\n"
        "  |\n"
        " ::: tests/billing/conftest.py:6:5\n"
        "  |\n"
        "6 | def invoice(cart):\n"
        "  |     ------- defined here, visible only to tests/billing\n"
        "  |\n"
        "  = help: move it to tests/conftest.py\n\n"
    )
    assert result.stderr == "1 error in 3 tests, 6 fixtures and 4 files.\n"


def test_a_definition_outside_the_checked_paths_is_pointed_at(shop):
    result = shop.run("check", "tests/orders/test_refunds.py")
    assert "defined here, visible only to tests/billing" in result.stdout


def test_a_definition_that_nothing_imports_is_pointed_at(project):
    project.write({"tests/fixtures.py": UNUSED, "tests/test_a.py": "def test_a(spare): ..."})

    (finding,) = project.json("check", "--select=unknown-fixture")["diagnostics"]

    assert [(it["path"], it["line"]) for it in finding["related"]] == [("tests/fixtures.py", 3)]


def test_json_counts_the_tests_that_one_cause_breaks(shop):
    report = shop.json("check")

    keys = ["rule", "severity", "path", "line", "column", "affected_tests"]
    assert [[it[key] for key in keys] for it in report["diagnostics"]] == [
        ["unknown-fixture", "error", "tests/orders/test_cart.py", 6, 22, 1],
        ["scope-mismatch", "error", "tests/orders/test_receipts.py", 6, 14, 2],
        ["unknown-fixture", "error", "tests/orders/test_refunds.py", 2, 17, 1],
    ]
    assert report["diagnostics"][0]["help"] == "did you mean `customer`?"
    assert report["version"] == 1
    assert report["summary"] == {"files": 6, "tests": 7, "fixtures": 7, "unverified_tests": 0}


def test_paths_are_relative_only_below_the_current_directory(shop):
    (test,) = shop.json("list", "--tests", "test_cart.py::test_total", cwd="tests/orders")["tests"]

    assert test["id"] == "test_cart.py::test_total"
    assert test["fixtures"][0]["path"] == str(shop.root / "tests/conftest.py")


def test_list_shows_scope_users_and_place(shop):
    lines = [line.split() for line in shop.run("list").stdout.splitlines()]

    assert lines[:4] == [
        ["fixture", "scope", "tests", "defined", "at"],
        ["invoice", "function", "2", "tests/billing/conftest.py:6"],
        ["database", "session", "5", "tests/conftest.py:9"],
        ["catalogue", "module", "5", "tests/conftest.py:17"],
    ]


def test_list_tests_says_why_each_fixture_is_there(project):
    project.write(
        {
            "conftest.py": "import pytest\n@pytest.fixture\ndef app(): ...",
            "test_a.py": """\
                import pytest
                @pytest.fixture(autouse=True)
                def always(): ...
                @pytest.fixture
                def app(app): ...
                @pytest.fixture
                def late(): ...
                @pytest.mark.usefixtures("recwarn")
                @pytest.mark.parametrize("n", [1, 2])
                def test_a(app, n, request):
                    request.getfixturevalue("late")
                """,
        }
    )

    (test,) = project.json("list", "--tests")["tests"]

    assert (test["id"], test["verified"]) == ("test_a.py::test_a", True)
    assert [(it["name"], Path(it["path"]).name, it["via"]) for it in test["fixtures"]] == [
        ("always", "test_a.py", "autouse"),
        ("recwarn", "recwarn.py", "usefixtures"),
        ("app", "conftest.py", "fixture"),
        ("app", "test_a.py", "argument"),
        ("late", "test_a.py", "dynamic"),
    ]


def test_verbose_groups_unverified_tests_by_cause(project):
    project.write(
        {
            "test_a.py": "from nowhere import Base\nclass TestA(Base):\n def test_a(self, x): ...",
            "test_b.py": "from nowhere import *\ndef test_b(thing): ...\ndef test_c(other): ...",
        }
    )

    result = project.run("check", "-v")

    assert (result.returncode, result.stdout) == (0, "")
    assert result.stderr.splitlines() == [
        "unverified: a star import cannot be found (2 tests)",
        "  at test_b.py:1",
        "    test_b.py::test_b (`thing`)",
        "    test_b.py::test_c (`other`)",
        "unverified: a base class cannot be found (1 test)",
        "  at test_a.py:2",
        "    test_a.py::TestA::test_a (`x`)",
        f"Environment: {project.python.parents[1]}, with pytest 9.2.",
        "No problems in 3 tests, 0 fixtures and 2 files. 3 tests unverified.",
    ]


@pytest.mark.parametrize(
    ("settings", "arguments", "rules", "status"),
    [
        ("", [], ["unused-fixture"], 0),
        ("", ["--strict"], ["unused-fixture"], 1),
        ("strict = true", [], ["unused-fixture"], 1),
        ("", ["--strict", "--ignore", "unused-fixture"], [], 0),
        ("", ["--extend-select", "shadowed-fixture"], ["unused-fixture", "shadowed-fixture"], 0),
        ("select = ['all']", ["--ignore=unused-fixture,bad-yield"], ["shadowed-fixture"], 0),
        ("ignore = ['unused-fixture']", ["--select", "unused-fixture"], ["unused-fixture"], 0),
        ("exclude = ['test_*.py']", [], [], 0),
    ],
)
def test_selection(project, settings, arguments, rules, status):
    source = UNUSED + "@pytest.fixture\ndef cache(): ...\ndef test_a(cache): ..."
    project.write({"pyproject.toml": f"[tool.fixturecheck]\n{settings}", "test_a.py": source})

    assert [rule for *_, rule in project.findings(*arguments)] == rules
    assert project.run("check", *arguments).returncode == status


@pytest.mark.parametrize(
    "user",
    [
        "from test_a import spare\ndef test_b(spare): ...",
        "from helpers import *\ndef test_b(spare): ...",
        "pytest_plugins = ['test_a']\ndef test_b(spare): ...",
    ],
)
def test_a_user_outside_the_checked_paths_counts(project, user):
    project.write({"test_a.py": UNUSED, "helpers.py": "from test_a import *", "test_b.py": ""})
    assert project.findings("test_a.py") == [("test_a.py", 3, "unused-fixture")]

    project.write({"test_b.py": user})

    assert project.findings("test_a.py") == []


def test_checking_one_test_leaves_its_conftest_to_the_others(project):
    project.write(
        {
            "conftest.py": UNUSED,
            "test_a.py": UNUSED.replace("spare", "own") + "def test_a(): ...\ndef test_b(own): ...",
            "sub/test_c.py": "def test_c(spare): ...",
        }
    )
    assert project.findings("test_a.py::test_a") == project.findings("test_a.py") == []


def test_output_is_the_same_on_any_number_of_threads(project):
    module = "from test_{} import *\n" + UNUSED + "def test_{}(spair): ..."
    project.write({f"test_{n}.py": module.format((n + 1) % 40, n) for n in range(40)})
    outputs = set()
    for threads in "128":
        project.variables["RAYON_NUM_THREADS"] = threads
        outputs.add(project.run("check").stdout + project.run("list", "--tests").stdout)

    (output,) = outputs
    assert "did you mean `spare`?" in output


def test_the_rules_page_is_what_the_command_prints(project):
    page = (REPOSITORY / "docs/rules.md").read_text()

    assert project.run("rule", "--all").stdout == page, "run `make rules`"
    assert project.run("rule", "bad-yield").stdout in page


@pytest.mark.parametrize("format", ["text", "json"])
def test_a_run_without_tests_says_where_it_looked(project, format):
    project.write({"pytest.ini": "[pytest]\ntestpaths = a b", "a/x.py": "", "b/conftest.py": ""})

    result = project.run("check", "--format", format)

    assert result.returncode == 0
    assert result.stderr == "warning: found no tests in a, b, so no test was checked\n"


def test_a_switch_of_the_projects_own_takes_no_path_for_its_value(project):
    hook = 'def pytest_addoption(parser):\n parser.addoption("--lengthy", action="store_true")'
    project.write(
        {
            "pytest.ini": "[pytest]\naddopts = --lengthy checks",
            "conftest.py": hook,
            "checks/test_a.py": "def test_a(): ...",
            "vendor/test_b.py": "def test_b(theirs): ...",
        }
    )

    assert project.findings() == []
