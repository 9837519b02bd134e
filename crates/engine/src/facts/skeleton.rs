//! A library's text without the bodies of its functions. Few of them are ever called, and parsing
//! them would be most of the cost of reading the file.

use std::sync::{LazyLock, OnceLock};

use memchr::memmem::Finder;
use ruff_python_parser::parse_module;
use ruff_text_size::{TextRange, TextSize};

use super::{Block, Code, FunctionCode, Unreadable, limits, lower};
use crate::Name;

/// A body with one of these has facts that are wanted without a call.
const WORDS: [&str; 9] = [
    "yield",
    "skip",
    "xfail",
    "Skip",
    "fixture",
    "funcargs",
    "parsefactories",
    "register",
    "import_plugin",
];

/// A shorter body costs no more to parse than to put off.
const LEAST_LENGTH: usize = 60;

/// The body of a function, which is parsed when it is first called.
pub(crate) struct Deferred {
    /// From the start of its first line.
    lines: TextRange,
    class_name: Option<Name>,
    statements: OnceLock<Option<Block>>,
}

impl Deferred {
    pub(super) fn new(lines: TextRange, class_name: Option<Name>) -> Self {
        Self { lines, class_name, statements: OnceLock::new() }
    }

    fn parse(&self, text: &str) -> Option<Block> {
        const HEAD: &str = "def f():#";
        // The padding keeps every span as it is in the file.
        let padding = " ".repeat(usize::from(self.lines.start()).checked_sub(HEAD.len() + 1)?);
        let alone =
            [HEAD, &padding, "\n", text.get(std::ops::Range::<usize>::from(self.lines))?].concat();
        let parsed = parse_module(&alone).ok()?;
        lower::body(&parsed.suite().first()?.as_function_def_stmt()?.body, self.class_name)
    }
}

impl FunctionCode {
    /// `None` if it is never followed. `text` gives that of its file.
    pub(crate) fn body_to_follow<'t>(&self, text: impl FnOnce() -> &'t str) -> Option<&Block> {
        match &self.deferred {
            Some(deferred) => deferred.statements.get_or_init(|| deferred.parse(text())).as_ref(),
            None => self.statements.as_ref(),
        }
    }
}

/// As [`super::extract`], but a syntax error in a body may go unnoticed.
pub(crate) fn extract_library(text: &str) -> Result<Code, Unreadable> {
    limits::check_if_large(text)?;
    let bodies = bodies_to_defer(text);
    let mut bytes = text.as_bytes().to_vec();
    for body in &bodies {
        let lines = &mut bytes[std::ops::Range::<usize>::from(*body)];
        let indentation = lines.iter().take_while(|it| it.is_ascii_whitespace()).count();
        lines[indentation..].fill(b' ');
        lines[indentation..indentation + 2].copy_from_slice(b"0#");
    }
    match String::from_utf8(bytes).ok().and_then(|it| parse_module(&it).ok()) {
        Some(parsed) => lower::module(parsed.suite(), &bodies),
        None => super::extract(text),
    }
}

/// A logical line that holds code.
struct Line {
    start: usize,
    indentation: usize,
    end: usize,
}

/// In order, and none within another.
fn bodies_to_defer(text: &str) -> Vec<TextRange> {
    static FINDERS: LazyLock<[Finder; WORDS.len()]> = LazyLock::new(|| WORDS.map(Finder::new));
    let Some(lines) = logical_lines(text.as_bytes()) else { return Vec::new() };
    let code = |line: &Line| &text[line.start + line.indentation..line.end];
    let (mut found, mut rest, mut is_fixture) = (Vec::new(), &lines[..], false);
    while let Some((head, after)) = rest.split_first() {
        rest = after;
        if code(head).starts_with('@') {
            is_fixture |= code(head).contains("fixture") || code(head).contains("hookimpl");
            continue;
        }
        let is_wanted = std::mem::take(&mut is_fixture);
        let Some(name) = code(head).trim_start_matches("async ").strip_prefix("def ") else {
            continue;
        };
        let body;
        (body, rest) =
            after.split_at(after.iter().take_while(|it| it.indentation > head.indentation).count());
        let (Some(first), Some(last)) = (body.first(), body.last()) else { continue };
        let bytes = &text.as_bytes()[first.start..last.end];
        if !is_wanted
            && !["pytest_", "test"].iter().any(|it| name.starts_with(it))
            && bytes.len() > first.indentation + LEAST_LENGTH
            && !code(head).contains("request")
            && FINDERS.iter().all(|it| it.find(bytes).is_none())
        {
            found.push(TextRange::new(
                TextSize::new(first.start as u32),
                TextSize::new(last.end as u32),
            ));
        }
    }
    found
}

/// `None` for a text with a form that is rare and easy to get wrong, such as indenting by tabs.
fn logical_lines(text: &[u8]) -> Option<Vec<Line>> {
    let (mut lines, mut at) = (Vec::new(), 0);
    while at < text.len() {
        let start = at;
        at += text[at..].iter().take_while(|it| **it == b' ').count();
        let indentation = at - start;
        let holds_code = match text.get(at) {
            Some(b'\t' | b'\x0c' | b'\\') => return None,
            first => !matches!(first, None | Some(b'#' | b'\r' | b'\n')),
        };
        at = end_of_line(text, at)?;
        lines.extend(holds_code.then_some(Line { start, indentation, end: at }));
        at += 1;
    }
    Some(lines)
}

fn end_of_line(text: &[u8], mut at: usize) -> Option<usize> {
    let mut depth = 0usize;
    while let Some(&byte) = text.get(at) {
        at += 1;
        match byte {
            b'\n' if depth == 0 => return Some(at - 1),
            b'\r' if text.get(at) != Some(&b'\n') => return None,
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.checked_sub(1)?,
            b'\\' => at += 1 + usize::from(text.get(at) == Some(&b'\r')),
            b'#' => at += memchr::memchr2(b'\n', b'\r', &text[at..]).unwrap_or(text.len() - at),
            b'"' | b'\'' => at = end_of_string(text, at - 1)?,
            _ => {}
        }
    }
    (depth == 0).then_some(text.len())
}

/// An f-string that nests its own quotes is taken for several strings. Its braces then do not pair.
fn end_of_string(text: &[u8], start: usize) -> Option<usize> {
    let quote = text[start];
    let width = if text[start..].starts_with(&[quote; 3]) { 3 } else { 1 };
    let mut at = start + width;
    loop {
        at += memchr::memchr2(quote, b'\\', text.get(at..)?)?;
        if text[at] == b'\\' {
            at += 2;
        } else if text[at..].starts_with(&[quote; 3][..width]) {
            break;
        } else {
            at += 1;
        }
    }
    let is_formatted = text[start.saturating_sub(2)..start].iter().any(|it| b"fFtT".contains(it));
    let count = |brace| text[start..at].iter().filter(|it| **it == brace).count();
    (!is_formatted || count(b'{') == count(b'}')).then_some(at + width)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::facts::Statement;

    const FILLER: &str = "numbers = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]";

    fn deferred(text: &str) -> Vec<&str> {
        bodies_to_defer(text).into_iter().map(|it| text[it].trim()).collect()
    }

    #[test]
    fn a_body_ends_where_the_indentation_of_code_does() {
        let body =
            format!("{FILLER}\n    s = '''\ndef no():\n'''\n# (\n    return (1,\n2) + \\\n3");
        let text = format!("def f(\n    a,\n):\n    {body}\n\nx = 1\n");
        assert_eq!(deferred(&text), [body]);
    }

    #[test]
    fn what_pytest_may_look_at_is_parsed_at_once() {
        for head in [
            "@pytest.fixture\n@other\ndef f():",
            "def pytest_configure():",
            "def f():\n    yield",
            "def f(request):",
        ] {
            assert_eq!(deferred(&format!("{head}\n    {FILLER}\n")), [""; 0], "{head}");
        }
        assert_eq!(deferred(&format!("def f():\n    {FILLER}; f'{{a['(']}}'\n")), [""; 0]);
    }

    #[test]
    fn a_deferred_body_has_the_spans_and_names_of_the_file() {
        let text = format!(
            "class C:\r\n  def f(self):\r\n    {FILLER} # é\r\n    return __x\r\ny = 1\r\n"
        );
        let code = extract_library(&text).ok().unwrap();
        let [Statement::Class(class), Statement::Assign { .. }] = &code.statements[..] else {
            panic!()
        };
        let [Statement::Function(function)] = &class.statements[..] else { panic!() };
        assert!(function.deferred.is_some());
        let Some([_, Statement::Return(crate::facts::Expr::Name(name, span))]) =
            function.body_to_follow(|| &text).map(|it| &it[..])
        else {
            panic!()
        };
        assert_eq!((name.as_str(), &text[*span]), ("_C__x", "__x"));
    }
}
