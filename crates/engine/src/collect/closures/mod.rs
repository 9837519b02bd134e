//! From a collected test to the query for its closure.

mod abridging;
mod awaiting;
mod excuses;
mod generators;
mod skipping;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fixtures::Fixtures;
use super::items::Collected;
use super::tree::Tree;
use crate::facts::Reach;
use crate::interpreter::Interpreter;
use crate::models::plugins::Active;
use crate::suite::resolve::{self, Ask, Branches, Query, Supply};
use crate::suite::*;

use crate::{Name, NamePattern};

#[derive(Default)]
pub(super) struct Closures {
    closures: FxHashMap<Query, ClosureId>,
    fixture_names: FxHashMap<Query, Rc<[Name]>>,
    /// The parameters whose values some fixture passes to `getfixturevalue`.
    looked_up: FxHashSet<Name>,
    /// Every name that a fixture or autouse asks for.
    requested: FxHashSet<Name>,
    exposed: FxHashSet<Name>,
    exposed_in_classes: FxHashSet<Name>,
    near_misses: FxHashMap<(NodeId, Name), bool>,
    has_computed_requests: bool,
    branches: Branches,
    /// How many of the suite's exposures the sets above know.
    known_exposures: usize,
    skips: skipping::Cache,
    abridger: Option<abridging::Abridger>,
    callers: awaiting::Callers,
}

impl Closures {
    /// For a suite whose closures are not shown.
    pub(super) fn abridged() -> Self {
        Self { abridger: Some(abridging::Abridger::default()), ..Self::default() }
    }

    /// For when a plugin may have been added.
    pub(super) fn forget(&mut self) {
        self.closures.clear();
        self.fixture_names.clear();
        self.near_misses.clear();
        self.abridger.iter_mut().for_each(abridging::Abridger::forget);
        self.branches = Branches::default();
    }

    fn may_request(&self, name: Name) -> bool {
        self.requested.contains(&name)
            || (self.has_computed_requests && self.exposed.contains(&name))
    }

    /// Takes in what has been exposed since the last time.
    fn catch_up(&mut self, suite: &Suite) {
        let new = &suite.exposures[self.known_exposures..];
        let nodes: FxHashSet<_> = new.iter().map(|it| it.node).chain([Suite::SESSION]).collect();
        self.requested.extend(nodes.iter().flat_map(|it| &suite[*it].autouse).map(|it| it.name));
        new.iter().for_each(|it| self.note_exposure(it.name, &suite[it.definition]));
        let in_classes = new.iter().filter(|it| matches!(suite[it.node].kind, NodeKind::Class(_)));
        self.exposed_in_classes.extend(in_classes.map(|it| it.name));

        self.known_exposures = suite.exposures.len();
    }

    fn note_exposure(&mut self, name: Name, definition: &Definition) {
        self.exposed.insert(name);
        self.requested.extend(
            definition
                .requests
                .iter()
                .map(|it| it.name)
                .chain(definition.companions.iter().copied()),
        );
        self.requested.extend(
            definition
                .params
                .iter()
                .flat_map(|it| &it.lazy_fixtures)
                .filter_map(|(it, _)| it.name.exact()),
        );
        for request in &definition.run_time_requests {
            match request.wanted {
                Wanted::Values { parameter, .. } => {
                    self.looked_up.insert(parameter.unwrap_or(name));
                    self.has_computed_requests = true;
                }
                Wanted::Names(names) => self.requested.extend(names.exact()),
            }
        }
    }
}

/// The step that gives collected tests their closures.
pub(super) struct Resolver<'a, 'p> {
    python: &'a mut Interpreter<'p>,
    tree: &'a mut Tree<'p>,
    fixtures: &'a Fixtures,
    plugins: &'a Active,
    known: &'a mut Closures,
}

impl<'a, 'p> Resolver<'a, 'p> {
    pub(super) fn new(
        python: &'a mut Interpreter<'p>,
        tree: &'a mut Tree<'p>,
        fixtures: &'a Fixtures,
        plugins: &'a Active,
        known: &'a mut Closures,
    ) -> Self {
        known.catch_up(&tree.suite);
        tree.suite.run_time_names = python.run_time_names.iter().copied().collect();
        Self { python, tree, fixtures, plugins, known }
    }

    /// For what uses fixtures and is no test function.
    pub(super) fn add_users(&mut self, queries: Vec<Query>) {
        for query in queries {
            let id = self.closure(query);
            self.tree.suite.closures[id.index()].is_in_use = true;
        }
    }

    pub(super) fn resolve(&mut self, tests: Vec<Collected>) {
        for mut collected in tests {
            self.run_generators(&mut collected);
            self.find_driver(&mut collected);
            let possible = self.add_run_time_requests(&mut collected);
            let mut query = Query { possible, ..self.query(&collected.test) };
            query.drop_plain_parameters(|name| self.known.may_request(name));
            let abridged = self.abridged_closure(&collected, &query);
            collected.test.closure = abridged.unwrap_or_else(|| self.closure(query));
            self.tree.suite.closures[collected.test.closure.index()].is_in_use = true;
            collected.test.opening = collected.test.opening.or_else(|| self.opening(&collected));
            if !collected.test.is_unlisted {
                self.check_for_skips(&mut collected);
                self.excuse_faults(&mut collected);
                self.add_to_closure(&collected.test);
            }
            self.tree.suite.tests.push(collected.test);
        }
    }

    /// For the test that is the next in the suite.
    fn add_to_closure(&mut self, test: &Test) {
        let id = TestId::at(self.tree.suite.tests.len());
        let closure = &mut self.tree.suite.closures[test.closure.index()];
        closure.tests.extend((test.role == Role::Selected).then_some(id));
        closure
            .dormant_tests
            .extend((test.would_fail && Audience::Dormant.includes(test)).then_some(id));
    }

    /// A hook in the test's own file is there for its tests, so it puts only those in doubt that
    /// ask for a name with no fixture.
    fn opening(&self, Collected { test, context, .. }: &Collected) -> Option<Doubt> {
        let is_open = |it: &&Rc<Parametrization>| {
            it.other_names == Some(NamePattern::any())
                && (it.is_mark || it.place.file != context.module.source.id)
        };
        let computed = test.parameters.iter().find(is_open);
        let computed = computed.map(|it| Doubt::new(Reason::ComputedParameters, it.place));
        self.tree.suite.opening_around(test.node).or(computed)
    }

    fn closure(&mut self, query: Query) -> ClosureId {
        *self.known.closures.entry(query).or_insert_with_key(|query| {
            let closure =
                resolve::resolve(&self.tree.suite, &mut self.known.branches, self.plugins, query);
            self.tree.suite.closures.push(closure);
            ClosureId::at(self.tree.suite.closures.len() - 1)
        })
    }

    fn query(&self, test: &Test) -> Query {
        let mut query = Query {
            is_test_case: test.is_test_case,
            given: test.condition,
            ..Query::at(self.tree.suite.viewpoint(test.node))
        };
        query.asks.extend(test.requests.iter().enumerate().map(|(index, it)| Ask {
            index: Some(index),
            name: it.name,
            via: it.via,
            doubt: it.doubt.map(|reason| (reason, it.place)),
            is_lazy: it.is_lazy,
        }));
        for parameters in &test.parameters {
            let scope =
                parameters.scope.or_else(|| self.inferred_scope(parameters, query.viewpoint));
            query
                .open_supplies
                .extend(parameters.other_names.map(|names| (names, parameters.place)));
            query.supplies.extend(parameters.names.iter().map(|&(name, is_indirect)| {
                Supply {
                    name,
                    is_indirect,
                    is_mark: parameters.is_mark,
                    doubt: (!parameters.is_certain || is_indirect.is_none())
                        .then_some(parameters.place),
                    scope,
                    strings: self
                        .known
                        .looked_up
                        .contains(&name)
                        .then(|| parameters.strings_of(name))
                        .flatten(),
                }
            }));
        }
        let unknown_marks = test.doubts.iter().filter(|it| it.reason == Reason::UnknownMark);
        query.open_supplies.extend(unknown_marks.map(|it| (NamePattern::any(), it.place)));
        query.driver = test.call.driver.filter(|it| it.bears_on_setup());
        query
    }

    /// Without `scope=`, names that are all indirect share the narrowest scope of their fixtures.
    fn inferred_scope(&self, parameters: &Parametrization, node: NodeId) -> Option<Scopes> {
        if parameters.names.iter().any(|(_, is_indirect)| *is_indirect != Some(true)) {
            return Some(Scopes::FUNCTION);
        }
        let winners = parameters
            .names
            .iter()
            .filter_map(|(name, _)| self.tree.suite.chain(node, *name).exposures.first().copied());
        winners.map(|it| self.tree.suite.definition(it).scope).min_by_key(|it| it.narrowest)
    }

    fn fixture_names(&mut self, test: &Test) -> Rc<[Name]> {
        let query = self.query(test);
        let list = |query: &Query| {
            resolve::fixture_names(&self.tree.suite, self.known.branches.likeliest(query), query)
                .into_keys()
                .collect()
        };
        self.known.fixture_names.entry(query).or_insert_with_key(list).clone()
    }

    /// Adds the requests that a test makes while it runs. Returns the names that it only may ask for.
    fn add_run_time_requests(&mut self, collected: &mut Collected) -> Vec<NamePattern> {
        let test = &mut collected.test;
        let values = |parameter: Option<Name>| {
            let parameter = parameter?;
            let given = test.parameters.iter().find(|it| it.supplies(parameter));
            if let Some(direct) =
                given.filter(|it| it.is_certain && it.names.contains(&(parameter, Some(false))))
            {
                return direct.strings_of(parameter);
            }
            let suite = &self.tree.suite;
            let fixture = suite.definition(*suite.chain(test.node, parameter).exposures.first()?);
            fixture.returns_param().then_some(())?;
            match given {
                Some(indirect) => indirect.strings_of(parameter).filter(|_| indirect.is_certain),
                None => fixture.params.as_ref()?.strings.first()?.clone(),
            }
        };
        let mut wanted = Vec::new();
        for it in &collected.run_time_requests {
            wanted.extend(
                it.wanted.names(values).into_iter().map(|names| (names, it.place, it.reach, false)),
            );
        }
        for parameters in &test.parameters {
            let lazy = parameters.lazy_fixtures.iter();
            wanted.extend(lazy.map(|(it, runs)| {
                (it.name, it.place, it.reach(*runs && parameters.is_certain), true)
            }));
        }
        test.requests.extend(self.plugins.run_time_requests(
            test,
            collected.context.class.as_ref(),
            self.python,
        ));

        let passed = test
            .parameters
            .iter()
            .flat_map(|it| &it.fixture_values)
            .map(|it| NamePattern::Exact(it.name));
        let mut possible: Vec<_> =
            passed.filter(|_| !collected.run_time_requests.is_empty()).collect();
        for (names, place, reach, is_lazy) in wanted {
            match (names, reach) {
                (_, Reach::Guarded) => possible.push(names),
                (NamePattern::Exact(name), _) => {
                    let doubt = (reach == Reach::Sometimes).then_some(Reason::ConditionalRequest);
                    test.requests.push(Request {
                        is_lazy,
                        ..Request::new(name, place, Via::Dynamic).unless(doubt)
                    });
                }
                (NamePattern::Affixes { .. }, _) => {
                    test.doubts.push(Doubt::new(Reason::ComputedRequest, place));
                    test.picks_fixtures_by_value = true;
                    possible.push(names);
                }
            }
        }
        let is_blind = |it: &Doubt| {
            matches!(it.reason, Reason::UnknownMark)
                || (it.reason == Reason::ComputedRequest && possible.is_empty())
        };
        possible
            .extend((test.is_unlisted || test.doubts.iter().any(is_blind)).then(NamePattern::any));
        possible
    }
}
