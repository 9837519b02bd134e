//! The files that a run has looked at, each parsed at most once.

use std::cell::RefCell;
use std::ffi::OsString;
use std::hash::BuildHasher;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use ruff_source_file::{LineIndex, OneIndexed};
use ruff_text_size::{TextRange, TextSize};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::decode::decode;
use super::files::FileSystem;
use crate::facts::{self, Code, Unreadable};

/// What starts a comment that is meant for us.
pub(crate) const DIRECTIVE: &str = "fixturecheck:";

/// The largest file that is read, in bytes.
const SIZE_LIMIT: u64 = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A stretch of a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: FileId,
    pub span: TextRange,
}

/// Both count from 1; the column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

pub struct Source {
    pub id: FileId,
    pub path: PathBuf,
    system: Arc<dyn FileSystem>,
    text: OnceLock<(String, Option<Unreadable>)>,
    code: OnceLock<Result<Code, Unreadable>>,
    lines: OnceLock<LineIndex>,
    is_queued: AtomicBool,
    /// The fingerprint of the text that was parsed, if it was not kept.
    released: OnceLock<(usize, u64)>,
}

impl Source {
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

    pub fn at(&self, span: TextRange) -> Place {
        Place { file: self.id, span }
    }

    /// Where `word` first stands on its own after `anchor`; for files that are not parsed.
    pub(crate) fn place_of(&self, anchor: &str, word: &str) -> Place {
        let text = self.text();
        let from = text.find(anchor).unwrap_or(0);
        let is_word = |it: char| it.is_alphanumeric() || it == '_';
        let found = text[from..].match_indices(word).map(|(at, _)| from + at).find(|at| {
            !text[..*at].ends_with(is_word) && !text[at + word.len()..].starts_with(is_word)
        });
        let span = found.map(|at| TextRange::at(TextSize::new(at as u32), TextSize::of(word)));
        self.at(span.unwrap_or_default())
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

    pub(crate) fn mentions(&self, word: &str) -> bool {
        contains(self.text(), word)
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

    /// Parses the file ahead of its use. The text is let go, since few files are ever shown.
    pub(crate) fn prefetch(self: &Arc<Self>) {
        if self.is_queued.swap(true, Ordering::Relaxed) {
            return;
        }
        let source = self.clone();
        rayon::spawn_fifo(move || _ = source.code.get_or_init(|| source.parse_and_release()));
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

    fn lines(&self) -> &LineIndex {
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

pub struct Sources {
    system: Arc<dyn FileSystem>,
    all: RefCell<Vec<Arc<Source>>>,
    by_path: RefCell<FxHashMap<OsString, FileId>>,
}

impl Sources {
    pub(super) fn new(system: Arc<dyn FileSystem>) -> Self {
        Self { system, all: RefCell::default(), by_path: RefCell::default() }
    }

    pub fn get(&self, id: FileId) -> Arc<Source> {
        self.all.borrow()[id.0 as usize].clone()
    }

    pub(crate) fn open(&self, path: &Path) -> Arc<Source> {
        if let Some(id) = self.by_path.borrow().get(path.as_os_str()) {
            return self.get(*id);
        }
        let mut all = self.all.borrow_mut();
        let source = Arc::new(Source {
            id: FileId(all.len() as u32),
            path: path.into(),
            system: self.system.clone(),
            text: OnceLock::new(),
            code: OnceLock::new(),
            lines: OnceLock::new(),
            is_queued: AtomicBool::new(false),
            released: OnceLock::new(),
        });
        self.by_path.borrow_mut().insert(path.into(), source.id);
        all.push(source.clone());
        source
    }

    /// A file that exists only in memory.
    pub(crate) fn embed(&self, path: &Path, text: &str) -> Arc<Source> {
        let source = self.open(path);
        source.text.get_or_init(|| (text.into(), None));
        source
    }
}
