"""`fixturecheck report`, and which fixtures and files it and `add` see."""

import pytest

FIXTURE = "import pytest\n\n@pytest.fixture\ndef one(): ...\n"


def fixtures(project, *arguments, **options):
    return project.json("report", *arguments, **options)["fixtures"]


def paths(project, *arguments, **options):
    return [it["path"] for it in fixtures(project, *arguments, **options)]


LAYOUT = """\
FIXTURE CHECK REPORT
==================================================

File: test_shop.py
----------------------------------------

Opportunities for fixture checks:
  Line 4: cart
    Parameters: user, request
    ------------------------------

Existing fixture checks:
  Line 7: user
    Validator: Default validator
    ------------------------------
  Line 11: total
    Parameters: cart
    Validator: is_instance_of(int, float)
    ------------------------------

==================================================
Found 1 opportunities for fixture checks
Found 2 existing fixture checks
"""


def test_each_verbosity_adds_to_the_layout(project):
    source = """\
        import pytest
        from pytest_fixturecheck import fixturecheck, is_instance_of
        @pytest.fixture
        def cart(user, request): ...
        @fixturecheck
        @pytest.fixture
        def user(): ...
        class TestTotal:
            @pytest.fixture()
            @fixturecheck(is_instance_of(int, float))
            def total(self, cart): ...
    """
    project.write({"test_shop.py": source, "test_none.py": ""})
    lines = LAYOUT.splitlines()

    assert project.run("report", "-vv").stdout == LAYOUT
    assert project.run("report", "-v").stdout.splitlines() == [
        line for line in lines if "Validator" not in line
    ]
    assert project.run("report").stdout.splitlines() == lines[-2:]


def test_every_spelling_of_a_fixture_counts_and_nothing_else(project):
    helpers = """
        import functools, pytest
        session_fixture = pytest.fixture(scope="session")
        def named(name):
            return pytest.fixture(name=name)
        def replaced(function):
            return pytest.fixture(lambda: function)
        module_fixture = functools.partial(pytest.fixture, scope="module")
    """
    source = """
        import sys, pytest as pt, pytest_asyncio, other
        from pytest import fixture, fixture as fx
        from pytest_fixturecheck import group_fixture
        from helpers import *

        @pt.fixture
        def yes_module_alias(): ...
        @fx(scope="module")
        def yes_alias(): ...
        @pytest_asyncio.fixture
        async def yes_async(): ...
        @group_fixture
        def yes_group(): ...
        @session_fixture
        def yes_stored(): ...
        @named("x")
        def yes_wrapped(): ...
        @module_fixture
        def yes_partial(): ...
        @fixture
        def yes_before_rebinding(): ...
        if sys.platform == "nowhere":
            from pytest import fixture as elsewhere
            @elsewhere
            def yes_other_platform(): ...
        def factory():
            import pytest
            @pytest.fixture
            def yes_in_factory(): ...
        class Outer:
            class Inner:
                local = fx
                @local
                def yes_nested(self): ...

        def fixture(function): return function
        @fixture
        def no_own_decorator(): ...
        @other.fixture
        def no_other_package(): ...
        @replaced
        def no_replaced(): ...
        @pt.mark.usefixtures("x")
        def no_marked(): ...
        def shadowing(fx):
            @fx
            def no_parameter(): ...
        TEXT = '''
        @pytest.fixture
        def no_string(): ...
        '''
    """
    project.write({"helpers.py": helpers, "test_forms.py": source})

    wanted = [word.split("(")[0] for word in source.split() if word.startswith("yes_")]
    assert [it["name"] for it in fixtures(project)] == wanted


@pytest.mark.parametrize(
    ("decorator", "validators"),
    [
        ("fixturecheck", []),
        ("fixturecheck(preflight=False)", []),
        ("check(validator=positive)", ["positive"]),
        ("check(None, positive)", ["positive"]),
        ("fc.fixturecheck(lambda it: it > 0)", ["lambda it: it > 0"]),
        ("fc.decorator.fixturecheck(f(\n    1,  # one\n    2\n))", ["f(1, 2)"]),
        ("with_required_fields('id')", ["with_required_fields('id')"]),
        ("fixturecheck.with_type_checks(a=1)", ["fixturecheck.with_type_checks(a=1)"]),
        ("is_user", ["is_instance_of(User)"]),
        ("reexported(a)\n@check(b)", ["a", "b"]),
        ("with_database('id')", None),
    ],
)
def test_every_spelling_of_a_contract_counts(project, decorator, validators):
    imports = (
        "import pytest, pytest_fixturecheck as fc\n"
        "from pytest_fixturecheck import fixturecheck, fixturecheck as check\n"
        "from pytest_fixturecheck import with_required_fields\n"
        "from helpers import is_user, reexported, with_database\n"
    )
    helpers = """
        from pytest_fixturecheck import fixturecheck as reexported, is_instance_of
        is_user = reexported(is_instance_of(User))
        def with_database(name): return lambda function: function
    """
    source = f"{imports}@pytest.fixture\n@{decorator}\ndef one(): ...\n"
    project.write({"helpers.py": helpers, "conftest.py": source})

    (found,) = fixtures(project)
    assert (found["checked"], found["validators"]) == (validators is not None, validators or [])


def test_paths_and_patterns_choose_the_files(project):
    names = ["conftest.py", "tests/a_test.py", "tests/check_b.py", "tests/deep/conftest.py"]
    project.write(dict.fromkeys([*names, "docs/test_c.py"], FIXTURE))
    project.write({"pytest.ini": "[pytest]\ntestpaths = tests"})
    root, usual, other, deep = names

    assert paths(project) == [root, usual, deep]
    assert paths(project, "-P", "check_*.py") == [root, other, deep]
    assert paths(project, "--path", "tests", "--pattern", "*.py") == [usual, other, deep]
    assert paths(project, "-p", other, "docs") == ["docs/test_c.py", other]
    assert paths(project, "-p", root) == [root]
    assert paths(project, cwd="tests/deep") == ["conftest.py"]


def test_what_pytest_or_the_settings_leave_out_is_not_seen(project):
    hidden = ["env/lib", "testdata", "vendor", "old", "ignored"]
    project.write({f"{it}/{name}.py": FIXTURE for it in hidden for name in ["conftest", "test_a"]})
    settings = """
        [tool.pytest.ini_options]
        norecursedirs = ["testdata"]
        addopts = "--ignore=ignored --collect-in-virtualenv"
        [tool.fixturecheck]
        exclude = ["vendor"]
    """
    conftest = f"collect_ignore = ['old']\n{FIXTURE}"
    project.write({"env/pyvenv.cfg": "", "pyproject.toml": settings, "conftest.py": conftest})
    (project.root / "test_link.py").symlink_to("env/lib/test_a.py")

    assert paths(project) == ["conftest.py"]
    for path in ["env", "vendor/conftest.py"]:
        result = project.run("report", "-p", path)
        assert "Found 0 opportunities" in result.stdout
        assert "found no test file" in result.stderr


def test_an_unreadable_file_is_named_and_the_rest_counted(project):
    project.write({"test_bad.py": "\ndef (", "test_good.py": FIXTURE})

    assert "left out test_bad.py:2: invalid syntax" in project.run("report").stderr
    report = project.json("report")
    assert report["summary"] == {"opportunities": 1, "existing": 0}
    assert [(it["path"], it["line"]) for it in report["unreadable"]] == [("test_bad.py", 2)]


@pytest.mark.parametrize("command", ["report", "add"])
def test_a_missing_path_is_an_error(project, command):
    result = project.run(command, "-p", "nowhere")

    assert (result.returncode, result.stdout) == (2, "")
    assert "not found: nowhere" in result.stderr
