//! Which file an import statement means.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::Value;
use crate::Name;
use crate::project::Project;
use crate::project::files::{Kind, file_name, parent};

pub(super) enum Found {
    File(PathBuf),
    /// A directory with an `__init__.py`.
    Package(PathBuf),
    /// Directories without one.
    Namespace(Vec<PathBuf>),
    Compiled,
    Standard,
}

pub(super) struct Finder<'p> {
    project: &'p Project,
    /// What conftests and other code have put on `sys.path`, oldest first.
    inserted: IndexSet<PathBuf>,
    /// Directories that may be on `sys.path`, depending on how pytest is started and on what it
    /// has imported so far. Looking there last avoids an unknown and can shadow nothing.
    fallbacks: IndexSet<PathBuf>,
    /// The top-level modules that have been looked for, until the path changes.
    pub(super) found: FxHashMap<(Rc<Path>, Name), Option<Value>>,
    changes_sys_path: bool,
}

impl<'p> Finder<'p> {
    pub(super) fn new(project: &'p Project) -> Self {
        let root = project.rootdir();
        Self {
            project,
            inserted: IndexSet::new(),
            fallbacks: [project.cwd.clone(), root.into(), root.join("src")].into(),
            found: FxHashMap::default(),
            changes_sys_path: project.addopts.last("--import-mode") != Some("importlib"),
        }
    }

    pub(super) fn insert(&mut self, directory: PathBuf) {
        if self.inserted.insert(directory) {
            self.found.clear();
        }
    }

    pub(super) fn add_fallback(&mut self, directory: &Path) {
        if !self.fallbacks.contains(directory) {
            self.fallbacks.insert(directory.into());
            self.found.retain(|_, found| found.is_some());
        }
    }

    /// A top-level module, as seen from a file whose outermost package lies in `base`.
    pub(super) fn top_level(&self, base: &Path, name: &str) -> Option<Found> {
        let project = self.project;
        // pytest puts the base of each test module and conftest first.
        let has_conftest =
            |it: &&Path| *it == base || self.fallbacks.contains(*it) && self.is_conftest_base(it);
        let nearby = base
            .ancestors()
            .filter(has_conftest)
            .filter(|_| self.changes_sys_path && project.owns(base));
        let own: Vec<&Path> = (self.inserted.iter().rev().map(PathBuf::as_path))
            .chain(nearby)
            .chain(project.collection.pythonpath.iter().map(PathBuf::as_path))
            .collect();
        let is_regular = |found: &Found| !matches!(found, Found::Namespace(_));
        if is_standard(name) {
            let shadowing = self.search(own.iter().copied(), name).filter(is_regular);
            return shadowing.filter(|_| !PRELOADED.contains(&name)).or(Some(Found::Standard));
        }
        let installed = project.environment.import_path.iter().map(PathBuf::as_path);
        let on_path = self.search(own.into_iter().chain(installed), name);
        if on_path.as_ref().is_some_and(is_regular) {
            return on_path;
        }
        let elsewhere = self
            .editable(name)
            .or_else(|| self.search(self.fallbacks.iter().map(PathBuf::as_path), name));
        match (on_path, elsewhere) {
            (Some(Found::Namespace(mut first)), Some(Found::Namespace(more))) => {
                first.extend(more);
                Some(Found::Namespace(first))
            }
            (on_path, elsewhere) => elsewhere.or(on_path),
        }
    }

    /// A member of a package that has joined all directories of its name on the path.
    pub(super) fn in_other_portions(&self, package: &str, member: &str) -> Option<Found> {
        let roots = self.inserted.iter().chain(&self.project.collection.pythonpath);
        let roots = roots.chain(&self.project.environment.import_path).chain(&self.fallbacks);
        let portions: Vec<_> = roots.map(|it| it.join(package.replace('.', "/"))).collect();
        self.search(portions.iter().map(PathBuf::as_path), member)
    }

    fn is_conftest_base(&self, directory: &Path) -> bool {
        self.project.files.list(directory).has_file("conftest.py")
    }

    pub(super) fn editable(&self, dotted: &str) -> Option<Found> {
        let modules = &self.project.environment.editable_modules;
        let (_, path) = modules.iter().find(|(name, _)| name == dotted)?;
        let path = if file_name(path) == "__init__.py" { parent(path) } else { path };
        self.search([parent(path)].into_iter(), file_name(path).trim_end_matches(".py"))
    }

    pub(super) fn search<'a>(
        &self,
        directories: impl Iterator<Item = &'a Path>,
        name: &str,
    ) -> Option<Found> {
        let files = &self.project.files;
        let dotted = format!("{name}.");
        let source = format!("{name}.py");
        let mut portions = Vec::new();
        for directory in directories {
            let listing = files.list(directory);
            if listing.kind(name) == Some(Kind::Directory) {
                let package = directory.join(name);
                if files.list(&package).has_file("__init__.py") {
                    return Some(Found::Package(package));
                }
                portions.push(package);
            }
            if listing.has_file(&source) {
                return Some(Found::File(directory.join(source)));
            }
            if listing
                .names_from(&dotted)
                .any(|it| [".so", ".pyd", ".pyc"].iter().any(|end| it.ends_with(end)))
            {
                return Some(Found::Compiled);
            }
        }
        (!portions.is_empty()).then_some(Found::Namespace(portions))
    }
}

/// The directory that holds a file's outermost package, or else the file.
pub(super) fn base_directory<'a>(project: &Project, file: &'a Path) -> &'a Path {
    let is_package = |directory: &Path| {
        let is_identifier =
            file_name(directory).chars().all(|it| it.is_alphanumeric() || it == '_');
        is_identifier
            && directory.parent().is_some()
            && project.files.list(directory).has_file("__init__.py")
    };
    parent(file).ancestors().find(|directory| !is_package(directory)).unwrap_or(file)
}

/// Imported before any test, so no file of the project can stand in for them.
const PRELOADED: [&str; 16] = [
    "abc",
    "collections",
    "contextlib",
    "dataclasses",
    "enum",
    "functools",
    "glob",
    "importlib",
    "inspect",
    "itertools",
    "os",
    "pathlib",
    "platform",
    "sys",
    "types",
    "typing",
];

pub(super) fn is_standard(name: &str) -> bool {
    static NAMES: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
        std::sync::LazyLock::new(|| {
            include_str!("standard_modules.txt").split_whitespace().collect()
        });
    NAMES.contains(name)
}
