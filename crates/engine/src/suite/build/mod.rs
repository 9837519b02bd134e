//! Builds the model in pytest's own order: plugins, conftests, modules, then each test's closure.

mod beyond;
mod bodies;
mod collect;
mod definitions;
mod discovery;
mod doctests;
mod exposing;
mod generators;
mod hooks;
mod ignores;
mod marks;
mod queries;
mod rows;
mod selection;
mod session;
mod skipping;
pub(super) mod survey;
mod unused;

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::test::Runs;
use super::*;
use crate::plugins::Active;
use crate::project::FileId;
use crate::symbols::{Applied, Fixture, Function, Interpreter, Module, Scope as Names, Value};

/// What is known of a node while the suite is built, beyond what the model keeps.
#[derive(Default)]
struct Holder {
    /// The namespaces that its fixtures come from.
    namespaces: Vec<Rc<Names>>,
    /// Its `pytest_generate_tests` hooks.
    generators: Vec<Value>,
    /// Its hooks that see an item before it is set up, each with its function.
    item_hooks: Vec<(Value, Rc<Function>)>,
    /// Its `pytest_pycollect_makeitem` hooks.
    item_makers: Vec<Value>,
    conftest: Option<Rc<Module>>,
}

/// What a module or class passes down to its tests.
#[derive(Clone)]
struct Context {
    node: NodeId,
    module_node: NodeId,
    module: Rc<Module>,
    class: Option<Rc<crate::symbols::Class>>,
    /// The names of the classes around the tests.
    path: Vec<Name>,
    marks: marks::Marks,
    runs: Runs,
    is_surely_collected: bool,
    is_test_case: bool,
    role: Role,
    /// The misuses of fixtures in the setup functions that run before each test.
    setup_misuses: Vec<Misuse>,
}

/// A test that has been collected, but not yet resolved.
struct Collected {
    test: Test,
    function: Value,
    context: Rc<Context>,
    applied: Vec<Applied>,
    run_time_requests: Vec<RunTimeRequest>,
}

struct Builder<'p> {
    project: &'p Project,
    python: Interpreter<'p>,
    suite: Suite<'p>,
    plugins: Active,
    holders: Vec<Holder>,
    directories: FxHashMap<PathBuf, NodeId>,
    registry: session::Registry,
    /// Keeps each fixture alive, so that its address stays its own.
    definitions: FxHashMap<(*const Fixture, bool), (Rc<Fixture>, DefinitionId)>,
    functions: FxHashMap<DefinitionId, Rc<Function>>,
    skips: skipping::Cache,
    bodies: bodies::Cache,
    collected: Vec<Collected>,
    doctest_queries: Vec<resolve::Query>,
    collected_files: FxHashSet<FileId>,
    selection: selection::Selection,
    queries: queries::Cache,
    /// A test module has named a plugin, which also serves the tests resolved before it.
    has_late_plugins: bool,
    /// No test is resolved before all are collected.
    waits_for_plugins: bool,
}

pub(super) fn build(project: &Project, depth: Depth) -> Result<Suite<'_>, Error> {
    let collect = |waits_for_plugins| {
        let mut builder = Builder { waits_for_plugins, ..Builder::new(project) };
        builder.load_plugins();
        let found = builder.discover(&project.targets);
        builder.collect_files(&found.files, Role::Selected);
        (builder, found)
    };
    // Resolving each module at once overlaps with the parsing of the next, and is nearly always right.
    let (mut builder, mut found) = collect(false);
    if builder.has_late_plugins {
        (builder, found) = collect(true);
    }
    builder.collect_doctests(&found.doctests);
    builder.selection.check_all_matched(project)?;
    builder.resolve_collected();

    let conftests = builder.holders.iter().filter(|holder| holder.conftest.is_some()).count();
    builder.suite.file_count = found.files.len() + conftests;
    let own = builder.python.imported_modules().into_iter().filter(|module| module.is_owned);
    builder.suite.own_files = own.map(|module| module.source.clone()).collect();
    builder.suite.checked_exposures = builder.suite.exposures.len();
    builder.suite.flaws = std::mem::take(&mut builder.python.flaws);
    if depth == Depth::WithUnused {
        builder.suite.unused = builder.find_unused(&found);
    }
    builder.look_for_missing_names();
    let Builder { suite, python, definitions, .. } = builder;
    // Modules and functions refer to each other, so dropping them would free little, slowly.
    std::mem::forget((python, definitions));
    Ok(suite)
}

impl<'p> Builder<'p> {
    fn new(project: &'p Project) -> Self {
        let python = Interpreter::new(project);
        let session = Node::new(NodeKind::Session, None, python.current_module().start());
        Self {
            project,
            python,
            suite: Suite {
                project,
                nodes: vec![session],
                definitions: Vec::new(),
                exposures: Vec::new(),
                renamed: FxHashMap::default(),
                tests: Vec::new(),
                closures: Vec::new(),
                checked_exposures: 0,
                file_count: 0,
                own_files: Vec::new(),
                flaws: Vec::new(),
                unused: Vec::new(),
                unexposed: FxHashMap::default(),
                registered_marks: Vec::new(),
            },
            plugins: Active::default(),
            holders: vec![Holder::default()],
            directories: FxHashMap::default(),
            registry: session::Registry::default(),
            definitions: FxHashMap::default(),
            functions: FxHashMap::default(),
            skips: skipping::Cache::default(),
            bodies: bodies::Cache::default(),
            collected: Vec::new(),
            doctest_queries: Vec::new(),
            collected_files: FxHashSet::default(),
            selection: selection::Selection::new(project),
            queries: queries::Cache::default(),
            has_late_plugins: false,
            waits_for_plugins: false,
        }
    }

    fn add_node(&mut self, kind: NodeKind, parent: NodeId, place: Place) -> NodeId {
        self.suite.nodes.push(Node::new(kind, Some(parent), place));
        self.holders.push(Holder::default());
        NodeId::at(self.holders.len() - 1)
    }

    fn node(&mut self, node: NodeId) -> &mut Node {
        &mut self.suite.nodes[node.index()]
    }

    fn holder(&mut self, node: NodeId) -> &mut Holder {
        &mut self.holders[node.index()]
    }

    fn holders_above(&self, node: NodeId) -> impl Iterator<Item = &Holder> {
        self.suite.lineage(node).map(|it| &self.holders[it.index()])
    }
}
