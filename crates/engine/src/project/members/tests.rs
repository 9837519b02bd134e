use std::sync::Arc;

use crate::project::{Host, Invocation, Member, Memory, Options, Platform};

const CONFIG: &str = "[tool.pytest.ini_options]";

/// Each member as `directory arguments -others`.
fn members(files: &[(&str, &str)], arguments: &[&str], all_projects: bool) -> Vec<String> {
    let memory = Memory::of(files.iter().map(|(name, text)| (format!("/r/{name}"), text)));
    let arguments = arguments.iter().map(|it| it.to_string()).collect();
    let invocation = Invocation { cwd: "/r".into(), arguments, python: None };
    let options =
        Options { host: Host::with(Platform::Linux, []), all_projects, target_pytest: None };
    let describe = |it: Member| {
        let others = it.others.iter().map(|it| format!("-{}", it.display()));
        let words =
            [it.directory.display().to_string()].into_iter().chain(it.arguments).chain(others);
        words.collect::<Vec<_>>().join(" ")
    };
    Member::find(Arc::new(memory), &invocation, &options)
        .unwrap()
        .into_iter()
        .map(describe)
        .collect()
}

#[test]
fn only_a_file_that_configures_pytest_makes_a_member() {
    let files = [
        ("pyproject.toml", "# [tool.pytest.ini_options]"),
        ("a/pytest.ini", ""),
        ("b/tox.ini", "[pytest]"),
        ("c/setup.cfg", "[tool:pytest]"),
        ("d/pyproject.toml", "[tool]\npytest.ini_options.addopts = '-q'"),
        ("e/pyproject.toml", "[tool.pytest_env]"),
        ("e/tox.ini", "[tox]"),
        ("e/test_e.py", ""),
    ];
    let expected = ["/r -/r/a -/r/b -/r/c -/r/d", "/r/a", "/r/b", "/r/c", "/r/d"];
    assert_eq!(members(&files, &[], false), expected);
}

#[test]
fn what_is_installed_generated_or_excluded_is_no_member() {
    let files = [
        ("pyproject.toml", "tool.fixturecheck.exclude = ['old']"),
        ("old/pytest.ini", ""),
        (".tox/a/pytest.ini", ""),
        ("node_modules/a/pytest.ini", ""),
        ("py/pyvenv.cfg", ""),
        ("py/a/pytest.ini", ""),
        ("{{ name }}/pytest.ini", ""),
    ];
    assert_eq!(members(&files, &[], true), ["/r"]);
}

#[test]
fn a_config_at_the_root_holds_until_all_projects_are_asked_for() {
    let files = [
        ("pyproject.toml", CONFIG),
        ("a/pyproject.toml", CONFIG),
        ("a/b/setup.py", ""),
        ("a/b/tests/test_b.py", ""),
        ("untested/setup.py", ""),
    ];
    assert_eq!(members(&files, &[], false), ["/r"]);
    assert_eq!(members(&files, &[], true), ["/r -/r/a -/r/a/b", "/r/a -/r/a/b", "/r/a/b"]);
}

#[test]
fn paths_go_to_the_config_that_applies_to_each() {
    let files = [
        ("a/pytest.ini", ""),
        ("a/test_a.py", ""),
        ("libs/b/pytest.ini", ""),
        ("c/pytest.ini", ""),
    ];
    assert_eq!(members(&files, &["a/test_a.py::test"], false), ["/r a/test_a.py::test"]);
    assert_eq!(members(&files, &["c", "a"], false), ["/r a", "/r c"]);
    assert_eq!(members(&files, &["libs"], false), ["/r libs -/r/libs/b", "/r/libs/b"]);
}

#[test]
fn a_member_may_hold_others_but_not_among_its_tests() {
    let files = [("a/pytest.ini", ""), ("a/b/pytest.ini", ""), ("a/tests/sample/pytest.ini", "")];
    assert_eq!(members(&files, &[], false), ["/r -/r/a -/r/a/b", "/r/a -/r/a/b", "/r/a/b"]);
}
