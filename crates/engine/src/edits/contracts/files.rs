//! Of the files that pytest would import, those that may be edited.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::edits::files::{is_installed, real_path};
use crate::project::files::parent;
use crate::project::{Project, Source, absolute};

/// Each file once, however many links lead to it.
pub(super) fn choose(
    project: &Project,
    paths: &[String],
    mut found: Vec<Arc<Source>>,
) -> Vec<Arc<Source>> {
    let without_selector = paths.iter().filter_map(|it| it.split("::").next());
    let given: Vec<_> = without_selector.map(|it| absolute(&project.cwd, it)).collect();
    found.retain(|it| is_asked_for(project, &given, &it.path));
    let mut found: Vec<_> =
        found.into_iter().map(|it| (real_path(project, &it.path), it)).collect();
    found.retain(|(real, it)| {
        !project.settings.excludes(&it.path)
            && !project.settings.excludes(real)
            && !is_installed(project, real)
    });
    // A file goes by its own name, if it was also found through a link.
    found.sort_by_key(|(real, it)| *real != it.path);
    let mut seen = FxHashSet::default();
    found.retain(|(real, _)| seen.insert(real.clone()));
    found.sort_by(|(_, a), (_, b)| a.path.cmp(&b.path));
    found.into_iter().map(|(_, source)| source).collect()
}

/// pytest also loads the conftests above its targets, and some in directories that it never enters.
fn is_asked_for(project: &Project, given: &[PathBuf], path: &Path) -> bool {
    let is_reached_from = |root: &Path| {
        let mut between = path.ancestors().skip(1).take_while(|it| *it != root);
        let enters = |it| project.collection.enters(&project.files, it);
        path == root
            || path.starts_with(root)
                && between.all(|it| enters(it) && !project.collection.ignores(it))
    };
    if !given.is_empty() {
        return given.iter().any(|it| is_reached_from(it));
    }
    project.targets.iter().any(|target| {
        let serves_target = target.path.starts_with(parent(path)) && path.starts_with(&project.cwd);
        serves_target || is_reached_from(&target.path)
    })
}
