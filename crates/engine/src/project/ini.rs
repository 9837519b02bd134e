//! INI files, read as pytest's `iniconfig` reads them.

use indexmap::IndexMap;

use super::decode::{is_space, lines};

pub(super) type Section = IndexMap<String, String>;

/// A comment must have a line to itself: after a value, `#` is part of the value.
pub(super) fn parse(text: &str) -> Result<IndexMap<String, Section>, String> {
    let mut sections: IndexMap<String, Section> = IndexMap::new();
    for (index, line) in lines(text).enumerate() {
        let fail = |problem: String| format!("line {}: {problem}", index + 1);
        let line = line.trim_end_matches(is_space);
        if line.is_empty() || trim(line).starts_with(['#', ';']) {
            continue;
        }
        let header = line.split(['#', ';']).next().unwrap_or_default().trim_end_matches(is_space);
        if let Some(name) = header.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            if name.is_empty() {
                return Err(fail("empty section name".into()));
            }
            if sections.insert(name.into(), Section::new()).is_some() {
                return Err(fail(format!("duplicate section `{name}`")));
            }
            continue;
        }
        let Some((_, section)) = sections.last_mut() else {
            return Err(fail("no section header before this line".into()));
        };
        if line.starts_with(|first: char| is_space(first) || first == '[') {
            let Some((_, value)) = section.last_mut() else {
                return Err(fail("an indented line continues no value".into()));
            };
            if !value.is_empty() {
                value.push('\n');
            }
            value.push_str(trim(line));
        } else {
            let Some((key, value)) = line.split_once(['=', ':']) else {
                return Err(fail(format!("expected `name = value`, found `{line}`")));
            };
            if section.insert(trim(key).into(), trim(value).into()).is_some() {
                return Err(fail(format!("duplicate name `{}`", trim(key))));
            }
        }
    }
    Ok(sections)
}

fn trim(text: &str) -> &str {
    text.trim_matches(is_space)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::parse;
    use crate::tests::{assert_agree, jumble, seeds};

    #[test]
    fn values_continue_and_keep_trailing_comments() {
        let sections =
            parse("[pytest] ; x\r\na =\r\n  1 # one\r\n  # no\r\n  2\r\nb: c=d").unwrap();
        assert_eq!(sections["pytest"]["a"], "1 # one\n2");
        assert_eq!(sections["pytest"]["b"], "c=d");
    }

    #[test]
    fn errors_name_the_line() {
        assert_eq!(parse("[a]\nx=1\nx=2").unwrap_err(), "line 3: duplicate name `x`");
    }

    #[test]
    fn reads_as_iniconfig_does() {
        const SCRIPT: &str = "
import iniconfig
def answer(text):
    try:
        sections = iniconfig.IniConfig('', text).sections
    except iniconfig.ParseError:
        return None
    return [[name, list(it.items())] for name, it in sections.items()]";
        const PIECES: [&str; 26] = [
            "\n", "\nk = ", "\nj:", "\n  ", "\n\t", "\n[b]", "\r\n", "\r", "[", "]", "=", ":", "#",
            ";", " ", " ", "a", "é", "\\", "\"", "\x0c", "\x1c", "\x1f", "\u{85}", "\u{a0}",
            "\u{2028}",
        ];
        let text = |mut random: fastrand::Rng| {
            let start = ["", "[a]\n", "[a]\nx=", "[a]\nx=1\n "][random.usize(..4)];
            format!("{start}{}", jumble(&mut random, &PIECES, 9))
        };
        assert_agree(SCRIPT, &seeds(4000).map(text).collect::<Vec<_>>(), |text| {
            json!(parse(text).ok().map(|sections| {
                Vec::from_iter(sections.into_iter().map(|(name, it)| (name, Vec::from_iter(it))))
            }))
        });
    }
}
