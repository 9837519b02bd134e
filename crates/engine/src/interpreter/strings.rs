//! Methods and formatting of strings.

use super::operators::TEXT_LIMIT;
use super::{Args, Interpreter, Value};
use crate::names::name;
use crate::truth::any;
use crate::{Name, NamePattern};

impl Interpreter<'_> {
    pub(super) fn string_method(&mut self, text: Name, method: &str, args: &Args) -> Value {
        self.known_string_method(&text, method, args).unwrap_or(Value::Opaque)
    }

    fn known_string_method(&mut self, text: &str, method: &str, args: &Args) -> Option<Value> {
        match method {
            "format" => return Some(format(text, args)),
            "join" => {
                let parts = self.items(args.first()).exact()?;
                let parts: Vec<_> = parts
                    .iter()
                    .map(|it| it.as_str().map(|it| it.as_str()))
                    .collect::<Option<_>>()?;
                let length: usize = parts.iter().map(|part| part.len() + text.len()).sum();
                return (length <= TEXT_LIMIT).then(|| Value::str(&parts.join(text)));
            }
            "startswith" | "endswith" => {
                let ends = match args.first() {
                    single @ Value::Str(_) => vec![single],
                    several => self.items(several).exact()?,
                };
                let test = |end: &str| {
                    if method == "startswith" { text.starts_with(end) } else { text.ends_with(end) }
                };
                return any(ends.iter().map(|end| Some(test(&end.as_str()?)))).map(Value::Bool);
            }
            _ => {}
        }
        let strings: Vec<&str> =
            args.values().map(|it| it.as_str().map(|it| it.as_str())).collect::<Option<_>>()?;
        let is_in = |set: &'static str| move |it: char| set.contains(it);
        Some(match (method, &strings[..]) {
            ("split", []) => self.list(text.split_whitespace().map(Value::str).collect()),
            ("split", [separator]) if !separator.is_empty() => {
                self.list(text.split(separator).map(Value::str).collect())
            }
            ("splitlines", []) => self.list(text.lines().map(Value::str).collect()),
            ("lower", []) => Value::str(&text.to_lowercase()),
            ("upper", []) => Value::str(&text.to_uppercase()),
            ("strip", []) => Value::str(text.trim()),
            ("strip", [set]) => Value::str(text.trim_matches(is_in(set))),
            ("lstrip", [set]) => Value::str(text.trim_start_matches(is_in(set))),
            ("rstrip", [set]) => Value::str(text.trim_end_matches(is_in(set))),
            ("removeprefix", [end]) => Value::str(text.strip_prefix(end).unwrap_or(text)),
            ("removesuffix", [end]) => Value::str(text.strip_suffix(end).unwrap_or(text)),
            ("replace", [old, new])
                if text.len() * new.len() <= TEXT_LIMIT * 16 && text.len() <= TEXT_LIMIT =>
            {
                Value::str(&text.replace(old, new))
            }
            _ => return None,
        })
    }
}

/// Joins the parts of a string, giving up on its middle once it grows too long.
pub(super) fn join(parts: impl IntoIterator<Item = NamePattern>) -> Value {
    let size = |pattern: NamePattern| match pattern {
        NamePattern::Exact(text) => text.len(),
        NamePattern::Affixes { prefix, suffix } => prefix.len() + suffix.len(),
    };
    let joined =
        parts.into_iter().reduce(|so_far, next| match size(so_far) + size(next) > TEXT_LIMIT {
            true => NamePattern::any(),
            false => so_far.then(next),
        });
    joined.map_or(Value::str(""), Value::from_pattern)
}

/// `template % values`, for `%s` and `%d`.
pub(super) fn percent(template: &str, values: &[Value]) -> Value {
    let mut pieces = template.split('%');
    let mut parts = vec![NamePattern::Exact(name(pieces.next().unwrap_or_default()))];
    for (index, piece) in pieces.enumerate() {
        let (Some(rest), Some(value)) = (piece.strip_prefix(['s', 'd']), values.get(index)) else {
            return join([parts[0], NamePattern::any()]);
        };
        parts.extend([value.text(), NamePattern::Exact(name(rest))]);
    }
    join(parts)
}

/// `template.format(...)`, for fields without a format.
fn format(template: &str, args: &Args) -> Value {
    let mut pieces = template.split('{');
    let mut parts = vec![NamePattern::Exact(name(pieces.next().unwrap_or_default()))];
    for (index, piece) in pieces.enumerate() {
        let Some((field, rest)) = piece.split_once('}') else { return Value::Opaque };
        let position =
            if field.is_empty() { index } else { field.parse().unwrap_or(Args::KEYWORD) };
        let value = args.find(position, field).map_or(NamePattern::any(), |arg| arg.value.text());
        parts.extend([value, NamePattern::Exact(name(rest))]);
    }
    join(parts)
}
