//! A suite that is kept to answer questions, of a whole project or of one file in it.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fixturecheck_engine::Error;
use fixturecheck_engine::project::{Content, Member, Project, Source};
use fixturecheck_engine::rules::{self, Choice, Finding, Selection};
use fixturecheck_engine::suite::{Depth, FixtureGraph, NodeId, NodeKind, Suite};
use fixturecheck_engine::workspace::{Reading, Threads, Workspace};
use rustc_hash::FxBuildHasher;

use crate::syntax;

/// What a model is of.
#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) member: Member,
    /// The only file to collect.
    pub(crate) focus: Option<PathBuf>,
}

/// What a model was made from, which tells when it is outdated.
pub(crate) struct Basis {
    /// Counts the changes that no [`Reading`] sees: to directories, config and environment.
    pub(crate) epoch: u64,
    readings: Vec<Arc<Reading>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The text is taken as it is, so the findings are those of `check`.
    Findings,
    /// Half-typed files are mended, and the rules run on the result.
    MendedFindings,
    /// Half-typed files are mended, and no rule runs.
    Answers,
}

self_cell::self_cell!(
    struct Loaded {
        owner: Project,
        #[covariant]
        dependent: Suite,
    }
);

pub(crate) struct Model {
    pub(crate) subject: Subject,
    /// A suppression comment or a rule's name can be wrong where the suite is of use all the same.
    pub(crate) findings: Result<Vec<Finding>, Error>,
    loaded: Loaded,
    reading: Arc<Reading>,
    graph: OnceCell<FixtureGraph>,
}

impl Subject {
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.member.directory == other.member.directory && self.focus == other.focus
    }

    pub(crate) fn focused_on(&self, path: &Path) -> Self {
        Self { member: self.member.clone(), focus: Some(path.into()) }
    }
}

impl Basis {
    pub(crate) fn new(epoch: u64) -> Self {
        Self { epoch, readings: Vec::new() }
    }

    pub(crate) fn is_current(&self, epoch: u64) -> bool {
        self.epoch == epoch && self.readings.iter().all(|it| it.is_current())
    }
}

impl Model {
    /// `basis` learns what was read even if this fails, so that a change to that is a new chance.
    pub(crate) fn build(
        workspace: &Workspace,
        subject: &Subject,
        purpose: Purpose,
        basis: &mut Basis,
    ) -> Result<Self, Error> {
        let build = || {
            let mend = (purpose != Purpose::Findings).then_some(syntax::mend as _);
            let (mut project, reading) = workspace.read(&subject.member, mend)?;
            basis.readings.push(reading.clone());
            subject.focus.iter().for_each(|path| project.focus_on(path));
            // Collected on its own, a conftest has no test to judge its fixtures by.
            let is_conftest = subject.focus.as_ref().is_some_and(|it| it.ends_with("conftest.py"));
            let selection = (purpose != Purpose::Answers)
                .then(|| Selection::new(&project.settings, Choice::default()));
            let depth = match &selection {
                Some(Ok(selection)) if !is_conftest => selection.depth(),
                _ => Depth::CheckedPaths,
            };
            let loaded = Loaded::try_new(project, |project| Suite::load(project, depth))?;
            let check = |it: Result<_, _>| rules::check(loaded.borrow_dependent(), &it?);
            let findings = selection.map_or(Ok(Vec::new()), check);
            Ok(Self { subject: subject.clone(), findings, loaded, reading, graph: OnceCell::new() })
        };
        Threads::catch(build).flatten()
    }

    pub(crate) fn suite(&self) -> &Suite<'_> {
        self.loaded.borrow_dependent()
    }

    pub(crate) fn graph(&self) -> &FixtureGraph {
        self.graph.get_or_init(|| FixtureGraph::of(self.suite()))
    }

    pub(crate) fn source(&self, path: &Path) -> Option<Arc<Source>> {
        self.suite().project.sources.find(path)
    }

    /// The text as the editor has it, where that does not parse.
    pub(crate) fn half_typed(&self, path: &Path) -> Option<Arc<Content>> {
        self.reading.half_typed(path)
    }

    /// The half-typed files that the suite could not read.
    pub(crate) fn lacking(&self) -> Vec<PathBuf> {
        let suite = self.suite();
        let paths = suite.unreadable_files().map(|(place, _)| suite.source(place).path.clone());
        let mut paths: Vec<_> = paths.filter(|it| self.half_typed(it).is_some()).collect();
        paths.dedup();
        paths
    }

    /// The files that were collected as test modules.
    pub(crate) fn modules(&self) -> BTreeSet<PathBuf> {
        let modules = self.suite().nodes().filter(|(_, it)| it.kind == NodeKind::Module);
        modules.map(|(_, it)| self.suite().source(it.place).path.clone()).collect()
    }

    /// For each test module that a run collects, a digest of the fixtures that it sees around it.
    pub(crate) fn surroundings(&self) -> BTreeMap<PathBuf, u64> {
        let suite = self.suite();
        let mut own = vec![0u64; suite.nodes().count()];
        for (_, exposure) in suite.exposures() {
            let file = suite.source(suite[exposure.definition].place);
            let digest = FxBuildHasher.hash_one((exposure.name, file.path.as_os_str()));
            own[exposure.node.index()] = own[exposure.node.index()].wrapping_add(digest);
        }
        let around = |module: NodeId| {
            suite.lineage(module).skip(1).map(|it| own[it.index()]).fold(0, u64::wrapping_add)
        };
        let modules = suite.tests().filter_map(|(_, test)| {
            suite.lineage(test.node).find(|it| suite[*it].kind == NodeKind::Module)
        });
        let mut modules: Vec<_> = modules.collect();
        modules.dedup();
        modules
            .into_iter()
            .map(|it| (suite.source(suite[it].place).path.clone(), around(it)))
            .collect()
    }
}
