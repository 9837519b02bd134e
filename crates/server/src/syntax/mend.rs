//! Makes a half-typed file parse, so that the engine need never know of a broken tree.
//!
//! A line is kept, lengthened or replaced, and none is added before the end. So what is kept has
//! the same line and column in both texts.

use ruff_python_parser::parse_module;

use super::is_word;
use super::lines::{Open, block_end, has_code, indentation, statement_starts};

/// Each round mends one statement, and parses the file once.
const ROUNDS: usize = 32;

/// How many lines back from an error a statement may be taken to end.
const ENDS_TRIED: usize = 40;

const BLOCK_WORDS: [&str; 14] = [
    "async", "case", "class", "def", "elif", "else", "except", "finally", "for", "if", "match",
    "try", "while", "with",
];

/// `None` if the text is too broken, or not at all.
pub(crate) fn mend(text: &str) -> Option<String> {
    let mut lines: Vec<String> =
        text.replace("\r\n", "\n").split(['\n', '\r']).map(Into::into).collect();
    for round in 0..ROUNDS {
        let text = lines.join("\n");
        let Err(error) = parse_module(&text) else { return (round > 0).then_some(text) };
        let before = &text.as_bytes()[..error.location.start().to_usize().min(text.len())];
        let line = before.iter().filter(|it| **it == b'\n').count();
        Draft { lines: &mut lines, error: line }.mend()?;
    }
    None
}

struct Draft<'a> {
    lines: &'a mut Vec<String>,
    /// The line of the first error.
    error: usize,
}

impl Draft<'_> {
    fn mend(&mut self) -> Option<()> {
        let mut starts = statement_starts(self.lines, self.error);
        // An open `{` in an f-string carries the parser past the end of its line.
        if let Some(at) = starts.iter().position(|it| self.has_open_string(*it)) {
            starts.truncate(at + 1);
        }
        let start = starts.pop()?;
        // The parser misses a block or a `def` only when it meets the next statement.
        let is_mended = starts.pop().is_some_and(|previous| self.finish(previous))
            || self.finish(start)
            || self.separate(start)
            || self.cut_short(start)
            || self.end_try(start);
        if !is_mended {
            self.give_up(start);
        }
        Some(())
    }

    /// Gives a sound header the body that it lacks, or a decorator its function.
    fn finish(&mut self, start: usize) -> bool {
        let Some(end) = self.end_of(start).filter(|end| is_sound(&self.lines[start..=*end])) else {
            return false;
        };
        let (code, _) = self.code(start, end);
        if code.ends_with(':') && !self.has_block(start, end) {
            self.lines[end] = format!("{code} ...");
            return true;
        }
        let next = self.lines[end + 1..].iter().find(|it| has_code(it));
        let is_decorated = |line: &String| {
            indentation(line) == indentation(&self.lines[start])
                && ["@", "def", "async", "class"].iter().any(|it| line.trim_start().starts_with(it))
        };
        if !self.lines[start].trim_start().starts_with('@') || next.is_some_and(is_decorated) {
            return false;
        }
        let function = format!("{}def _(): ...", indentation(&self.lines[start]));
        match self.lines.get_mut(end + 1) {
            None => self.lines.push(function),
            Some(line) if !has_code(line) => *line = function,
            Some(_) => self.lines[start..=end].fill(String::new()),
        }
        true
    }

    /// Adds the comma that a new line in the middle of a list lacks, or else leaves the line out.
    fn separate(&mut self, start: usize) -> bool {
        let Some(end) = self.end_of(start).filter(|end| *end > start) else { return false };
        if is_sound(&self.lines[start..=end]) {
            return false;
        }
        let here = self.error.min(end);
        let before = (start..here).rfind(|it| has_code(&self.lines[*it])).unwrap_or(start);
        let with_comma = |line: usize| {
            let (code, open) = self.code(start, line);
            (line, format!("{code}{},", open.closing_quote()))
        };
        let left_out =
            [here, before].into_iter().filter(|it| *it > start).map(|it| (it, String::new()));
        let mut options = [with_comma(before), with_comma(here)].into_iter().chain(left_out);
        let found = options.find(|(line, text)| self.is_sound_with(start, end, *line, text));
        found.map(|(line, text)| self.lines[line] = text).is_some()
    }

    /// Ends the statement at the last line where that makes it sound.
    fn cut_short(&mut self, start: usize) -> bool {
        let last = block_end(self.lines, start).min(self.end_of(start).unwrap_or(usize::MAX));
        let last = last.min(self.error.max(start));
        let ends = (start..=last).rev().filter(|it| has_code(&self.lines[*it])).take(ENDS_TRIED);
        for end in ends.collect::<Vec<_>>() {
            let (code, open) = self.code(start, end);
            let (quote, brackets) = (open.closing_quote(), open.closing_brackets());
            let colon = if self.has_block(start, end) { ":" } else { ": ..." };
            let endings =
                ["", colon].into_iter().flat_map(|colon| ["", " _", "()"].map(|it| (it, colon)));
            let mut options =
                endings.map(|(filler, colon)| format!("{code}{quote}{filler}{brackets}{colon}"));
            match options.find(|it| self.is_sound_with(start, end, end, it)) {
                // The fault lies in where it stands.
                Some(line) if line == code && self.end_of(start) == Some(end) => return false,
                Some(line) => {
                    self.lines[end] = line;
                    return true;
                }
                None => {}
            }
        }
        false
    }

    /// Turns a `try` that has no handler yet into a plain block.
    fn end_try(&mut self, start: usize) -> bool {
        let is_unhandled = |line: &usize| {
            let next =
                self.lines[block_end(self.lines, *line) + 1..].iter().find(|it| has_code(it));
            let is_handler = |it: &String| {
                matches!(first_word(it), "except" | "finally")
                    && indentation(it) == indentation(&self.lines[*line])
            };
            first_word(&self.lines[*line]) == "try" && !next.is_some_and(is_handler)
        };
        let found = statement_starts(self.lines, start).into_iter().rfind(is_unhandled);
        found.map(|line| self.lines[line] = self.lines[line].replacen("try", "if 1", 1)).is_some()
    }

    /// Of a function or class the name and the body stay; of anything else, nothing.
    fn give_up(&mut self, start: usize) {
        let (line, block_end) = (self.lines[start].clone(), block_end(self.lines, start));
        let end = self.end_of(start).filter(|it| *it <= block_end).unwrap_or(start);
        let head = line.split(['(', ':', '[']).next().unwrap_or_default().trim_end();
        let colon = if self.has_block(start, end) { ":" } else { ": ..." };
        let header = format!("{head}(){colon}");
        let is_definition = matches!(first_word(head), "def" | "async" | "class");
        if is_definition && header != line && is_sound(std::slice::from_ref(&header)) {
            self.lines[start..=end].fill(String::new());
            self.lines[start] = header;
        } else {
            self.lines[start..=block_end].fill(String::new());
        }
    }

    /// The line where the statement's brackets and strings are all closed.
    fn end_of(&self, start: usize) -> Option<usize> {
        let mut open = Open::default();
        (start..self.lines.len()).find(|it| {
            open.feed(&self.lines[*it]);
            !open.goes_on()
        })
    }

    /// Line `end` of a statement without its comment, and what is open there.
    fn code(&self, start: usize, end: usize) -> (String, Open) {
        let mut open = Open::default();
        let code = self.lines[start..=end].iter().fold("", |_, line| open.feed(line));
        // A space before the cursor in a string is part of what is being typed.
        (if open.closing_quote().is_empty() { code.trim_end() } else { code }.into(), open)
    }

    fn has_open_string(&self, start: usize) -> bool {
        self.end_of(start).is_some_and(|end| {
            !self.code(start, end).1.closing_quote().is_empty()
                && !is_sound(&self.lines[start..=end])
        })
    }

    fn has_block(&self, start: usize, end: usize) -> bool {
        let next = self.lines[end + 1..].iter().find(|it| has_code(it));
        next.is_some_and(|it| indentation(it).len() > indentation(&self.lines[start]).len())
    }

    fn is_sound_with(&self, start: usize, end: usize, line: usize, text: &str) -> bool {
        let mut statement = self.lines[start..=end].to_vec();
        statement[line - start] = text.into();
        is_sound(&statement)
    }
}

fn first_word(line: &str) -> &str {
    line.trim_start().split(|it| !is_word(it)).next().unwrap_or_default()
}

/// Whether one statement or header parses, given what it needs around it.
fn is_sound(statement: &[String]) -> bool {
    let code = statement.join("\n");
    let (code, word) = (code.trim_start(), first_word(&code));
    let before = match word {
        "elif" | "else" => "if _: ...\n",
        "except" | "finally" => "try: ...\n",
        _ => "",
    };
    let after = match word {
        "try" => "\nfinally: ...",
        _ if code.starts_with('@') => "\ndef _(): ...",
        _ => "",
    };
    let parses = |text: String| parse_module(&text).is_ok();
    parses(format!("{before}{code}{after}"))
        || (BLOCK_WORDS.contains(&word) && parses(format!("{before}{code}\n ...{after}")))
        || (word == "match" && parses(format!("{code}\n case _: ...")))
        || (word == "case" && parses(format!("match _:\n {code}\n  ...")))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODULE: &str = r#"import pytest
from shop import (
    Cart,
    Till,
)

@pytest.fixture(scope="module", params=[1, 2])
def cart(request, till: "Till") -> Cart:
    """A cart (with a 'quote').

    It's emptied afterwards."""
    try:
        yield {"size": request.param}  # not [closed
    finally:
        till.close()

class TestCart:
    @pytest.mark.usefixtures("till")
    async def test_total(
        self,
        cart,
    ):
        if cart and not cart.is_empty:
            assert f"{cart.total}" == "0"
        else:
            total = 1 + \
                2
"#;
    const LAST: &str = "\n\n@pytest.fixture\ndef last(cart):\n    \"\"\"The end.\"\"\"\n";

    #[test]
    fn typing_a_module_never_harms_what_follows_or_what_is_done() {
        for end in 0..MODULE.len() {
            for text in [MODULE[..end].to_owned(), format!("{}{LAST}", &MODULE[..end])] {
                let mended = mend(&text).unwrap_or(text.clone());
                assert!(parse_module(&mended).is_ok(), "{text}");
                let is_kept = |line: &str| {
                    let position = |text: &str| text.lines().position(|it| it.starts_with(line));
                    position(&text) == position(&mended)
                };
                assert!(is_kept("def last(cart):") && is_kept("def cart"), "{text}\n---\n{mended}");
            }
        }
    }

    #[test]
    fn cutting_any_line_short_leaves_a_module_that_parses() {
        let lines: Vec<_> = MODULE.lines().collect();
        for (index, line) in lines.iter().enumerate() {
            for length in 0..line.len() {
                let mut cut = lines.clone();
                cut[index] = &line[..length];
                let text = cut.join("\n") + LAST;
                let mended = mend(&text).unwrap_or(text.clone());
                assert!(parse_module(&mended).is_ok(), "{text}");
                assert!(mended.contains("\ndef last(cart):"), "{text}\n---\n{mended}");
            }
        }
    }

    #[test]
    fn what_is_typed_of_a_signature_stays() {
        for (typed, mended) in [
            ("def test_a(cart, ti", "def test_a(cart, ti): ..."),
            ("def test_a(cart,  # note\n    assert cart", "def test_a(cart,):\n    assert cart"),
            (
                "def test_a(\n    a\n    b,\n):\n    pass",
                "def test_a(\n    a,\n    b,\n):\n    pass",
            ),
            ("def test_a(cart):\n    cart.", "def test_a(cart):\n    cart. _"),
            ("def test_a(a b):\r\n    pass", "def test_a():\n    pass"),
        ] {
            assert_eq!(mend(typed).unwrap(), mended);
        }
    }
}
