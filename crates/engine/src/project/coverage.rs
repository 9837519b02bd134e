//! Which files a run speaks for.

use std::path::Path;

use super::Project;

impl Project {
    /// Whether the run checks all of a file, so that a finding it does not give there is gone.
    /// `path` is free of links.
    pub fn covers(&self, path: &Path) -> bool {
        let holds = |root: &Path| {
            self.files.system.resolve_links(root).is_some_and(|root| path.starts_with(root))
        };
        let mut whole_targets = self.targets.iter().filter(|target| target.selector.is_empty());
        // A plain run also speaks for the conftests and helpers beside its `testpaths`.
        (self.has_default_targets && holds(&self.cwd)) || whole_targets.any(|it| holds(&it.path))
    }
}
