//! Parsing ahead of the interpreter.

use std::path::Path;

use crate::project::files::Kind;
use crate::project::{Project, Source};
use std::sync::Arc;

/// Sets the other threads parsing, before the conftests have said what to leave out.
pub(super) fn prefetch_tests(project: &Project, directory: &Path) {
    let Project { collection, files, sources, settings, .. } = project;
    for entry in files.list(directory).entries().iter().filter(|it| !it.is_link) {
        let path = directory.join(&entry.name);
        match entry.kind {
            _ if collection.ignores(&path) || settings.excludes(&path) => {}
            Kind::File if collection.is_test_file(&path) => sources.open(&path).prefetch(),
            Kind::Directory if collection.enters(files, &path) => prefetch_tests(project, &path),
            _ => {}
        }
    }
}

pub(super) fn prefetch_plugin(project: &Project, source: &Arc<Source>) {
    if !project.owns(&source.path) {
        source.take_for_library();
    }
    source.prefetch();
}
