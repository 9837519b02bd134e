//! Looking beyond the checked paths: for users of a fixture that seems unused, and for the
//! definition of one that is missing. A search of the bytes decides which files are parsed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::tree::Tree;
use crate::Name;
use crate::interpreter::{Module, Value};
use crate::names::speaks_of_tests;
use crate::project::collection::is_python;
use crate::project::files::{Kind, file_name, parent};
use crate::project::{FileId, Place, Project, Source};
use crate::suite::*;

/// A larger module whose path does not speak of tests is taken for a library's.
const HELPER_LIMIT: u64 = 32 << 10;

/// With more missing names than this, something else is wrong, and a hint would not help.
const MISSING_LIMIT: usize = 32;

/// The other test files that could reach a definition.
pub(super) fn other_users(
    tree: &Tree,
    collected: &FxHashSet<FileId>,
    definitions: &FxHashSet<Place>,
    ignored: &[PathBuf],
) -> Vec<Arc<Source>> {
    if definitions.is_empty() {
        return Vec::new();
    }
    let project = tree.suite.project;
    let others = other_files(project, collected, ignored);
    let (mut tests, helpers): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|it| project.collection.is_test_file(&it.path));
    if tests.is_empty() {
        return tests;
    }
    let homes: FxHashSet<_> = definitions.iter().map(|place| place.file).collect();
    let homes: Vec<_> = homes.into_iter().map(|file| project.sources.get(file)).collect();
    // What the loaded conftests import is exposed already.
    let loaded: FxHashSet<_> = tree.conftests().map(|it| it.source.id).collect();
    let imports_a_home =
        |it: &Arc<Source>| homes.iter().any(|home| home.id != it.id && imports(it, &home.path));
    let (root, collection) = (project.rootdir(), &project.collection);
    let project_test = |it: &Source| collection.is_test_file(&it.path);
    let importers = tests
        .par_iter()
        .chain(&helpers)
        .filter(|it| !loaded.contains(&it.id) && (project_test(it) || is_searched(it, root)));
    if !importers.any(imports_a_home) {
        let regions = regions_of(&tree.suite, definitions);
        tests.retain(|it| regions.iter().any(|region| it.path.starts_with(region)));
    }
    tests
}

/// The names that some test lacks, and that nothing exposes.
pub(super) fn missing_names(suite: &Suite) -> FxHashSet<Name> {
    let faults = suite.closures().flat_map(|it| &it.faults);
    let mut missing: FxHashSet<_> = faults
        .filter_map(|it| if let Fault::Missing { name, .. } = it { Some(*name) } else { None })
        .collect();
    suite.exposures.iter().for_each(|it| _ = missing.remove(&it.name));
    missing
}

/// The other files that may define one of the names.
pub(super) fn definers(
    project: &Project,
    collected: &FxHashSet<FileId>,
    missing: &FxHashSet<Name>,
) -> Vec<Arc<Source>> {
    if missing.is_empty() || missing.len() > MISSING_LIMIT {
        return Vec::new();
    }
    let root = project.rootdir();
    let definitions: Vec<_> = missing.iter().map(|it| format!("def {it}(")).collect();
    let may_define = |it: &Arc<Source>| {
        is_named_for_tests(it, root)
            && definitions.iter().any(|text| it.mentions(text))
            && it.mentions("fixture")
    };
    other_files(project, collected, &[]).into_par_iter().filter(may_define).collect()
}

pub(super) fn fixtures_named(module: &Module, names: &FxHashSet<Name>) -> Vec<(Name, Place)> {
    let place = |(name, value)| match value {
        Value::Fixture(fixture, _) if names.contains(&name) => Some((name, fixture.place)),
        _ => None,
    };
    module.scope.entries().into_iter().filter_map(place).collect()
}

/// The directories whose tests see the definitions without importing them.
fn regions_of(suite: &Suite, definitions: &FxHashSet<Place>) -> FxHashSet<PathBuf> {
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
fn other_files(
    project: &Project,
    collected: &FxHashSet<FileId>,
    ignored: &[PathBuf],
) -> Vec<Arc<Source>> {
    let mut paths = Vec::new();
    let outside =
        ignored.iter().map(PathBuf::as_path).filter(|it| !it.starts_with(project.rootdir()));
    outside.chain([project.rootdir()]).for_each(|root| python_files(project, root, &mut paths));
    let sources = paths.iter().map(|it| project.sources.open(it));
    sources.filter(|it| !collected.contains(&it.id)).collect()
}

fn python_files(project: &Project, directory: &Path, found: &mut Vec<PathBuf>) {
    for entry in project.files.list(directory).entries() {
        if entry.kind == Kind::File && is_python(entry.name.as_ref()) {
            found.push(directory.join(&entry.name));
        } else if entry.kind == Kind::Directory && !entry.is_link {
            let inner = directory.join(&entry.name);
            if project.collection.enters(&project.files, &inner) {
                python_files(project, &inner, found);
            }
        }
    }
}

fn is_named_for_tests(source: &Source, root: &Path) -> bool {
    let relative = source.path.strip_prefix(root).unwrap_or(&source.path).to_string_lossy();
    speaks_of_tests(&relative)
}

fn is_searched(source: &Source, root: &Path) -> bool {
    is_named_for_tests(source, root) || source.is_within(HELPER_LIMIT)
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
