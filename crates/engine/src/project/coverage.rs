//! Which files a run speaks for.

use std::path::Path;

use super::Project;

impl Project {
    /// Whether the run checks all of a file, so that a finding it does not give there is gone.
    pub fn covers(&self, path: &Path) -> bool {
        // `testpaths` leaves out the conftests and helpers beside it, which no wider run exists for.
        let is_whole_suite = self.has_default_targets && path.starts_with(&self.cwd);
        let mut whole_targets = self.targets.iter().filter(|target| target.selector.is_empty());
        is_whole_suite || whole_targets.any(|target| path.starts_with(&target.path))
    }
}
