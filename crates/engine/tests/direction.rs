//! Each folder of the engine uses only those below it.

use std::fs;
use std::path::{Path, PathBuf};

/// Each room, with all that it may use.
const ROOMS: [(&str, &[&str]); 9] = [
    ("facts", &[]),
    ("project", &["facts"]),
    ("interpreter", &["facts", "project"]),
    ("suite", &["facts", "project", "interpreter"]),
    ("models", &["facts", "project", "interpreter", "suite"]),
    ("collect", &["facts", "project", "interpreter", "suite", "models"]),
    ("edits", &["facts", "project", "interpreter", "suite", "models", "collect"]),
    ("rules", &["facts", "project", "suite"]),
    ("workspace", &["project"]),
];

/// All that a suite takes from the interpreter. None of it can hold a value.
const PLAIN_DATA: [&str; 7] =
    ["Flaw", "FlawKind", "Group", "LazyFixture", "Opening", "Reason", "Runner"];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn entries(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(directory).expect("a source folder").flatten().map(|it| it.path())
}

/// The code below a folder, without comments and tests.
fn code(directory: &Path) -> Vec<(PathBuf, String)> {
    let mut found = Vec::new();
    for path in entries(directory).filter(|it| it.file_stem().is_some_and(|it| it != "tests")) {
        if path.is_dir() {
            found.extend(code(&path));
        } else if path.extension().is_some_and(|it| it == "rs") {
            let text = fs::read_to_string(&path).expect("a source file");
            let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
            let lines = before_tests.lines().filter(|it| !it.trim_start().starts_with("//"));
            found.push((path, lines.collect::<Vec<_>>().join("\n")));
        }
    }
    found
}

/// The names that follow a prefix of paths, also in a list such as `crate::{a, b::c}`.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let first_word = |path: &'a str| {
        path.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next()
    };
    let paths = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').take(1).flat_map(|it| it.split(',')).collect(),
        None => vec![rest],
    });
    paths.filter_map(first_word).filter(|it| !it.is_empty()).collect()
}

fn is_room(name: &str) -> bool {
    ROOMS.iter().any(|(room, _)| *room == name)
}

#[test]
fn a_room_uses_only_those_below_it() {
    for (room, allowed) in ROOMS {
        for (path, code) in code(&source().join(room)) {
            let depth = path.strip_prefix(source()).unwrap().iter().count()
                - usize::from(path.ends_with("mod.rs"));
            let used =
                ["crate::", &"super::".repeat(depth)].map(|it| names_after(&code, it)).concat();
            for other in used.into_iter().filter(|it| is_room(it) && *it != room) {
                assert!(allowed.contains(&other), "{} uses `{other}`", path.display());
            }
        }
    }
}

#[test]
fn every_folder_is_a_room() {
    for path in entries(&source()).filter(|it| it.is_dir()) {
        assert!(is_room(&path.file_name().unwrap().to_string_lossy()), "{}", path.display());
    }
}

#[test]
fn a_suite_holds_no_value_of_the_interpreter() {
    for (path, code) in code(&source().join("suite")) {
        for name in names_after(&code, "interpreter::") {
            assert!(PLAIN_DATA.contains(&name), "{} uses `{name}`", path.display());
        }
    }
}
