//! Brackets, strings and indentation, followed line by line through code that need not be valid.

/// What is still open at the end of some lines.
#[derive(Clone, Default)]
pub(super) struct Open {
    /// The closing bracket of each.
    brackets: Vec<char>,
    quote: Option<&'static str>,
    has_backslash: bool,
}

impl Open {
    /// Takes in a line, and returns it without its comment.
    pub(super) fn feed<'a>(&mut self, line: &'a str) -> &'a str {
        self.quote = self.quote.filter(|it| it.len() == 3 || self.has_backslash);
        let mut at = 0;
        while let Some(next) = line[at..].chars().next() {
            let (rest, mut step) = (&line[at..], next.len_utf8());
            match (self.quote, next) {
                (Some(_), '\\') => step += rest[1..].chars().next().map_or(0, char::len_utf8),
                (Some(quote), _) if rest.starts_with(quote) => {
                    (self.quote, step) = (None, quote.len())
                }
                (Some(_), _) => {}
                (None, '#') => break,
                (None, '"' | '\'') => {
                    self.quote =
                        ["\"\"\"", "'''", "\"", "'"].into_iter().find(|it| rest.starts_with(it));
                    step = self.quote.map_or(1, str::len);
                }
                (None, '(') => self.brackets.push(')'),
                (None, '[') => self.brackets.push(']'),
                (None, '{') => self.brackets.push('}'),
                (None, ')' | ']' | '}') => _ = self.brackets.pop(),
                (None, _) => {}
            }
            at += step;
        }
        self.has_backslash = line[..at].ends_with('\\');
        &line[..at]
    }

    /// Whether the statement goes on in the next line.
    pub(super) fn goes_on(&self) -> bool {
        !self.brackets.is_empty()
            || self.has_backslash
            || self.quote.is_some_and(|it| it.len() == 3)
    }

    pub(super) fn closing_quote(&self) -> &'static str {
        self.quote.unwrap_or_default()
    }

    pub(super) fn closing_brackets(&self) -> String {
        self.brackets.iter().rev().collect()
    }
}

pub(super) fn indentation(line: &str) -> &str {
    &line[..line.len() - line.trim_start().len()]
}

pub(super) fn has_code(line: &str) -> bool {
    !matches!(line.trim_start().chars().next(), None | Some('#'))
}

/// The first line of each statement that starts at or before line `last`.
pub(super) fn statement_starts(lines: &[String], last: usize) -> Vec<usize> {
    let (mut open, mut starts) = (Open::default(), Vec::new());
    for (index, line) in lines.iter().enumerate().take(last + 1) {
        if !open.goes_on() && has_code(line) {
            starts.push(index);
        }
        open.feed(line);
    }
    starts
}

/// The last line that belongs to line `start` by its indentation.
pub(super) fn block_end(lines: &[String], start: usize) -> usize {
    let depth = indentation(&lines[start]).len();
    let belongs = |line: &str| {
        indentation(line).len() > depth || line.trim_start().starts_with([')', ']', '}'])
    };
    let later = lines.iter().enumerate().skip(start + 1).filter(|(_, it)| has_code(it));
    later.take_while(|(_, it)| belongs(it)).last().map_or(start, |(index, _)| index)
}
