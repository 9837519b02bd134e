//! What the commands print, one file per format. Results go to standard output, all else to
//! standard error.

pub(crate) mod concise;
pub(crate) mod contracts;
pub(crate) mod diff;
pub(crate) mod explanation;
pub(crate) mod github;
pub(crate) mod graph;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod listing;
pub(crate) mod overview;
mod report;
pub(crate) mod sarif;
pub(crate) mod summary;
pub(crate) mod text;
pub(crate) mod unverified;

use std::borrow::Cow;
use std::fmt;
use std::io::{self, BufWriter, Write};

use anstyle::{AnsiColor, Style};
use anyhow::Context;
use fixturecheck_engine::project::Place;
use fixturecheck_engine::suite::Suite;
use serde::Serialize;

pub(crate) use self::report::{Comparison, Counts, Diagnostic, Report, Spot};

pub(crate) const ERROR: Style = AnsiColor::BrightRed.on_default().bold();
pub(crate) const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const EMPHASIS: Style = Style::new().bold();

/// The version of every JSON format. Keys may be added without changing it.
pub(crate) const JSON_VERSION: u32 = 1;

/// A place as users see it.
#[derive(Clone, Serialize)]
pub(crate) struct Location {
    pub(crate) path: String,
    /// For people: that of an installed file starts at its package.
    #[serde(skip)]
    pub(crate) short_path: String,
    pub(crate) line: usize,
    pub(crate) column: usize,
    pub(crate) end_line: usize,
    pub(crate) end_column: usize,
}

impl Location {
    pub(crate) fn of(suite: &Suite, place: Place) -> Self {
        let source = suite.source(place);
        let [start, end] = [place.span.start(), place.span.end()].map(|it| source.position(it));
        let [path, short_path] = suite.project.paths_of(&source).clone();
        Self {
            path,
            short_path,
            line: start.line,
            column: start.column,
            end_line: end.line,
            end_column: end.column,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}:{}", self.short_path, self.line, self.column)
    }
}

/// Writes a result, without its styles unless colour is wanted.
pub(crate) fn to_stdout(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    // Styles are stripped before the buffer, since stripping cuts the text into many small writes.
    let choice = anstream::AutoStream::choice(&io::stdout());
    if choice == anstream::ColorChoice::Never {
        let buffered: Box<dyn Write> = Box::new(BufWriter::with_capacity(1 << 16, io::stdout()));
        return deliver(anstream::StripStream::new(buffered), write);
    }
    deliver(anstream::stdout().lock(), write)
}

/// Writes a result that has no styles, and need not be UTF-8.
pub(crate) fn bytes_to_stdout(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    deliver(io::stdout().lock(), write)
}

/// A reader that has gone away, as `head` does, is no error.
fn deliver(
    stream: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, stream);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write the output"),
    }
}

pub(crate) fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

pub(crate) fn complain(message: &str) {
    _ = writeln!(anstream::stderr(), "{ERROR}error:{ERROR:#} {}", printable_lines(message));
}

pub(crate) fn warn(message: &str) {
    _ = writeln!(anstream::stderr(), "{WARNING}warning:{WARNING:#} {}", printable(message));
}

/// Text from the user's files, made unable to steer a terminal or to start a line.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let steers = |it: char| {
        it.is_control() || matches!(it, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(steers) {
        return text.into();
    }
    let escape = |it: char| if steers(it) { it.escape_default().to_string() } else { it.into() };
    text.chars().map(escape).collect::<String>().into()
}

pub(crate) fn printable_lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
}
