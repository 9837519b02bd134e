//! INI files, read as pytest's `iniconfig` reads them.

use indexmap::IndexMap;

pub(super) type Section = IndexMap<String, String>;

/// A comment must have a line to itself: after a value, `#` is part of the value.
pub(super) fn parse(text: &str) -> Result<IndexMap<String, Section>, String> {
    let mut sections: IndexMap<String, Section> = IndexMap::new();
    for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let fail = |problem: String| format!("line {}: {problem}", index + 1);
        let line = line.trim_end();
        if line.is_empty() || line.trim_start().starts_with(['#', ';']) {
            continue;
        }
        let header = line.split(['#', ';']).next().unwrap_or_default().trim_end();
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
        if line.starts_with(|first: char| first.is_whitespace() || first == '[') {
            let Some((_, value)) = section.last_mut() else {
                return Err(fail("an indented line continues no value".into()));
            };
            if !value.is_empty() {
                value.push('\n');
            }
            value.push_str(line.trim_start());
        } else {
            let Some((key, value)) = line.split_once(['=', ':']) else {
                return Err(fail(format!("expected `name = value`, found `{line}`")));
            };
            if section.insert(key.trim().into(), value.trim().into()).is_some() {
                return Err(fail(format!("duplicate name `{}`", key.trim())));
            }
        }
    }
    Ok(sections)
}

#[cfg(test)]
mod tests {
    use super::parse;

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
}
