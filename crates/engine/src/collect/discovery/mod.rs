//! The walk over directories: conftests, test files, and what is ignored.

mod ignores;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use self::ignores::{ignores, is_ignored};
use super::session::Loader;
use crate::project::collection::is_python;
use crate::project::files::{Kind, parent};
use crate::project::{Project, Source};
use crate::suite::NodeId;

pub(super) struct TestFile {
    pub(super) source: Arc<Source>,
    pub(super) directory: NodeId,
    /// No conftest may ignore it.
    pub(super) is_certain: bool,
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) files: Vec<TestFile>,
    pub(super) doctests: Vec<TestFile>,
    /// What the configuration leaves out of this run, though another may include it.
    pub(super) ignored: Vec<PathBuf>,
    seen: FxHashSet<PathBuf>,
    /// The real paths of the links that have been entered.
    links: FxHashSet<PathBuf>,
}

pub(super) fn discover(loader: &mut Loader) -> Found {
    let project = loader.python.project;
    let targets = &project.targets;
    // pytest loads these before it collects, so their plugins and hooks apply everywhere.
    for target in targets {
        loader.directory(target.directory());
        let listing = project.files.list(&target.path);
        for name in
            listing.names_from("test").filter(|it| listing.kind(it) == Some(Kind::Directory))
        {
            let directory = target.path.join(name);
            if !project.collection.belongs_to_another(&directory) {
                loader.directory(&directory);
            }
        }
    }
    let mut found = Found::default();
    for target in targets {
        let collection = &project.collection;
        if project.settings.excludes(&target.path) {
            found.ignored.push(target.path.clone());
        } else if target.is_directory {
            walk(loader, &target.path, true, &mut found);
        } else {
            let is_doctest = !is_python(&target.path) || collection.doctest_modules;
            add_file(loader, &target.path, is_python(&target.path), is_doctest, true, &mut found);
        }
    }
    found
}

fn walk(loader: &mut Loader, directory: &Path, is_certain: bool, found: &mut Found) {
    let project = loader.python.project;
    let node = loader.directory(directory);
    let ignores = ignores(loader.python, loader.tree, node);
    for entry in project.files.list(directory).entries() {
        let path = directory.join(&entry.name);
        let collection = &project.collection;
        let is_test = entry.kind == Kind::File && collection.is_test_file(&path);
        let is_doctest = entry.kind == Kind::File
            && if is_python(&path) {
                collection.doctest_modules
            } else {
                collection.is_doctest_file(&path)
            };
        let is_entered = entry.kind == Kind::Directory && collection.enters(&project.files, &path);
        if !(is_test || is_doctest || is_entered) {
            continue;
        }
        let is_ignored = is_ignored(loader.python, &ignores, &path);
        let is_certain = is_certain && is_ignored.is_some();
        if is_ignored == Some(true) {
            found.ignored.push(path);
        } else if !is_entered {
            add_file(loader, &path, is_test, is_doctest, is_certain, found);
        } else if !entry.is_link || is_new_link(project, &path, found) {
            walk(loader, &path, is_certain, found);
        }
    }
}

/// A link to a directory that the walk has come through would be a loop.
fn is_new_link(project: &Project, link: &Path, found: &mut Found) -> bool {
    let system = &project.files.system;
    let trail: Vec<_> = link.ancestors().filter_map(|it| system.resolve_links(it)).collect();
    let [target, here, ..] = &trail[..] else { return false };
    !trail[1..].iter().any(|it| it.starts_with(target))
        && found.links.insert(here.join(link.file_name().unwrap_or_default()))
}

fn add_file(
    loader: &mut Loader,
    path: &Path,
    is_test: bool,
    is_doctest: bool,
    is_certain: bool,
    found: &mut Found,
) {
    let project = loader.python.project;
    if !found.seen.insert(path.into()) {
        return;
    }
    let (source, directory) = (project.sources.open(path), loader.directory(parent(path)));
    if is_doctest {
        found.doctests.push(TestFile { source: source.clone(), directory, is_certain });
    }
    if is_test {
        source.prefetch();
        found.files.push(TestFile { source, directory, is_certain });
    }
}
