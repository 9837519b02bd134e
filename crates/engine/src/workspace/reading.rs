//! The Python files that one check has drawn from a workspace.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::contents::{Contents, Kept, Mend};
use crate::project::{Content, Store};

/// Unlike the project that it belongs to, it can go to another thread.
pub struct Reading {
    contents: Arc<Contents>,
    mend: Option<Mend>,
    files: Mutex<Vec<Arc<Kept>>>,
}

impl Reading {
    pub(super) fn new(contents: Arc<Contents>, mend: Option<Mend>) -> Self {
        Self { contents, mend, files: Mutex::default() }
    }

    /// Whether none of the files has changed since. It knows nothing of directories or config.
    pub fn is_current(&self) -> bool {
        !self.files().iter().any(|it| it.is_outdated())
    }

    /// The file's own content, if it is unsaved and has a syntax error.
    pub fn half_typed(&self, path: &Path) -> Option<Arc<Content>> {
        let is_it = |it: &&Arc<Kept>| it.content.path.as_os_str() == path.as_os_str();
        let kept = self.files().iter().find(is_it)?.clone();
        kept.is_half_typed().then(|| kept.content.clone())
    }

    fn files(&self) -> MutexGuard<'_, Vec<Arc<Kept>>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Store for Reading {
    fn content(&self, path: &Path) -> Arc<Content> {
        let kept = self.contents.open(path);
        self.files().push(kept.clone());
        let mended = self.mend.and_then(|mend| self.contents.mended(&kept, mend));
        mended.unwrap_or_else(|| kept.content.clone())
    }
}
