//! A project that is its own plugin, in an environment where it is not installed.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::{Loader, Registry};
use crate::Name;
use crate::collect::fixtures::Fixtures;
use crate::collect::origin::Origin;
use crate::collect::tree::Tree;
use crate::interpreter::Interpreter;
use crate::models::LIBRARY;
use crate::project::packaging::Published;

impl Loader<'_, '_> {
    /// The directory to install from, and the fixtures that doing so would bring.
    pub(super) fn uninstalled_plugin(&self) -> Option<(PathBuf, FxHashSet<Name>)> {
        let (project, Published { root, plugins, .. }) =
            (self.python.project, &self.registry.published);
        let installed = &project.environment.entry_points;
        let mut plugins = plugins
            .iter()
            .filter(|own| installed.iter().all(|it| it.module != own.module))
            .peekable();
        plugins.peek().filter(|_| project.has_environment())?;

        // A run of its own, so that the suite stays what pytest would see.
        let python = &mut Interpreter::new(project, &LIBRARY);
        let place = python.current_module().start();
        let tree = &mut Tree::new(project, place);
        let (fixtures, registry) = (&mut Fixtures::default(), &mut Registry::default());
        let mut loader = Loader { python, tree, fixtures, registry };
        loader.add_own_import_roots(root);
        let origin =
            Origin { base: Path::new("").into(), place, is_certain: true, is_published: true };
        plugins.for_each(|entry| loader.register_entry_point(entry, &origin));
        Some((root.clone(), tree.suite.all_exposures().map(|(_, it)| it.name).collect()))
    }

    /// Where an installation from `root` would usually make the project's modules importable.
    pub(super) fn add_own_import_roots(&mut self, root: &Path) {
        ["", "src", "lib", "python"]
            .iter()
            .for_each(|it| self.python.add_import_root(&root.join(it)));
    }
}
