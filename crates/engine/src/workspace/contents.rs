//! The files' facts that are kept between checks.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::overlay::Overlay;
use crate::project::Content;

/// Turns a text that does not parse into one that does, if it can.
pub type Mend = fn(&str) -> Option<String>;

pub(super) struct Contents {
    files: Arc<Overlay>,
    kept: Mutex<FxHashMap<OsString, Arc<Kept>>>,
}

pub(super) struct Kept {
    pub(super) content: Arc<Content>,
    /// A change may be noticed under another path to the same file.
    real: PathBuf,
    is_unsaved: bool,
    is_outdated: AtomicBool,
    mended: OnceLock<Option<Arc<Content>>>,
}

impl Kept {
    pub(super) fn is_outdated(&self) -> bool {
        self.is_outdated.load(Ordering::Relaxed)
    }

    pub(super) fn is_half_typed(&self) -> bool {
        self.is_unsaved && self.content.has_syntax_error()
    }
}

impl Contents {
    pub(super) fn new(files: Arc<Overlay>) -> Self {
        Self { files, kept: Mutex::default() }
    }

    pub(super) fn open(&self, path: &Path) -> Arc<Kept> {
        let open = || {
            let mut content = Content::new(path, self.files.clone());
            let real = self.files.real(path);
            let unsaved = self.files.unsaved_text(&real);
            // The text is taken now, since it may be replaced before it is needed.
            if let Some(text) = &unsaved {
                content = content.with_text(text);
            }
            Arc::new(Kept {
                content: content.into(),
                real,
                is_unsaved: unsaved.is_some(),
                is_outdated: false.into(),
                mended: OnceLock::new(),
            })
        };
        self.kept().entry(path.into()).or_insert_with(open).clone()
    }

    /// What stands in for a half-typed file.
    pub(super) fn mended(&self, kept: &Kept, mend: Mend) -> Option<Arc<Content>> {
        let Kept { content, mended, .. } = kept;
        let stand_in = || {
            let text = mend(content.text())?;
            Some(Content::new(&content.path, self.files.clone()).with_text(&text).into())
        };
        kept.is_half_typed().then(|| mended.get_or_init(stand_in).clone())?
    }

    /// The file as it is kept, if its facts are those of `text`.
    pub(super) fn holding(&self, path: &Path, text: &str) -> Option<Arc<Kept>> {
        let kept = self.kept().get(path.as_os_str())?.clone();
        (kept.content.text() == text && kept.content.is_readable()).then_some(kept)
    }

    /// Forgets a file, or all below a directory.
    pub(super) fn forget(&self, path: &Path, spared: Option<&Arc<Kept>>) {
        let real = self.files.real(path);
        self.kept().retain(|_, it| {
            let is_meant = it.content.path.starts_with(path) || it.real.starts_with(&real);
            let goes = is_meant && !spared.is_some_and(|spared| Arc::ptr_eq(spared, it));
            it.is_outdated.store(goes, Ordering::Relaxed);
            !goes
        });
    }

    fn kept(&self) -> MutexGuard<'_, FxHashMap<OsString, Arc<Kept>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
