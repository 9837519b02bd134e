//! The folders below a directory that are projects of their own.

use std::path::{Path, PathBuf};

use crate::project::Settings;
use crate::project::config::configures_pytest;
use crate::project::files::{Files, Kind, Listing};

/// How far below a directory a project is looked for.
const DEPTH: usize = 8;

/// They hold what is built or installed.
const PASSED_OVER: [&str; 7] =
    ["__pycache__", "__pypackages__", "build", "dist", "node_modules", "site-packages", "venv"];

pub(in crate::project) const MANIFESTS: [&str; 3] = ["pyproject.toml", "setup.cfg", "setup.py"];

pub(super) struct Folder {
    pub(super) path: PathBuf,
    /// Otherwise it is a package with tests.
    pub(super) has_config: bool,
}

pub(super) struct Walk<'a> {
    pub(super) files: &'a Files,
    pub(super) settings: &'a Settings,
    /// Whether to look among a project's tests, where another is usually just their data.
    pub(super) enters_tests: bool,
}

impl Walk<'_> {
    /// By path.
    pub(super) fn below(&self, directory: &Path) -> Vec<Folder> {
        let mut found = Vec::new();
        self.enter(directory, 0, &mut found);
        found.sort_by(|a, b| a.path.cmp(&b.path));
        found
    }

    /// Says whether there seem to be tests that no project further down has claimed.
    fn enter(&self, directory: &Path, depth: usize, found: &mut Vec<Folder>) -> bool {
        let listing = self.files.list(directory);
        let is_package = depth > 0 && listing.has_file("__init__.py");
        let is_javascript = listing.has_file("package.json") && !has_manifest(&listing);
        let mut has_tests = false;
        for entry in listing.entries() {
            let name = entry.name.to_str().unwrap_or_default();
            if entry.kind != Kind::Directory {
                has_tests |= name.ends_with("_test.py")
                    || name.starts_with("test_") && name.ends_with(".py");
                continue;
            }
            let is_template = name.contains("{{") || name.contains("{%");
            if entry.is_link
                || depth == DEPTH
                || name.starts_with('.')
                || PASSED_OVER.contains(&name)
                || is_template
                || (is_javascript && depth > 0 && name == "src")
            {
                continue;
            }
            has_tests |= self.visit(&directory.join(&entry.name), is_package, depth + 1, found);
        }
        has_tests
    }

    fn visit(
        &self,
        path: &Path,
        is_in_package: bool,
        depth: usize,
        found: &mut Vec<Folder>,
    ) -> bool {
        if self.settings.excludes(path) {
            return false;
        }
        let listing = self.files.list(path);
        if self.files.is_environment(path) || listing.has_file("CACHEDIR.TAG") {
            return false;
        }
        if configures_pytest(self.files, path) {
            found.push(Folder { path: path.into(), has_config: true });
            let inside = found.len();
            self.enter(path, depth, found);
            let is_data = |it: &Folder| {
                let between = it.path.strip_prefix(path).unwrap_or(&it.path).parent();
                between
                    .into_iter()
                    .flatten()
                    .any(|it| it == "test" || it == "tests" || it == "testing")
            };
            found.extract_if(inside.., |it| !self.enters_tests && is_data(it)).for_each(drop);
            return false;
        }
        // Most of a large repository lies deep in Python packages, where no project does.
        let has_tests = match is_in_package && listing.has_file("__init__.py") {
            true => path.ends_with("tests") || listing.names_from("test").next().is_some(),
            false => self.enter(path, depth, found),
        };
        let is_project = has_tests && has_manifest(&listing);
        found.extend(is_project.then(|| Folder { path: path.into(), has_config: false }));
        has_tests && !is_project
    }
}

fn has_manifest(listing: &Listing) -> bool {
    MANIFESTS.iter().any(|it| listing.has_file(it))
}
