"""Finding the environment, and the plugins in it."""

import venv

import pytest

PLUGIN = "import pytest\n@pytest.fixture\ndef gadget(): ...\n"
NEEDS_MOCKER = {"test_a.py": "def test_a(mocker, tmp_path): ..."}


@pytest.fixture
def bare(bare):
    bare.write(NEEDS_MOCKER)
    return bare


def test_without_pytest_a_missing_name_is_a_warning(bare):
    result = bare.run("check")

    assert result.returncode == 0
    assert result.stdout.count("warning[unknown-fixture]") == 1
    assert result.stderr.count("no Python environment with pytest") == 1


@pytest.mark.parametrize(
    "way", ["interpreter", "prefix", "VIRTUAL_ENV", "CONDA_PREFIX", ".venv", "venv", "env", "PATH"]
)
def test_each_way_to_name_an_environment(bare, environments, way):
    python = environments.with_plugins("pytest-mock")
    arguments = {"interpreter": ["--python", python], "prefix": ["--python", python.parents[1]]}
    if way in (".venv", "venv", "env"):
        (bare.root / way).symlink_to(python.parents[1])
    elif way.isupper():
        bare.variables[way] = str(python.parent if way == "PATH" else python.parents[1])

    result = bare.run("check", *arguments.get(way, []))

    assert (result.stdout, result.stderr) == ("", "No problems in 1 test, 0 fixtures and 1 file.\n")


def test_the_option_beats_the_active_environment(project, environments):
    project.write(NEEDS_MOCKER)
    assert project.findings() == [("test_a.py", 1, "unknown-fixture")]
    assert project.findings("--python", environments.with_plugins("pytest-mock")) == []


@pytest.mark.parametrize(
    "link",
    [
        {"gadgets.pth": "{source}"},
        {
            "__editable__.gadgets.pth": "import __editable___gadgets_finder as it; it.install()",
            "__editable___gadgets_finder.py": "MAPPING: dict = {{'gadgets': '{source}/gadgets'}}",
        },
        {
            "gadgets.pth": "import _editable_impl_gadgets",
            "_editable_impl_gadgets.py": "F.map_module('gadgets', '{source}/gadgets/__init__.py')",
        },
    ],
    ids=["path", "setuptools", "editables"],
)
def test_editable_plugins_are_read(project, tmp_path, link):
    venv.create(tmp_path / "env")
    (site,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages,) = project.python.parents[1].glob("lib/*/site-packages")
    source = tmp_path / "source"
    project.write(
        {site / name: text.format(source=source) for name, text in link.items()}
        | {
            site / "pytest.pth": str(packages),
            site / "gadgets-1.dist-info/entry_points.txt": "[pytest11]\ng = gadgets.plugin\n",
            source / "gadgets/__init__.py": "",
            source / "gadgets/plugin.py": PLUGIN,
            "test_a.py": "def test_a(gadget): ...\ndef test_b(absent): ...",
        }
    )

    report = project.json("check", "--python", tmp_path / "env")

    assert [(it["line"], it["severity"]) for it in report["diagnostics"]] == [(2, "error")]
    assert report["summary"]["unverified_tests"] == 0


@pytest.mark.parametrize(
    ("variables", "missing"),
    [
        ({}, ["gadget"]),
        ({"PYTEST_PLUGINS": "gadgets", "PYTHONPATH": "lib"}, []),
        ({"PYTEST_ADDOPTS": "-p gadgets -o pythonpath=lib"}, []),
        ({"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}, ["mocker", "gadget"]),
    ],
)
def test_pytests_variables_apply(project, environments, variables, missing):
    project.python = environments.with_plugins("pytest-mock")
    project.variables |= variables
    project.write({"lib/gadgets.py": PLUGIN, "test_a.py": "def test_a(mocker, gadget): ..."})

    diagnostics = project.json("check")["diagnostics"]

    assert [it["message"].split("`")[1] for it in diagnostics] == missing


def test_the_environment_is_named_when_a_finding_depends_on_it(project):
    project.write({"test_a.py": "def test_a(invoice): ..."})
    prefix = str(project.python.parents[1])

    (described,) = project.json("check")["projects"]

    assert (described["environment"], described["pytest"]) == (prefix, "9.2")
    assert f"Environment: {prefix}, with pytest 9.2.\n" in project.run("check").stderr


@pytest.mark.parametrize(("version", "warnings"), [("7.4", 1), ("8.0", 0), ("10.0", 1)])
def test_an_unsupported_pytest_is_named(bare, version, warnings):
    site = f".venv/lib/python3.12/site-packages/pytest-{version}.1.dist-info"
    bare.write({".venv/pyvenv.cfg": "", f"{site}/METADATA": ""})

    warning = f".venv has pytest {version}, outside the supported range of 8.0 to 9.2"
    assert bare.run("check").stderr.count(warning) == warnings
