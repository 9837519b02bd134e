//! The files' facts that are kept between checks.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::overlay::Overlay;
use crate::project::{Content, Store};

pub(super) struct Contents {
    files: Arc<Overlay>,
    kept: Mutex<FxHashMap<OsString, Kept>>,
}

struct Kept {
    content: Arc<Content>,
    /// A change may be noticed under another path to the same file.
    real: PathBuf,
}

impl Contents {
    pub(super) fn new(files: Arc<Overlay>) -> Self {
        Self { files, kept: Mutex::default() }
    }

    /// Forgets a file, or all below a directory.
    pub(super) fn forget(&self, path: &Path) {
        let real = self.files.real(path);
        self.kept()
            .retain(|_, it| !it.content.path.starts_with(path) && !it.real.starts_with(&real));
    }

    fn kept(&self) -> MutexGuard<'_, FxHashMap<OsString, Kept>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Store for Contents {
    fn content(&self, path: &Path) -> Arc<Content> {
        let open = || {
            let mut content = Content::new(path, self.files.clone());
            // An editor has decoded its text, whatever the coding line says.
            if let Some(text) = self.files.unsaved_text(path) {
                content = content.with_text(&text);
            }
            Kept { content: content.into(), real: self.files.real(path) }
        };
        self.kept().entry(path.into()).or_insert_with(open).content.clone()
    }
}
