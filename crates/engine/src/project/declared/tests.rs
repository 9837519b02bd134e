use std::path::Path;
use std::sync::Arc;

use super::Declared;
use super::requirement::Requirement;
use crate::project::files::Files;
use crate::project::{Memory, Version};

fn declared(files: &[(&str, &str)]) -> Declared {
    let memory =
        Memory::of(files.iter().map(|(name, text)| (Path::new("/repo/app").join(name), text)));
    Declared::read(&Files::new(Arc::new(memory)), &["/repo/app".as_ref(), "/repo".as_ref()])
}

#[test]
fn every_kind_of_file_declares() {
    let lock =
        "[[package]]\nname = \"pytest-mock\"\nversion = \"3.6.1\"\n[package.extras]\nname = \"x\"";
    for (name, text) in [
        ("uv.lock", lock),
        ("poetry.lock", lock),
        ("pdm.lock", lock),
        ("pylock.test.toml", "[[packages]]\r\nname = 'pytest-mock'\r\nversion = '3.6.1'"),
        (
            "Pipfile.lock",
            r#"{"_meta": {"hash": {}}, "develop": {"pytest-mock": {"version": "==3.6.1"}}}"#,
        ),
        ("pixi.lock", "  - conda: https://example.org/noarch/pytest-mock-3.6.1-pyhd8_0.conda"),
        ("pixi.lock", "- pypi: https://example.org/a/pytest_mock-3.6.1-py3-none-any.whl"),
        ("pyproject.toml", "project.optional-dependencies.test = ['Pytest_Mock[a] == 3.6.1']"),
        ("pyproject.toml", "dependency-groups.a = [{include-group = 'b'}, 'pytest-mock<3.7']"),
        ("pyproject.toml", "tool.poetry.group.test.dependencies.pytest-mock = '~3.6'"),
        ("pyproject.toml", "tool.poetry.dev-dependencies.pytest-mock = [{version = '3.6.1'}]"),
        ("pyproject.toml", "tool.pdm.dev-dependencies.test = ['pytest-mock~=3.6.0']"),
        (
            "pyproject.toml",
            "tool.tox.legacy_tox_ini = '''\n  [testenv]\n  deps = pytest-mock==3.6'''",
        ),
        ("hatch.toml", "envs.test.extra-dependencies = ['pytest-mock==3.6.*']"),
        ("Pipfile", "dev-packages.pytest-mock = '==3.6.1'"),
        (
            "requirements-dev.txt",
            "\u{feff}# pytest\n-i x\npytest-mock==3.6.1 \\\n  --hash=sha256:a",
        ),
        ("requirements/test.in", "pytest-mock>=3,<=3.6 ; python_version >= '3.9'  # pinned"),
        ("tests/requirements.txt", "-r requirements.txt\npytest-mock (==3.6)"),
        ("setup.cfg", "[options.extras_require]\ntest =\n  pytest-mock==3.6"),
        ("setup.py", "setup(name='app', tests_require=['pytest-mock==3.6'])"),
        ("tox.ini", "[testenv]\ndeps =\n  py312: pytest-mock==3.6\ncommands = pytest"),
        ("environment.yml", "dependencies:\n  - conda-forge::pytest-mock=3.6"),
    ] {
        let declared = declared(&[(name, text)]);
        assert_eq!(declared.names().collect::<Vec<_>>(), ["pytest-mock"], "{text}");
        assert_eq!(declared.versions().next(), Some(("pytest-mock", Version(3, 6))), "{text}");
    }
}

#[test]
fn a_constraint_gives_the_newest_version_that_it_allows() {
    let any = u32::MAX;
    for (constraint, ceiling) in [
        (">=7", None),
        ("*", None),
        ("!=8.1.0", None),
        ("^7 || >=8", None),
        ("<0", None),
        (">=7,<9", Some((8, any))),
        ("<9.0.0", Some((8, any))),
        ("<8.4", Some((8, 3))),
        ("<8.4.2", Some((8, 4))),
        ("~=8.3", Some((8, any))),
        ("^7.1 || ^8.1", Some((8, any))),
        ("^0.23.1", Some((0, 23))),
        ("==8.*", Some((8, any))),
        ("==9.0.0rc1", Some((9, 0))),
    ] {
        let expected = ceiling.map(|(major, minor)| Version(major, minor));
        assert_eq!(Requirement::new("a", constraint).ceiling, expected, "{constraint}");
    }
}

#[test]
fn a_lock_file_has_the_last_word() {
    let declared = declared(&[
        ("uv.lock", "[[package]]\nname = 'pytest'\nversion = '8.2.0'"),
        ("requirements.txt", "pytest<10"),
        ("/repo/requirements.txt", "pytest-django"),
    ]);
    assert_eq!(declared.versions().collect::<Vec<_>>(), [("pytest", Version(8, 2))]);
    assert_eq!(declared.names().count(), 1);
}

#[test]
fn constraints_ask_for_nothing_and_exceptions_set_no_limit() {
    let declared = declared(&[
        ("requirements.txt", "-c pins.txt\n-r more/a.txt\npytest\npytest<8; python_version<'3.8'"),
        ("more/a.txt", "anyio\n-e git+https://example.org/x#egg=faker"),
        ("pins.txt", "anyio==4.1\npytest-mock==3.1"),
    ]);
    assert_eq!(declared.names().collect::<Vec<_>>(), ["anyio", "faker", "pytest"]);
    assert_eq!(declared.versions().collect::<Vec<_>>(), [("anyio", Version(4, 1))]);
}

#[test]
fn a_damaged_file_says_nothing() {
    let damaged =
        [("pyproject.toml", "[["), ("tox.ini", "x"), ("setup.py", "("), ("Pipfile.lock", "[")];
    assert_eq!(declared(&damaged).names().count(), 0);
}
