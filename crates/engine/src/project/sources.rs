//! The files that a run has looked at, each parsed at most once.

use std::cell::RefCell;
use std::ffi::OsString;
use std::ops::Deref;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use ruff_text_size::{TextRange, TextSize};
use rustc_hash::FxHashMap;

use super::content::Content;
use super::files::FileSystem;
use crate::facts::{Code, Nesting, Unreadable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A stretch of a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: FileId,
    pub span: TextRange,
}

/// A file, with its number in one run.
pub struct Source {
    pub id: FileId,
    content: Arc<Content>,
    /// Fixed by the first use of its code.
    is_library: OnceLock<bool>,
    pub(super) shown: OnceLock<[String; 2]>,
}

impl Deref for Source {
    type Target = Content;

    fn deref(&self) -> &Content {
        &self.content
    }
}

impl Nesting {
    /// Empty if the file is unreadable.
    pub fn of(source: &Source) -> Self {
        source.code().map(|_| Self::of_text(source.text())).unwrap_or_default()
    }
}

/// Where a run gets the content of its files, if not afresh.
pub(crate) trait Store: Send + Sync {
    fn content(&self, path: &Path) -> Arc<Content>;
}

impl Source {
    /// No finding is wanted about the bodies of its functions.
    pub(crate) fn take_for_library(&self) {
        _ = self.is_library.set(true);
    }

    pub(crate) fn code(&self) -> Result<&Code, &Unreadable> {
        if *self.is_library.get_or_init(|| false) {
            self.content.library_code()
        } else {
            self.content.code()
        }
    }

    /// Parses the file ahead of its use.
    pub(crate) fn prefetch(self: &Arc<Self>) {
        if *self.is_library.get_or_init(|| false) {
            let content = self.content.clone();
            rayon::spawn_fifo(move || _ = content.library_code());
        } else {
            self.content.prefetch();
        }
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
}

pub struct Sources {
    system: Arc<dyn FileSystem>,
    store: Option<Arc<dyn Store>>,
    all: RefCell<Vec<Arc<Source>>>,
    by_path: RefCell<FxHashMap<OsString, FileId>>,
}

impl Sources {
    pub(super) fn new(system: Arc<dyn FileSystem>) -> Self {
        Self { system, store: None, all: RefCell::default(), by_path: RefCell::default() }
    }

    pub(crate) fn draw_from(&mut self, store: Arc<dyn Store>) {
        self.store = Some(store);
    }

    pub fn get(&self, id: FileId) -> Arc<Source> {
        self.all.borrow()[id.0 as usize].clone()
    }

    /// The file, if the run has come across it.
    pub fn find(&self, path: &Path) -> Option<Arc<Source>> {
        self.by_path.borrow().get(path.as_os_str()).map(|id| self.get(*id))
    }

    pub(crate) fn open(&self, path: &Path) -> Arc<Source> {
        self.find_or_add(path, || match &self.store {
            Some(store) => store.content(path),
            None => Content::new(path, self.system.clone()).into(),
        })
    }

    /// A file that exists only in memory.
    pub(crate) fn embed(&self, path: &Path, text: &str) -> Arc<Source> {
        self.find_or_add(path, || Content::new(path, self.system.clone()).with_text(text).into())
    }

    fn find_or_add(&self, path: &Path, content: impl FnOnce() -> Arc<Content>) -> Arc<Source> {
        if let Some(source) = self.find(path) {
            return source;
        }
        let mut all = self.all.borrow_mut();
        let source = Arc::new(Source {
            id: FileId(all.len() as u32),
            content: content(),
            is_library: OnceLock::new(),
            shown: OnceLock::new(),
        });
        self.by_path.borrow_mut().insert(path.into(), source.id);
        all.push(source.clone());
        source
    }
}
