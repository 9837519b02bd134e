//! pytest's collection, run over the interpreter: plugins, conftests, modules, then each test's
//! closure. Each step keeps its state to itself, and is lent only what it reads.

mod beyond;
mod bodies;
mod closures;
mod discovery;
mod doctests;
mod fixtures;
mod imports;
mod items;
mod marks;
mod origin;
mod prefetch;
mod rows;
mod selection;
mod session;
mod signature;
mod tree;
mod unused;

use std::sync::Arc;

use self::closures::{Closures, Resolver};
use self::discovery::{Found, TestFile};
use self::fixtures::Fixtures;
use self::items::{Collector, Items};
use self::session::{Loader, Registry};
use self::tree::Tree;
use crate::Error;
use crate::interpreter::Interpreter;
use crate::models::LIBRARY;
use crate::project::files::{file_name, parent};
use crate::project::{Project, Source};
use crate::suite::{Depth, Role, Suite};

impl<'p> Suite<'p> {
    pub fn load(project: &'p Project, depth: Depth) -> Result<Self, Error> {
        Ok(Steps::run(project, depth, Closures::default)?.tree.suite)
    }

    /// For a process that is about to end: what collection has used is not freed.
    pub fn load_before_exit(project: &'p Project, depth: Depth) -> Result<Self, Error> {
        Ok(Steps::run(project, depth, Closures::default)?.abandon())
    }

    /// The same, for findings alone: a closure may lack fixtures that no finding can be about.
    pub fn load_for_findings_before_exit(
        project: &'p Project,
        depth: Depth,
    ) -> Result<Self, Error> {
        Ok(Steps::run(project, depth, Closures::abridged)?.abandon())
    }
}

/// The files that pytest would import, and an interpreter that finds imports as it would.
pub(crate) fn test_code(project: &Project) -> (Vec<Arc<Source>>, Interpreter<'_>) {
    let mut steps = Steps::new(project);
    let tests = steps.discover().files.into_iter().map(|file| file.source);
    let conftests = steps.tree.conftests().map(|module| module.source.clone());
    (conftests.chain(tests).collect(), steps.python)
}

/// The state of every step. Only this file sees them all.
struct Steps<'p> {
    python: Interpreter<'p>,
    tree: Tree<'p>,
    fixtures: Fixtures,
    registry: Registry,
    items: Items,
    closures: Closures,
}

impl<'p> Steps<'p> {
    fn new(project: &'p Project) -> Self {
        let python = Interpreter::new(project, &LIBRARY);
        Self {
            tree: Tree::new(project, python.current_module().start()),
            python,
            fixtures: Fixtures::default(),
            registry: Registry::default(),
            items: Items::new(project),
            closures: Closures::default(),
        }
    }

    fn abandon(self) -> Suite<'p> {
        let Self { python, tree, fixtures, closures, .. } = self;
        std::mem::forget((python, fixtures, closures));
        tree.suite
    }

    fn run(project: &'p Project, depth: Depth, closures: fn() -> Closures) -> Result<Self, Error> {
        let collect = |resolves_at_once| {
            let mut steps = Self { closures: closures(), ..Self::new(project) };
            let found = steps.discover();
            steps.collect(&found.files, Role::Selected, resolves_at_once);
            (steps, found)
        };
        // Resolving each module at once overlaps with the parsing of the next, and is nearly always right.
        let (mut steps, mut found) = collect(true);
        if steps.items.has_late_plugins() {
            (steps, found) = collect(false);
        }
        steps.items.check_all_matched(project)?;
        let doctests = doctests::queries(steps.loader().exposer(), &found.doctests);
        steps.resolver().add_users(doctests);
        steps.resolve();
        steps.close_checked_paths(&found);
        if depth == Depth::WithUnused {
            steps.find_unused(&found);
        }
        steps.look_for_missing_names();
        Ok(steps)
    }

    fn loader(&mut self) -> Loader<'_, 'p> {
        let Self { python, tree, fixtures, registry, .. } = self;
        Loader { python, tree, fixtures, registry }
    }

    fn resolver(&mut self) -> Resolver<'_, 'p> {
        let Self { python, tree, fixtures, registry, closures, .. } = self;
        Resolver::new(python, tree, fixtures, registry.plugins(), closures)
    }

    fn discover(&mut self) -> Found {
        self.loader().load_plugins();
        discovery::discover(&mut self.loader())
    }

    fn collect(&mut self, files: &[TestFile], role: Role, resolves_at_once: bool) {
        // Untouched room costs nothing, and moving the tests to make more would.
        self.tree.suite.tests.reserve(files.len() * 32);
        for file in files {
            let Self { python, tree, fixtures, registry, items, .. } = self;
            Collector { python, tree, fixtures, registry, items }.collect_file(file, role);
            if resolves_at_once {
                self.resolve();
            }
        }
    }

    fn resolve(&mut self) {
        let collected = self.items.take_collected();
        self.resolver().resolve(collected);
    }

    /// What is read from here on only serves to find users and definitions.
    fn close_checked_paths(&mut self, found: &Found) {
        let file_count = found.files.len() + self.tree.conftests().count();
        self.tree.suite.import_faults =
            imports::faults(&mut self.python, &self.tree, &self.registry, &found.files);
        let own = self.python.imported_modules().into_iter().filter(|module| module.is_owned);
        let suite = &mut self.tree.suite;
        suite.file_count = file_count;
        suite.test_files = found.files.iter().map(|it| it.source.clone()).collect();
        suite.own_files = own.map(|module| module.source.clone()).collect();
        suite.checked_exposures = suite.exposures.len();
        suite.flaws = std::mem::take(&mut self.python.flaws);
    }

    fn find_unused(&mut self, found: &Found) {
        let mut candidates =
            unused::candidates(&self.python, &self.tree.suite, &self.registry, found);
        unused::drop_used(
            &mut self.python,
            &self.tree.suite,
            &self.fixtures.bodies,
            &mut candidates,
        );
        let places = candidates.keys().copied().collect();
        let others = beyond::other_users(&self.tree, self.items.files(), &places, &found.ignored);
        if !others.is_empty() {
            self.collect_in_background(others);
            unused::drop_used(
                &mut self.python,
                &self.tree.suite,
                &self.fixtures.bodies,
                &mut candidates,
            );
        }
        self.tree.suite.unused =
            candidates.into_iter().map(|(place, name)| (name, place)).collect();
    }

    /// Reads the other files that may define a missing name, so that a finding can point there.
    fn look_for_missing_names(&mut self) {
        let missing = beyond::missing_names(&self.tree.suite);
        for source in beyond::definers(self.python.project, self.items.files(), &missing) {
            if file_name(&source.path) == "conftest.py" {
                self.loader().directory(parent(&source.path));
            } else if self.python.project.collection.is_test_file(&source.path) {
                self.collect_in_background(vec![source]);
            } else {
                let module = self.python.import_file(source);
                self.tree.suite.unexposed.extend(beyond::fixtures_named(&module, &missing));
            }
        }
    }

    fn collect_in_background(&mut self, sources: Vec<Arc<Source>>) {
        sources.iter().for_each(Source::prefetch);
        let file = |source: Arc<Source>| TestFile {
            directory: self.loader().directory(parent(&source.path)),
            source,
            is_certain: false,
        };
        let files: Vec<_> = sources.into_iter().map(file).collect();
        self.closures.forget();
        self.collect(&files, Role::Background, false);
        self.resolve();
    }
}
