//! Python's `fnmatch` and `glob`, whose rules differ from those of Rust's crates.

use std::path::{Component, Path, PathBuf};

use super::files::{Files, Kind};

pub(crate) fn has_wildcard(pattern: &str) -> bool {
    pattern.bytes().any(|it| matches!(it, b'*' | b'?' | b'['))
}

/// `*` crosses directory separators, and a `[` that is never closed stands for itself.
pub(crate) fn fnmatch(pattern: &str, text: &str) -> bool {
    let (mut pattern, mut text) = (pattern, text);
    let mut last_star = None;
    loop {
        if let Some(rest) = pattern.strip_prefix('*') {
            pattern = rest;
            last_star = Some((pattern, text));
            continue;
        }
        let Some(next) = text.chars().next() else { return pattern.is_empty() };
        if let Some(rest) = match_one(pattern, next) {
            (pattern, text) = (rest, &text[next.len_utf8()..]);
        } else if let Some((after_star, skipped)) = last_star {
            let mut remaining = skipped.chars();
            remaining.next();
            (pattern, text) = (after_star, remaining.as_str());
            last_star = Some((pattern, text));
        } else {
            return false;
        }
    }
}

/// The rest of the pattern, if its first element accepts `candidate`.
fn match_one(pattern: &str, candidate: char) -> Option<&str> {
    let mut chars = pattern.chars();
    let first = chars.next()?;
    let rest = chars.as_str();
    if first == '[' {
        let body = rest.strip_prefix('!').unwrap_or(rest);
        if let Some((end, _)) = body.char_indices().skip(1).find(|(_, it)| *it == ']') {
            let negated = body.len() < rest.len();
            return (in_class(&body[..end], candidate) != negated).then(|| &body[end + 1..]);
        }
    }
    let same = if cfg!(windows) { fold(first) == fold(candidate) } else { first == candidate };
    (first == '?' || same).then_some(rest)
}

fn fold(character: char) -> char {
    if character == '\\' { '/' } else { character.to_ascii_lowercase() }
}

fn in_class(class: &str, candidate: char) -> bool {
    let members: Vec<char> = class.chars().collect();
    let mut rest = members.as_slice();
    loop {
        rest = match rest {
            [low, '-', high, ..] if (*low..=*high).contains(&candidate) => return true,
            [_, '-', _, tail @ ..] => tail,
            [single, ..] if *single == candidate => return true,
            [_, tail @ ..] => tail,
            [] => return false,
        }
    }
}

/// pytest's rule for `python_files` and `norecursedirs`: a pattern with a separator is matched
/// against the end of the path, any other against the name.
pub(crate) fn path_matches(pattern: &str, path: &Path) -> bool {
    if !pattern.contains(std::path::is_separator) {
        return fnmatch(pattern, &path.file_name().unwrap_or_default().to_string_lossy());
    }
    let anchor = if Path::new(pattern).is_absolute() { "" } else { "*/" };
    fnmatch(&format!("{anchor}{pattern}"), &path.to_string_lossy())
}

/// The existing paths that `pattern` names below `base`, sorted. `**` spans directories.
pub(crate) fn expand(files: &Files, base: &Path, pattern: &str) -> Vec<PathBuf> {
    let mut found = vec![base.to_path_buf()];
    for component in Path::new(pattern).components().filter(|it| *it != Component::CurDir) {
        let part = component.as_os_str().to_string_lossy();
        let mut next = Vec::new();
        for directory in &found {
            if part == "**" {
                descend(files, directory.clone(), &mut next);
            } else if has_wildcard(&part) {
                for entry in files.list(directory).entries() {
                    let name = entry.name.to_string_lossy();
                    if fnmatch(&part, &name) && (part.starts_with('.') || !name.starts_with('.')) {
                        next.push(directory.join(&entry.name));
                    }
                }
            } else {
                next.push(directory.join(component));
            }
        }
        found = next;
    }
    found.retain(|path| files.system.kind(path).is_some());
    found.sort();
    found
}

fn descend(files: &Files, directory: PathBuf, found: &mut Vec<PathBuf>) {
    for entry in files.list(&directory).entries() {
        let hidden = entry.name.as_encoded_bytes().starts_with(b".");
        if entry.kind == Kind::Directory && !entry.is_link && !hidden {
            descend(files, directory.join(&entry.name), found);
        }
    }
    found.push(directory);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{assert_agree, jumble, seeds};

    #[test]
    fn matches_as_python_does() {
        for (pattern, text, expected) in [
            ("test_*.py", "test_é.py", true),
            ("*_manual.py", "a/b/x_manual.py", true),
            ("[!a-c]?", "dx", true),
            ("[!a-c]?", "bx", false),
            ("[]]", "]", true),
            ("a[", "a[", true),
            ("{arch}", "{arch}", true),
            ("*a*b", "aab_", false),
        ] {
            assert_eq!(fnmatch(pattern, text), expected, "{pattern} on {text}");
        }
    }

    #[test]
    fn matches_as_fnmatch_does() {
        const SCRIPT: &str = "
import fnmatch
def answer(pair):
    return fnmatch.fnmatch(pair[1], pair[0]) or None";
        const LETTERS: [&str; 14] =
            ["a", "a", "b", "c", "é", "-", "-", "!", "^", "]", "[", "/", "\\", "\n"];
        let pair = |mut random: fastrand::Rng| {
            let part = |_| match random.u8(..6) {
                0 | 1 => "*".into(),
                2 => "?".into(),
                3 => jumble(&mut random, &LETTERS, 2),
                _ => format!("[{}]", jumble(&mut random, &LETTERS, 6)),
            };
            let parts: Vec<String> = (0..3).map(part).collect();
            (parts[..random.usize(1..=3)].concat(), jumble(&mut random, &LETTERS, 3))
        };
        assert_agree(SCRIPT, &seeds(6000).map(pair).collect::<Vec<_>>(), |(pattern, text)| {
            fnmatch(pattern, text).then_some(true).into()
        });
    }
}
