//! The files that a run has looked at, each read and parsed at most once.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use ruff_source_file::{LineIndex, OneIndexed};
use ruff_text_size::{TextRange, TextSize};
use rustc_hash::FxHashMap;

use super::decode::decode;
use super::files::FileSystem;
use crate::facts::{self, Code, Unreadable};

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

    pub(crate) fn mentions(&self, word: &str) -> bool {
        memchr::memmem::find(self.text().as_bytes(), word.as_bytes()).is_some()
    }

    pub(crate) fn code(&self) -> Result<&Code, &Unreadable> {
        let parse = || match self.decoded() {
            (_, Some(problem)) => Err(problem.clone()),
            (text, None) => facts::extract(text),
        };
        self.code.get_or_init(parse).as_ref()
    }

    /// Parses the file on another thread, ahead of its use.
    pub(crate) fn prefetch(self: &Arc<Self>) {
        let source = self.clone();
        rayon::spawn(move || _ = source.code());
    }

    fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::from_source_text(self.text()))
    }

    fn decoded(&self) -> &(String, Option<Unreadable>) {
        self.text.get_or_init(|| match self.system.read(&self.path, SIZE_LIMIT) {
            Ok(bytes) => {
                let (text, failure) = decode(bytes);
                (text, failure.map(|it| Unreadable::by_python(it.problem, it.offset)))
            }
            Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
                let problem = format!("the file is larger than {} MiB", SIZE_LIMIT >> 20);
                (String::new(), Some(Unreadable::past_limit(problem)))
            }
            Err(error) => (String::new(), Some(Unreadable::by_python(error.to_string(), 0))),
        })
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
