//! pytest's own fixtures, in each supported version.

use std::path::Path;

use super::Fixture;
use crate::project::Version;

/// The stubs for the plugins that are on by default, and for the one that must be asked for.
pub(crate) const STUB: &str = "pytest";
pub(crate) const PYTESTER_STUB: &str = "pytester";

const ALWAYS: Version = Version(0, 0);

/// Each with the plugins that it needs, its own first, and the version that brought it.
const FIXTURES: [(&[&str], Version, &str); 26] = [
    (&["fixtures"], ALWAYS, "pytestconfig session request"),
    (&["capture"], ALWAYS, "capfd function request"),
    (&["capture"], ALWAYS, "capfdbinary function request"),
    (&["capture"], ALWAYS, "capsys function request"),
    (&["capture"], ALWAYS, "capsysbinary function request"),
    (&["capture"], Version(8, 4), "capteesys function request"),
    (&["legacypath", "tmpdir"], ALWAYS, "tmpdir function tmp_path"),
    (&["legacypath", "tmpdir"], ALWAYS, "tmpdir_factory session request"),
    (&["tmpdir"], ALWAYS, "tmp_path function request tmp_path_factory"),
    (&["tmpdir"], ALWAYS, "tmp_path_factory session request"),
    (&["monkeypatch"], ALWAYS, "monkeypatch function"),
    (&["recwarn"], ALWAYS, "recwarn function"),
    (&["junitxml"], ALWAYS, "record_property function request"),
    (&["junitxml"], ALWAYS, "record_testsuite_property session request"),
    (&["junitxml"], ALWAYS, "record_xml_attribute function request"),
    (&["doctest"], ALWAYS, "doctest_namespace session"),
    (&["cacheprovider"], ALWAYS, "cache function request"),
    (&["logging"], ALWAYS, "caplog function request"),
    (&["subtests"], Version(9, 0), "subtests function request"),
    (&["pytester"], ALWAYS, "LineMatcher function request"),
    (&["pytester"], ALWAYS, "_config_for_test function"),
    (&["pytester"], ALWAYS, "_pytest function request"),
    (&["pytester"], ALWAYS, "_sys_snapshot function"),
    (&["pytester"], ALWAYS, "linecomp function"),
    (&["pytester"], ALWAYS, "pytester function request tmp_path_factory monkeypatch"),
    (&["pytester", "legacypath"], ALWAYS, "testdir function pytester"),
];

/// The fixtures of some of pytest's plugins, for a version whose source is not at hand.
pub(crate) fn fixtures(
    version: Version,
    plugins: &[&str],
    is_on: impl Fn(&str) -> bool,
) -> Vec<Fixture> {
    let present = FIXTURES.iter().filter(|(needed, since, _)| {
        version >= *since && plugins.contains(&needed[0]) && needed.iter().all(|it| is_on(it))
    });
    present.map(|(.., line)| Fixture(line)).collect()
}

pub(crate) fn is_stub(path: &Path) -> bool {
    [STUB, PYTESTER_STUB].iter().any(|it| path.as_os_str() == format!("<{it}>").as_str())
}

/// The version that brought a fixture, if some supported ones lack it.
pub(crate) fn introduction(name: &str) -> Option<Version> {
    let mut late = FIXTURES.iter().filter(|(_, since, _)| *since != ALWAYS);
    late.find(|(.., line)| Fixture(line).name() == name).map(|(_, since, _)| *since)
}
