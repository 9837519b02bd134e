//! What keeps pytest from importing the test modules, conftests and plugins that it has found.

mod clashes;
mod plugins;

use std::path::Path;
use std::rc::Rc;

use super::discovery::TestFile;
use super::session::Registry;
use super::tree::Tree;
use crate::interpreter::{Interpreter, Module};
use crate::project::Project;
use crate::project::files::{file_name, parent};
use crate::suite::ImportFault;

/// A conftest or test module.
struct Imported {
    module: Rc<Module>,
    is_conftest: bool,
    /// pytest loads it before it is configured.
    is_initial: bool,
    /// pytest surely imports it, to the end.
    is_certain: bool,
}

pub(super) fn faults(
    python: &mut Interpreter,
    tree: &Tree,
    registry: &Registry,
    files: &[TestFile],
) -> Vec<ImportFault> {
    let imported = in_order(python, tree, files);
    let mut faults = clashes::find(python.project, &imported);
    faults.extend(plugins::misplaced(python.project, &imported));
    faults.extend(plugins::unimportable(python, registry, &imported));
    faults
}

fn in_order(python: &mut Interpreter, tree: &Tree, files: &[TestFile]) -> Vec<Imported> {
    let project = python.project;
    let conftest = |module: &Rc<Module>| {
        let directory = parent(&module.source.path);
        let is_initial = is_initial(project, directory);
        let is_entered = |it: &TestFile| it.is_certain && it.source.path.starts_with(directory);
        let is_certain = is_initial || files.iter().any(is_entered);
        Imported { module: module.clone(), is_conftest: true, is_initial, is_certain }
    };
    let mut imported: Vec<_> = tree.conftests().map(conftest).collect();
    imported.sort_by_key(|it| !it.is_initial);
    for file in files {
        let is_skipped = |it: &Rc<Module>| it.skips.get() != Some(false);
        let mut conftests =
            tree.holders_above(file.directory).filter_map(|it| it.conftest.as_ref());
        imported.push(Imported {
            module: python.import_file(file.source.clone()),
            is_conftest: false,
            is_initial: false,
            is_certain: file.is_certain && !conftests.any(is_skipped),
        });
    }
    imported.retain(|it| it.module.skips.get() != Some(true) && it.module.source.code().is_ok());
    imported.iter_mut().for_each(|it| it.is_certain &= it.module.skips.get().is_some());
    imported
}

/// Those at or above a path of the run, or in a `test*` directory right below one.
fn is_initial(project: &Project, directory: &Path) -> bool {
    project.targets.iter().any(|target| {
        target.directory().starts_with(directory)
            || (parent(directory) == target.path && file_name(directory).starts_with("test"))
    })
}
