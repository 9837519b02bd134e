//! Looking beyond the checked paths: for users of a fixture that seems unused, and for the
//! definition of one that is missing. A search of the bytes decides which files are parsed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Builder;
use super::discovery::TestFile;
use crate::project::collection::is_python;
use crate::project::files::{Kind, file_name, parent};
use crate::project::{Place, Source};
use crate::suite::*;
use crate::symbols::Value;

/// A larger module whose path does not speak of tests is taken for a library's.
const HELPER_LIMIT: u64 = 32 << 10;

/// With more missing names than this, something else is wrong, and a hint would not help.
const MISSING_LIMIT: usize = 32;

impl Builder<'_> {
    /// Collects the other tests that could reach a definition. Says whether there were any.
    pub(super) fn collect_other_users(
        &mut self,
        definitions: &FxHashSet<Place>,
        ignored: &[PathBuf],
    ) -> bool {
        let project = self.project;
        let others = self.other_files(ignored);
        let (mut tests, helpers): (Vec<_>, Vec<_>) =
            others.into_iter().partition(|it| project.collection.is_test_file(&it.path));
        if tests.is_empty() {
            return false;
        }
        let homes: FxHashSet<_> = definitions.iter().map(|place| place.file).collect();
        let homes: Vec<_> = homes.into_iter().map(|file| project.sources.get(file)).collect();
        // What the loaded conftests import is exposed already.
        let loaded: FxHashSet<_> =
            self.holders.iter().filter_map(|it| Some(it.conftest.as_ref()?.source.id)).collect();
        let imports_a_home =
            |it: &Arc<Source>| homes.iter().any(|home| home.id != it.id && imports(it, &home.path));
        let (root, collection) = (project.rootdir(), &project.collection);
        let project_test = |it: &Source| collection.is_test_file(&it.path);
        let importers = tests
            .par_iter()
            .chain(&helpers)
            .filter(|it| !loaded.contains(&it.id) && (project_test(it) || is_searched(it, root)));
        if !importers.any(imports_a_home) {
            let regions = self.regions_of(definitions);
            tests.retain(|it| regions.iter().any(|region| it.path.starts_with(region)));
        }
        self.collect_in_background(tests)
    }

    /// Reads the other files that may define a missing name, so that a finding can point there.
    pub(super) fn look_for_missing_names(&mut self) {
        let faults = self.suite.closures().flat_map(|it| &it.faults);
        let mut missing: FxHashSet<_> = faults
            .filter_map(|it| if let Fault::Missing { name, .. } = it { Some(*name) } else { None })
            .collect();
        self.suite.exposures.iter().for_each(|it| _ = missing.remove(&it.name));
        if missing.is_empty() || missing.len() > MISSING_LIMIT {
            return;
        }
        let root = self.project.rootdir();
        let definitions: Vec<_> = missing.iter().map(|it| format!("def {it}(")).collect();
        let may_define = |it: &Arc<Source>| {
            speaks_of_tests(it, root)
                && definitions.iter().any(|text| it.mentions(text))
                && it.mentions("fixture")
        };
        for source in self.other_files(&[]).into_par_iter().filter(may_define).collect::<Vec<_>>() {
            if file_name(&source.path) == "conftest.py" {
                self.directory(parent(&source.path));
            } else if self.project.collection.is_test_file(&source.path) {
                self.collect_in_background(vec![source]);
            } else {
                for (name, value) in self.python.import_file(source).scope.entries() {
                    if let (Value::Fixture(fixture, _), true) = (value, missing.contains(&name)) {
                        self.suite.unexposed.insert(name, fixture.place);
                    }
                }
            }
        }
    }

    fn collect_in_background(&mut self, sources: Vec<Arc<Source>>) -> bool {
        sources.iter().for_each(Source::prefetch);
        let file = |source: Arc<Source>| TestFile {
            directory: self.directory(parent(&source.path)),
            source,
            is_certain: false,
        };
        let files: Vec<_> = sources.into_iter().map(file).collect();
        self.waits_for_plugins = true;
        self.queries.forget_closures();
        self.collect_files(&files, Role::Background);
        self.resolve_collected();
        !files.is_empty()
    }

    /// The directories whose tests see the definitions without importing them.
    fn regions_of(&self, definitions: &FxHashSet<Place>) -> FxHashSet<PathBuf> {
        let suite = &self.suite;
        let exposures =
            suite.exposures().filter(|(_, it)| definitions.contains(&suite[it.definition].place));
        let region = |node: &Node| match node.kind {
            NodeKind::Session => Some(PathBuf::new()),
            NodeKind::Directory => Some(parent(&suite.source(node.place).path).into()),
            NodeKind::Module | NodeKind::Class(_) => None,
        };
        exposures.filter_map(|(_, it)| region(&suite[it.node])).collect()
    }

    /// The project's Python files that have not been collected.
    fn other_files(&self, ignored: &[PathBuf]) -> Vec<Arc<Source>> {
        let (project, mut paths) = (self.project, Vec::new());
        let outside =
            ignored.iter().map(PathBuf::as_path).filter(|it| !it.starts_with(project.rootdir()));
        outside.chain([project.rootdir()]).for_each(|root| self.python_files(root, &mut paths));
        let sources = paths.iter().map(|it| project.sources.open(it));
        sources.filter(|it| !self.collected_files.contains(&it.id)).collect()
    }

    fn python_files(&self, directory: &Path, found: &mut Vec<PathBuf>) {
        let project = self.project;
        for entry in project.files.list(directory).entries() {
            if entry.kind == Kind::File && is_python(entry.name.as_ref()) {
                found.push(directory.join(&entry.name));
            } else if entry.kind == Kind::Directory && !entry.is_link {
                let inner = directory.join(&entry.name);
                if project.collection.enters(&project.files, &inner) {
                    self.python_files(&inner, found);
                }
            }
        }
    }
}

fn speaks_of_tests(source: &Source, root: &Path) -> bool {
    let relative = source.path.strip_prefix(root).unwrap_or(&source.path).to_string_lossy();
    relative.contains("test") || relative.contains("fixture")
}

fn is_searched(source: &Source, root: &Path) -> bool {
    speaks_of_tests(source, root) || source.is_within(HELPER_LIMIT)
}

/// Whether a file seems to import the module at `path`, by a search for its name.
fn imports(source: &Source, path: &Path) -> bool {
    let stem = file_name(path).trim_end_matches(".py");
    let name = if stem == "__init__" { file_name(parent(path)) } else { stem };
    let text = source.text();
    let is_word = |it: char| it.is_alphanumeric() || it == '_';
    memchr::memmem::find_iter(text.as_bytes(), name).any(|at| {
        let (before, after) = (&text[..at], &text[at + name.len()..]);
        let line = before.rsplit(['\n', '\r']).next().unwrap_or_default().trim_start();
        let is_listed = line.is_empty() && after.starts_with([',', ' ', '\n', '\r']);
        let is_import = line.starts_with("from ")
            || line.starts_with("import ")
            || after.starts_with(['"', '\'']);
        !before.ends_with(is_word) && !after.starts_with(is_word) && (is_import || is_listed)
    })
}
