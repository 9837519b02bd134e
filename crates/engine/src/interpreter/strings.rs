//! Methods and formatting of strings.

use super::operators::TEXT_LIMIT;
use super::{Args, Interpreter, Value, Volatile};
use crate::project::decode::{is_space, lines};
use crate::truth::any;
use crate::{Name, NamePattern};

impl Interpreter<'_> {
    pub(super) fn string_method(&mut self, text: Name, method: &str, args: &Args) -> Value {
        self.known_string_method(&text, method, args).unwrap_or(Value::Opaque)
    }

    fn known_string_method(&mut self, text: &str, method: &str, args: &Args) -> Option<Value> {
        match method {
            "format" => return format(text, args),
            "join" => return self.join_with(text, args.only()?),
            "startswith" | "endswith" => {
                let ends = match args.only()?.clone() {
                    single @ Value::Str(_) => vec![single],
                    Value::Either(_) => return None,
                    several => self.items(several).exact()?,
                };
                let test = |end: &str| {
                    if method == "startswith" { text.starts_with(end) } else { text.ends_with(end) }
                };
                return any(ends.iter().map(|end| Some(test(&end.as_str()?)))).map(Value::Bool);
            }
            _ if args.is_open() => return None,
            _ => {}
        }
        let strings: Vec<&str> =
            args.values().map(|it| it.as_str().map(|it| it.as_str())).collect::<Option<_>>()?;
        let is_in = |set: &'static str| move |it: char| set.contains(it);
        Some(match (method, &strings[..]) {
            ("split", []) => self
                .list(text.split(is_space).filter(|it| !it.is_empty()).map(Value::str).collect()),
            ("split", [separator]) if !separator.is_empty() => {
                self.list(text.split(separator).map(Value::str).collect())
            }
            ("splitlines", []) => self.list(lines(text).map(Value::str).collect()),
            ("lower", []) => Value::str(&text.to_lowercase()),
            ("upper", []) => Value::str(&text.to_uppercase()),
            ("strip", []) => Value::str(text.trim_matches(is_space)),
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

    fn join_with(&mut self, separator: &str, parts: &Value) -> Option<Value> {
        let parts = self.in_order(parts.clone())?;
        if let Some(volatile) = first_volatile(&parts) {
            return Some(volatile.whole());
        }
        let parts: Vec<_> =
            parts.iter().map(|it| it.as_str().map(|it| it.as_str())).collect::<Option<_>>()?;
        let length: usize = parts.iter().map(|part| part.len() + separator.len()).sum();
        (length <= TEXT_LIMIT).then(|| Value::str(&parts.join(separator)))
    }
}

fn first_volatile(parts: &[Value]) -> Option<Volatile> {
    parts.iter().find_map(|it| if let Value::Volatile(it) = it { Some(**it) } else { None })
}

/// Joins the `str` of each part, giving up on the middle once it grows too long.
pub(crate) fn join(parts: &[Value]) -> Value {
    let size = |pattern: NamePattern| match pattern {
        NamePattern::Exact(text) => text.len(),
        NamePattern::Affixes { prefix, suffix } => prefix.len() + suffix.len(),
    };
    let joined = parts.iter().map(Value::text).reduce(|so_far, next| {
        if size(so_far) + size(next) > TEXT_LIMIT { NamePattern::any() } else { so_far.then(next) }
    });
    match (joined, first_volatile(parts)) {
        (Some(text), Some(volatile)) => Volatile { is_scalar: true, text, ..volatile }.value(),
        _ => joined.map_or(Value::str(""), Value::from_pattern),
    }
}

/// `template % values`, for `%s` and `%d`.
pub(super) fn percent(template: &str, values: &[Value]) -> Value {
    let mut pieces = template.split('%');
    let mut parts = vec![Value::str(pieces.next().unwrap_or_default())];
    for (index, piece) in pieces.enumerate() {
        let (Some(rest), Some(value)) = (piece.strip_prefix(['s', 'd']), values.get(index)) else {
            return join(&[parts.swap_remove(0), Value::Opaque]);
        };
        parts.extend([value.clone(), Value::str(rest)]);
    }
    join(&parts)
}

/// `template.format(...)`, of which only the fields without a format are known.
fn format(mut template: &str, args: &Args) -> Option<Value> {
    let (mut parts, mut next) = (Vec::new(), 0..);
    while let Some(at) = template.find(['{', '}']) {
        let (brace, rest) = template[at..].split_at(1);
        if let Some(rest) = rest.strip_prefix(brace) {
            parts.push(Value::str(&template[..=at]));
            template = rest;
            continue;
        }
        let (field, rest) = rest.split_once('}').filter(|(it, _)| !it.contains('{'))?;
        let key = field.split([':', '!', '.', '[']).next().unwrap_or_default();
        let position = if key.is_empty() { next.next() } else { key.parse().ok() };
        let value = args.find(position.unwrap_or(Args::KEYWORD), key).filter(|_| key == field);
        parts.extend([
            Value::str(&template[..at]),
            value.map_or(Value::Opaque, |it| it.value.clone()),
        ]);
        template = rest;
    }
    parts.push(Value::str(template));
    Some(join(&parts))
}
