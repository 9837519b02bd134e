//! One file's text and facts. They depend on nothing else, so they can outlive a check.

use std::hash::BuildHasher;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use ruff_source_file::{LineIndex, OneIndexed};
use ruff_text_size::{TextRange, TextSize};
use rustc_hash::FxBuildHasher;

use super::decode::decode;
use super::files::FileSystem;
use crate::facts::{self, Code, Unreadable};

/// What starts a comment that is meant for us.
pub(crate) const DIRECTIVE: &str = "fixturecheck:";
/// The largest file that is read, in bytes.
const SIZE_LIMIT: u64 = 16 << 20;

/// Both count from 1; the column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

pub struct Content {
    pub path: PathBuf,
    system: Arc<dyn FileSystem>,
    text: OnceLock<(String, Option<Unreadable>)>,
    code: OnceLock<Result<Code, Unreadable>>,
    library_code: OnceLock<Result<Code, Unreadable>>,
    lines: OnceLock<LineIndex>,
    is_queued: AtomicBool,
    /// The fingerprint of the text that was parsed, if it was not kept.
    released: OnceLock<(usize, u64)>,
}

impl Content {
    /// Nothing is read until it is needed.
    pub(crate) fn new(path: &Path, system: Arc<dyn FileSystem>) -> Self {
        Self {
            path: path.into(),
            system,
            text: OnceLock::new(),
            code: OnceLock::new(),
            library_code: OnceLock::new(),
            lines: OnceLock::new(),
            is_queued: AtomicBool::new(false),
            released: OnceLock::new(),
        }
    }

    /// With a text that is decoded already.
    pub(crate) fn with_text(self, text: &str) -> Self {
        let decoded = match text.len() as u64 > SIZE_LIMIT {
            true => text_of(Err(io::ErrorKind::FileTooLarge.into())),
            false => (text.into(), None),
        };
        Self { text: decoded.into(), ..self }
    }

    /// Empty or lossy if the file is unreadable.
    pub fn text(&self) -> &str {
        &self.decoded().0
    }

    pub fn position(&self, offset: TextSize) -> Position {
        let found = self.lines().line_column(offset, self.text());
        Position { line: found.line.get(), column: found.column.get() }
    }

    /// The span of a line, without its line end.
    pub fn line_span(&self, line: usize) -> TextRange {
        let line = OneIndexed::new(line).unwrap_or(OneIndexed::MIN);
        let whole = self.lines().line_range(line, self.text());
        TextRange::at(
            whole.start(),
            TextSize::of(self.text()[whole].trim_end_matches(['\r', '\n'])),
        )
    }

    /// Whether Python would refuse it. A file that is only past our limits has none.
    pub(crate) fn has_syntax_error(&self) -> bool {
        self.code().is_err_and(|it| !it.is_our_limit)
    }

    /// Whether its text parses, and is shallow enough for a walk over its tree.
    pub fn is_readable(&self) -> bool {
        self.code().is_ok()
    }

    pub(crate) fn mentions(&self, word: &str) -> bool {
        contains(self.text(), word)
    }

    /// Whether the file is at most `limit` bytes long. It is not read otherwise.
    pub(crate) fn is_within(&self, limit: u64) -> bool {
        if self.text.get().is_none() && !self.is_queued.load(Ordering::Relaxed) {
            match self.system.read(&self.path, limit) {
                Err(error) if error.kind() == io::ErrorKind::FileTooLarge => return false,
                read => _ = self.text.set(text_of(read)),
            }
        }
        self.text().len() as u64 <= limit
    }

    pub(crate) fn code(&self) -> Result<&Code, &Unreadable> {
        // While another thread parses this file, there may be others to parse.
        while self.is_queued.load(Ordering::Relaxed) && self.code.get().is_none() {
            if rayon::yield_now() != Some(rayon::Yield::Executed) {
                break;
            }
        }
        self.code.get_or_init(|| parse(self.decoded())).as_ref()
    }

    /// With the bodies of most functions put off until they are called.
    pub(super) fn library_code(&self) -> Result<&Code, &Unreadable> {
        let parse = || {
            let (text, failure) = self.decoded();
            failure.clone().map_or_else(|| facts::extract_library(text), Err)
        };
        self.library_code.get_or_init(parse).as_ref()
    }

    /// Parses the file ahead of its use. The text is let go, since few files are ever shown.
    pub(super) fn prefetch(self: &Arc<Self>) {
        if self.is_queued.swap(true, Ordering::Relaxed) {
            return;
        }
        let content = self.clone();
        rayon::spawn_fifo(move || _ = content.code.get_or_init(|| content.parse_and_release()));
    }

    fn parse_and_release(&self) -> Result<Code, Unreadable> {
        if let Some(decoded) = self.text.get() {
            return parse(decoded);
        }
        let decoded = text_of(self.system.read(&self.path, SIZE_LIMIT));
        let code = parse(&decoded);
        if code.is_ok() && !contains(&decoded.0, DIRECTIVE) {
            _ = self.released.set(fingerprint(&decoded.0));
        } else {
            _ = self.text.set(decoded);
        }
        code
    }

    /// Whether it may hold a comment that is meant for us.
    pub(crate) fn has_directives(&self) -> bool {
        self.released.get().is_none() && self.mentions(DIRECTIVE)
    }

    pub fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::from_source_text(self.text()))
    }

    fn decoded(&self) -> &(String, Option<Unreadable>) {
        self.text.get_or_init(|| {
            let decoded = text_of(self.system.read(&self.path, SIZE_LIMIT));
            match self.released.get() {
                // The file has changed since it was parsed. Blanks keep every span within bounds.
                Some(&(length, hash)) if fingerprint(&decoded.0) != (length, hash) => {
                    (" ".repeat(length), None)
                }
                _ => decoded,
            }
        })
    }
}

fn parse(decoded: &(String, Option<Unreadable>)) -> Result<Code, Unreadable> {
    decoded.1.clone().map_or_else(|| facts::extract(&decoded.0), Err)
}

fn contains(text: &str, word: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), word.as_bytes()).is_some()
}

fn fingerprint(text: &str) -> (usize, u64) {
    (text.len(), FxBuildHasher.hash_one(text))
}

fn text_of(read: io::Result<Vec<u8>>) -> (String, Option<Unreadable>) {
    match read {
        Ok(bytes) => {
            let (text, failure) = decode(bytes);
            (text, failure.map(|it| Unreadable::by_python(it.problem, it.offset)))
        }
        Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
            let problem = format!("the file is larger than {} MiB", SIZE_LIMIT >> 20);
            (String::new(), Some(Unreadable::past_limit(problem)))
        }
        Err(error) => (String::new(), Some(Unreadable::by_python(error.to_string(), 0))),
    }
}
