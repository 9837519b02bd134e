//! Which files a run speaks for.

use std::path::{Path, PathBuf};

use super::Project;

/// The files that a run checks in full, so that a finding it does not give there is gone.
pub struct Coverage {
    roots: Vec<PathBuf>,
    others: Vec<PathBuf>,
}

impl Coverage {
    /// `path` is free of links.
    pub fn includes(&self, path: &Path) -> bool {
        let holds = |roots: &[PathBuf]| roots.iter().any(|it| path.starts_with(it));
        holds(&self.roots) && !holds(&self.others)
    }
}

impl Project {
    pub fn coverage(&self) -> Coverage {
        let real = |path: &PathBuf| self.files.system.resolve_links(path);
        let whole = self.targets.iter().filter(|it| it.selector.is_empty()).map(|it| &it.path);
        // A plain run also speaks for the conftests and helpers beside its `testpaths`.
        let roots = whole.chain(self.has_default_targets.then_some(&self.cwd));
        Coverage {
            roots: roots.filter_map(real).collect(),
            others: self.collection.others.iter().filter_map(real).collect(),
        }
    }

    /// Whether the run checks all of a file. `path` is free of links.
    pub fn covers(&self, path: &Path) -> bool {
        self.coverage().includes(path)
    }
}
