//! Partly known names, and the search for near misses.

use crate::Name;

pub(crate) fn name(text: &str) -> Name {
    text.into()
}

/// A name of which all, part or nothing is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NamePattern {
    Exact(Name),
    Affixes { prefix: Name, suffix: Name },
}

impl NamePattern {
    pub(crate) fn any() -> Self {
        Self::Affixes { prefix: Name::default(), suffix: Name::default() }
    }

    pub(crate) fn exact(self) -> Option<Name> {
        if let Self::Exact(name) = self { Some(name) } else { None }
    }

    pub(crate) fn matches(self, candidate: Name) -> bool {
        match self {
            Self::Exact(exact) => exact == candidate,
            Self::Affixes { prefix, suffix } => candidate
                .strip_prefix(prefix.as_str())
                .is_some_and(|rest| rest.ends_with(suffix.as_str())),
        }
    }

    /// The pattern of two strings joined.
    pub(crate) fn then(self, next: Self) -> Self {
        let join = |left: Name, right: Name| name(&format!("{left}{right}"));
        match (self, next) {
            (Self::Exact(left), Self::Exact(right)) => Self::Exact(join(left, right)),
            (Self::Exact(left), Self::Affixes { prefix, suffix }) => {
                Self::Affixes { prefix: join(left, prefix), suffix }
            }
            (Self::Affixes { prefix, suffix }, Self::Exact(right)) => {
                Self::Affixes { prefix, suffix: join(suffix, right) }
            }
            (Self::Affixes { prefix, .. }, Self::Affixes { suffix, .. }) => {
                Self::Affixes { prefix, suffix }
            }
        }
    }
}

/// The candidate that `word` most likely misspells, if any is close enough.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word_lower = word.to_lowercase();
    let allowed = ((word.chars().count() + 1) / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != word && candidate.len().abs_diff(word.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&word_lower, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed && *distance < word.len())
        .min()
        .map(|(_, candidate)| candidate)
}

/// Whether a path or dotted name has a word such as `tests`, `conftest` or `fixtures`.
pub(crate) fn speaks_of_tests(text: &str) -> bool {
    let is_about_tests = |word: &str| {
        word.starts_with("test")
            || word.trim_end_matches('s').ends_with("test")
            || word.starts_with("pytest")
    };
    text.contains("fixture")
        || (text.contains("test") && text.split(|it: char| !it.is_alphabetic()).any(is_about_tests))
}

/// "1 test", "2 tests"
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "unknown KIND `word`", with the nearest of `known` or else all of them.
pub(crate) fn unknown_word(kind: &str, word: &str, known: &[&str]) -> String {
    let extends = || known.iter().copied().find(|it| word.len() > 3 && it.contains(word));
    match nearest(word, known.iter().copied()).or_else(extends) {
        Some(near) => format!("unknown {kind} `{word}`; did you mean `{near}`?"),
        None => format!("unknown {kind} `{word}`; expected one of: {}", known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearest_takes_typos_and_leaves_other_words() {
        assert_eq!(nearest("clinet", ["cart", "client"]), Some("client"));
        assert_eq!(nearest("DB", ["db"]), Some("db"));
        assert_eq!(nearest("invoice", ["client"]), None);
        assert_eq!(nearest("a", ["b"]), None);
    }

    #[test]
    fn affixes_do_not_overlap() {
        let pattern = NamePattern::Affixes { prefix: name("ab"), suffix: name("bc") };
        assert!(pattern.matches(name("abbc")));
        assert!(!pattern.matches(name("abc")));
    }
}
