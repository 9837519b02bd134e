//! One requirement, as pip, poetry or conda spell it.

use crate::project::version::Version;

pub(super) struct Requirement {
    pub(super) name: String,
    /// The newest version that it allows. A minor version of `u32::MAX` stands for any.
    pub(super) ceiling: Option<Version>,
    /// It holds only for an old Python, or for one cell of a test matrix.
    pub(super) is_exception: bool,
}

/// The spelling by which packages' names are compared.
pub(crate) fn normalised(distribution: &str) -> String {
    distribution.to_lowercase().replace(['_', '.'], "-")
}

impl Requirement {
    /// Reads `name[extra] >=1, <2 ; marker`, or a link that ends in `#egg=name`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.rsplit_once("#egg=").map_or(text, |(_, name)| name).trim();
        let (text, marker) = text.split_once(';').unwrap_or((text, ""));
        let is_in_name = |it: char| it.is_ascii_alphanumeric() || "-_.".contains(it);
        let (name, rest) = text.split_at(text.find(|it| !is_in_name(it)).unwrap_or(text.len()));
        let rest = rest.split_once(']').map_or(rest, |(_, it)| it).trim();
        let is_sound = name.starts_with(|it: char| it.is_ascii_alphanumeric())
            && (rest.is_empty() || rest.starts_with(['<', '>', '=', '~', '!', '(', '@']));
        let is_exception = marker.contains('<') && !marker.contains('>');
        is_sound.then(|| Self { is_exception, ..Self::new(name, rest) })
    }

    pub(super) fn new(name: &str, constraint: &str) -> Self {
        let of_all = |clauses: &str| clauses.split(',').filter_map(ceiling).min();
        let alternatives: Option<Vec<_>> =
            constraint.split('|').filter(|it| !it.is_empty()).map(of_all).collect();
        let ceiling = alternatives.and_then(|it| it.into_iter().max());
        Self { name: normalised(name), ceiling, is_exception: false }
    }
}

fn ceiling(clause: &str) -> Option<Version> {
    let clause = clause.trim_matches(['(', ')', ' ', '\t']);
    let (operator, version) = clause.split_at(clause.find(|it: char| it.is_ascii_digit())?);
    let number = |part: &str| part.split(|it: char| !it.is_ascii_digit()).next()?.parse().ok();
    let numbers: Vec<u32> = version.split('.').map_while(number).take(3).collect();
    let any_of = |major| Version(major, u32::MAX);
    Some(match (operator.trim(), &numbers[..]) {
        ("<", &[major] | &[major, 0] | &[major, 0, 0]) => any_of(major.checked_sub(1)?),
        ("<", &[major, minor] | &[major, minor, 0]) => Version(major, minor - 1),
        ("^", &[0, minor, ..]) => Version(0, minor),
        ("^", &[major, ..]) | ("~=", &[major, _]) | ("~" | "=", &[major]) => any_of(major),
        ("==" | "", &[major]) if version.contains('*') => any_of(major),
        ("==" | "<=" | "", &[major]) => Version(major, 0),
        ("==" | "===" | "=" | "" | "<" | "<=" | "~=" | "~", &[major, minor, ..]) => {
            Version(major, minor)
        }
        _ => return None,
    })
}
