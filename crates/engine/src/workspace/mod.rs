//! What lives longer than one check: files' facts, unsaved text, and the threads.

mod contents;
mod overlay;
mod reading;
mod standing;
#[cfg(test)]
mod tests;
mod threads;

use std::path::Path;
use std::sync::Arc;

use self::contents::Contents;
pub use self::contents::Mend;
use self::overlay::Overlay;
pub use self::reading::Reading;
pub use self::threads::Threads;
use crate::Error;
use crate::project::{FileSystem, Invocation, Member, Options, Project};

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
        // Merely opening a file in an editor outdates nothing.
        let unchanged = self.contents.holding(path, text);
        self.files.set(path, text);
        self.contents.forget(path, unchanged.as_ref());
    }

    /// Goes back to what is saved.
    pub fn discard_text(&self, path: &Path) {
        self.files.discard(path);
        self.contents.forget(path, None);
    }

    /// A file or directory has been written, created or removed.
    pub fn notice_change(&self, path: &Path) {
        self.contents.forget(path, None);
    }

    /// Whether a file is small and shallow enough to parse, valid or not.
    pub fn is_within_limits(&self, path: &Path) -> bool {
        let content = &self.contents.open(path).content;
        content.is_readable() || content.has_syntax_error()
    }

    /// The project as it is now. Discover and use it within [`Threads::run`].
    pub fn project(&self, invocation: &Invocation) -> Result<Project, Error> {
        Ok(self.read(&Member::whole(invocation, &Options::default()), None)?.0)
    }

    /// The members of a monorepo, or the one project that the invocation stands for.
    pub fn members(
        &self,
        invocation: &Invocation,
        options: &Options,
    ) -> Result<Vec<Member>, Error> {
        Member::find(self.files.clone(), invocation, options)
    }

    /// A member as it is now, and the record of the files that it goes on to read. With `mend`,
    /// unsaved text that does not parse is replaced by what that makes of it.
    pub fn read(
        &self,
        member: &Member,
        mend: Option<Mend>,
    ) -> Result<(Project, Arc<Reading>), Error> {
        let mut project = Project::of(self.files.clone(), member)?;
        let reading = Arc::new(Reading::new(self.contents.clone(), mend));
        project.sources.draw_from(reading.clone());
        Ok((project, reading))
    }
}
