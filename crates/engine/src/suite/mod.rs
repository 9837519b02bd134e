//! pytest's model of a suite: its tests, what each can see, and what each sets up.
//!
//! A *definition* is a decorated function. It is *exposed* under a name to a module, class,
//! directory or the whole run. A *request* is a place that asks for a name. A test's *closure* is
//! every definition that its requests reach.

mod caching;
mod call;
mod closure;
mod condition;
mod definition;
mod dormancy;
mod doubt;
mod ends;
mod graph;
mod imports;
mod loops;
mod node;
mod outline;
mod parameters;
mod remedy;
pub(crate) mod resolve;
mod runners;
mod setups;
mod test;
pub(crate) mod usage;
mod warnings;

use std::cell::OnceCell;
use std::ops::Index;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::call::{Call, Defaulted, HealthCheck, Unawaited};
pub use self::closure::{Closure, Edge, Fault, Link, Site};
pub(crate) use self::condition::Condition;
pub use self::definition::{Definition, Exposure, Scope, Scopes};
pub(crate) use self::definition::{Misuse, RunTimeRequest, Wanted};
pub(crate) use self::dormancy::Audience;
pub use self::doubt::Doubt;
pub(crate) use self::ends::{EarlyEnd, When};
pub use self::graph::{FixtureGraph, Vertex};
pub(crate) use self::imports::{Clash, ImportFault, ImportProblem};
pub(crate) use self::loops::Crossing;
pub use self::node::{Node, NodeKind};
pub use self::parameters::{Factor, Parametrization};
pub(crate) use self::parameters::{Instability, OneShot, Variation};
pub use self::remedy::Remedy;
pub(crate) use self::runners::*;
pub(crate) use self::setups::StraySetup;
pub(crate) use self::test::{Barrier, Role, Runs, Unfilled};
pub use self::test::{Request, Test, Via};
pub(crate) use self::warnings::Warning;
pub(crate) use crate::interpreter::{Flaw, FlawKind};
pub use crate::interpreter::{Group, Reason};
use crate::project::{Place, Project, Source};
use crate::{Name, NamePattern};

macro_rules! ids {
    ($($id:ident in $field:ident: $item:ty),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $id(u32);

        impl $id {
            pub(crate) fn at(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$id> for Suite<'_> {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.index()]
            }
        }
    )*};
}

ids!(
    NodeId in nodes: Node,
    DefinitionId in definitions: Definition,
    ExposureId in exposures: Exposure,
    TestId in tests: Test,
    ClosureId in closures: Closure
);

pub struct Suite<'p> {
    pub project: &'p Project,
    pub(crate) nodes: Vec<Node>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) exposures: Vec<Exposure>,
    /// By the name of their function, the exposures that have another name.
    pub(crate) renamed: FxHashMap<Name, Vec<ExposureId>>,
    pub(crate) tests: Vec<Test>,
    pub(crate) closures: Vec<Closure>,
    /// Fixtures that tests set up, though their closures leave them out.
    pub(crate) abridged: Vec<ExposureId>,
    /// For each condition, a definition under it.
    conditions: Vec<Place>,
    /// The exposures that the checked paths brought; later ones only served to find users.
    pub(crate) checked_exposures: usize,
    /// The test modules and conftests under the checked paths.
    pub file_count: usize,
    /// The test modules among them, skipped ones included.
    pub test_files: Vec<Arc<Source>>,
    /// Those, and the project's other modules that they import.
    pub(crate) own_files: Vec<Arc<Source>>,
    pub(crate) flaws: Vec<Flaw>,
    /// Empty unless [`Depth::WithUnused`] was asked for.
    pub(crate) unused: Vec<(Name, Place)>,
    /// Fixtures of a missing name, in modules that nothing imports them from.
    pub(crate) unexposed: FxHashMap<Name, Place>,
    /// Where the project is a plugin that is not installed: the directory to install it from, and
    /// the fixtures that it would bring.
    pub(crate) uninstalled: Option<(PathBuf, FxHashSet<Name>)>,
    /// The marks that the project or a plugin registers.
    pub(crate) registered_marks: Vec<Name>,
    /// Names that a plugin defines while a test runs, for `getfixturevalue` to find.
    pub(crate) run_time_names: Vec<NamePattern>,
    pub(crate) stray_setups: Vec<StraySetup>,
    pub(crate) import_faults: Vec<ImportFault>,
    hooks_filter_warnings: OnceCell<bool>,
}

/// How far beyond the checked paths to look.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    CheckedPaths,
    /// Also read whatever else could use a fixture that the checked tests leave unused.
    WithUnused,
}

impl<'p> Suite<'p> {
    /// One with no tests, whose session stands at `nowhere`.
    pub(crate) fn empty(project: &'p Project, nowhere: Place) -> Self {
        Self {
            project,
            nodes: vec![Node::new(NodeKind::Session, None, nowhere)],
            definitions: Vec::new(),
            exposures: Vec::new(),
            renamed: FxHashMap::default(),
            tests: Vec::new(),
            closures: Vec::new(),
            abridged: Vec::new(),
            conditions: Vec::new(),
            checked_exposures: 0,
            file_count: 0,
            test_files: Vec::new(),
            own_files: Vec::new(),
            flaws: Vec::new(),
            unused: Vec::new(),
            unexposed: FxHashMap::default(),
            uninstalled: None,
            registered_marks: Vec::new(),
            run_time_names: Vec::new(),
            stray_setups: Vec::new(),
            import_faults: Vec::new(),
            hooks_filter_warnings: OnceCell::new(),
        }
    }

    /// The test functions that pytest collects from the checked paths, in its order.
    pub fn tests(&self) -> impl Iterator<Item = (TestId, &Test)> {
        let all = self.tests.iter().enumerate().map(|(index, test)| (TestId::at(index), test));
        all.filter(|(_, test)| test.role == Role::Selected)
    }

    pub fn exposures(&self) -> impl Iterator<Item = (ExposureId, &Exposure)> {
        self.all_exposures().take(self.checked_exposures)
    }

    /// With those beyond the checked paths.
    pub(crate) fn all_exposures(&self) -> impl Iterator<Item = (ExposureId, &Exposure)> {
        self.exposures.iter().enumerate().map(|(index, exposure)| (ExposureId::at(index), exposure))
    }

    /// Each closure that a selected test has.
    pub fn closures(&self) -> impl Iterator<Item = &Closure> {
        self.closures.iter().filter(|closure| !closure.tests.is_empty())
    }

    pub fn definition(&self, exposure: ExposureId) -> &Definition {
        &self[self[exposure].definition]
    }

    /// The number of the project's own definitions that tests can see.
    pub fn fixture_count(&self) -> usize {
        let own = self.exposures().map(|(_, it)| it.definition).filter(|it| self[*it].is_owned);
        own.collect::<FxHashSet<_>>().len()
    }

    /// The selected tests whose closure holds each definition, indexed by [`DefinitionId`].
    pub fn user_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.definitions.len()];
        for closure in self.closures() {
            let mut used: Vec<_> =
                closure.links.iter().map(|it| self[it.exposure].definition).collect();
            used.sort_unstable();
            used.dedup();
            used.iter().for_each(|it| counts[it.index()] += closure.tests.len());
        }
        counts
    }

    /// The exposures whose function is called `name`, though they are not.
    pub(crate) fn renamed_fixtures(&self, name: Name) -> impl Iterator<Item = ExposureId> {
        self.renamed.get(&name).into_iter().flatten().copied()
    }

    /// Each with what is wrong with it.
    pub fn unreadable_files(&self) -> impl Iterator<Item = (Place, &str)> {
        self.flaws.iter().filter_map(|flaw| match &flaw.kind {
            FlawKind::Unreadable(unreadable) => Some((flaw.place, unreadable.problem.as_str())),
            _ => None,
        })
    }

    pub fn source(&self, place: Place) -> Arc<Source> {
        self.project.sources.get(place.file)
    }

    /// `path:line`
    pub fn locate(&self, place: Place) -> String {
        let source = self.source(place);
        let line = source.position(place.span.start()).line;
        format!("{}:{line}", self.project.display_path(&source.path))
    }
}
