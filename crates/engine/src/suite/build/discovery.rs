//! The walk over directories: conftests, test files, and what is ignored.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Builder;
use super::session::Origin;
use crate::project::collection::is_python;
use crate::project::files::{Kind, parent};
use crate::project::{Project, Source, Target};
use crate::suite::{NodeId, NodeKind, Suite};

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

impl Builder<'_> {
    pub(super) fn discover(&mut self, targets: &[Target]) -> Found {
        // pytest loads these before it collects, so their plugins and hooks apply everywhere.
        for target in targets {
            self.directory(target.directory());
            let listing = self.project.files.list(&target.path);
            for name in
                listing.names_from("test").filter(|it| listing.kind(it) == Some(Kind::Directory))
            {
                self.directory(&target.path.join(name));
            }
        }
        let mut found = Found::default();
        for target in targets {
            let collection = &self.project.collection;
            if self.project.settings.excludes(&target.path) {
                found.ignored.push(target.path.clone());
            } else if target.is_directory {
                self.walk(&target.path, true, &mut found);
            } else {
                let is_doctest = !is_python(&target.path) || collection.doctest_modules;
                self.add_file(&target.path, is_python(&target.path), is_doctest, true, &mut found);
            }
        }
        found
    }

    /// Sets the other threads parsing, before the conftests have said what to leave out.
    pub(super) fn prefetch_tests(&self, directory: &Path) {
        let Project { collection, files, sources, settings, .. } = self.project;
        for entry in files.list(directory).entries().iter().filter(|it| !it.is_link) {
            let path = directory.join(&entry.name);
            match entry.kind {
                _ if collection.ignores(&path) || settings.excludes(&path) => {}
                Kind::File if collection.is_test_file(&path) => sources.open(&path).prefetch(),
                Kind::Directory if collection.enters(files, &path) => self.prefetch_tests(&path),
                _ => {}
            }
        }
    }

    /// The node whose fixtures a directory's tests see, with its conftests loaded.
    pub(super) fn directory(&mut self, path: &Path) -> NodeId {
        if let Some(node) = self.directories.get(path) {
            return *node;
        }
        let project = self.project;
        let mut node = path.parent().map_or(Suite::SESSION, |outer| self.directory(outer));
        if project.collection.loads_conftest_in(path)
            && project.files.list(path).has_file("conftest.py")
        {
            let module = self.python.import_file(project.sources.open(&path.join("conftest.py")));
            node = self.add_node(NodeKind::Directory, node, module.start());
            self.holder(node).conftest = Some(module.clone());
            self.add_plugin(node, &module, &Origin::of(&module));
        }
        self.directories.insert(path.into(), node);
        node
    }

    fn walk(&mut self, directory: &Path, is_certain: bool, found: &mut Found) {
        let project = self.project;
        let node = self.directory(directory);
        let ignores = self.ignores(node);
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
            let is_entered =
                entry.kind == Kind::Directory && collection.enters(&project.files, &path);
            if !(is_test || is_doctest || is_entered) {
                continue;
            }
            let is_ignored = self.is_ignored(&ignores, &path);
            let is_certain = is_certain && is_ignored.is_some();
            if is_ignored == Some(true) {
                found.ignored.push(path);
            } else if !is_entered {
                self.add_file(&path, is_test, is_doctest, is_certain, found);
            } else if !entry.is_link || self.is_new_link(&path, found) {
                self.walk(&path, is_certain, found);
            }
        }
    }

    /// A link to a directory that the walk has come through would be a loop.
    fn is_new_link(&self, link: &Path, found: &mut Found) -> bool {
        let system = &self.project.files.system;
        let trail: Vec<_> = link.ancestors().filter_map(|it| system.resolve_links(it)).collect();
        let [target, here, ..] = &trail[..] else { return false };
        !trail[1..].iter().any(|it| it.starts_with(target))
            && found.links.insert(here.join(link.file_name().unwrap_or_default()))
    }

    fn add_file(
        &mut self,
        path: &Path,
        is_test: bool,
        is_doctest: bool,
        is_certain: bool,
        found: &mut Found,
    ) {
        if !found.seen.insert(path.into()) {
            return;
        }
        let (source, directory) = (self.project.sources.open(path), self.directory(parent(path)));
        if is_doctest {
            found.doctests.push(TestFile { source: source.clone(), directory, is_certain });
        }
        if is_test {
            source.prefetch();
            found.files.push(TestFile { source, directory, is_certain });
        }
    }
}
