//! What lives longer than one check: files' facts, unsaved text, and the threads.

mod contents;
mod overlay;
#[cfg(test)]
mod tests;
mod threads;

use std::path::Path;
use std::sync::Arc;

use self::contents::Contents;
use self::overlay::Overlay;
pub use self::threads::Threads;
use crate::Error;
use crate::project::{FileSystem, Invocation, Project};

/// Each check reads directories, config and the environment afresh. A Python file is parsed again
/// only after a call that names it or a directory above it. All paths are absolute.
pub struct Workspace {
    files: Arc<Overlay>,
    contents: Arc<Contents>,
}

impl Workspace {
    pub fn new(system: Arc<dyn FileSystem>) -> Self {
        let files = Arc::new(Overlay::new(system));
        Self { contents: Arc::new(Contents::new(files.clone())), files }
    }

    /// Gives a file, which need not exist, a text that is not saved.
    pub fn set_text(&self, path: &Path, text: &str) {
        self.files.set(path, text);
        self.contents.forget(path);
    }

    /// Goes back to what is saved.
    pub fn discard_text(&self, path: &Path) {
        self.files.discard(path);
        self.contents.forget(path);
    }

    /// A file or directory has been written, created or removed.
    pub fn notice_change(&self, path: &Path) {
        self.contents.forget(path);
    }

    /// The project as it is now. Discover and use it within [`Threads::run`].
    pub fn project(&self, invocation: &Invocation) -> Result<Project, Error> {
        let mut project = Project::discover(self.files.clone(), invocation)?;
        project.sources.draw_from(self.contents.clone());
        Ok(project)
    }
}
