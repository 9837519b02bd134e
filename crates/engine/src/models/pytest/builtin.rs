//! pytest's own plugins.

/// Those that are on by default and define fixtures, in the order in which pytest loads them.
pub(crate) const WITH_FIXTURES: [&str; 11] = [
    "fixtures",
    "capture",
    "legacypath",
    "tmpdir",
    "monkeypatch",
    "recwarn",
    "junitxml",
    "doctest",
    "cacheprovider",
    "logging",
    "subtests",
];

const OTHERS: &str = "assertion debugging faulthandler freeze_support helpconfig main mark pastebin \
    pytester pytester_assertions python python_path reports runner setuponly setupplan skipping \
    stepwise terminal terminalprogress threadexception unittest unraisableexception warnings";

pub(crate) fn is_plugin(name: &str) -> bool {
    WITH_FIXTURES.contains(&name) || OTHERS.split(' ').any(|other| other == name)
}
