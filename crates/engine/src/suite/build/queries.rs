//! From a collected test to the query for its closure.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, Collected};
use crate::facts::Reach;
use crate::suite::resolve::{self, Ask, Chains, Query, Supply};
use crate::suite::*;

use crate::{Name, NamePattern};

#[derive(Default)]
pub(super) struct Cache {
    closures: FxHashMap<Query, ClosureId>,
    fixture_names: FxHashMap<Query, Rc<[Name]>>,
    /// The parameters whose values some fixture passes to `getfixturevalue`.
    looked_up: FxHashSet<Name>,
    /// Every name that a fixture or autouse asks for.
    requested: FxHashSet<Name>,
    exposed: FxHashSet<Name>,
    has_computed_requests: bool,
    chains: Chains,
}

impl Cache {
    /// For when a plugin may have been added.
    pub(super) fn forget_closures(&mut self) {
        self.closures.clear();
        self.fixture_names.clear();
        self.chains = Chains::default();
    }

    fn may_request(&self, name: Name) -> bool {
        self.requested.contains(&name)
            || (self.has_computed_requests && self.exposed.contains(&name))
    }

    pub(super) fn note_automatic(&mut self, name: Name) {
        self.requested.insert(name);
    }

    pub(super) fn note_exposure(&mut self, name: Name, definition: &Definition) {
        self.exposed.insert(name);
        self.requested.extend(definition.requests.iter().map(|it| it.name));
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

impl Builder<'_> {
    pub(super) fn resolve_collected(&mut self) {
        self.plugins.run_time_names = self.python.run_time_names.iter().copied().collect();

        for query in std::mem::take(&mut self.doctest_queries) {
            self.closure(query);
        }
        for mut collected in std::mem::take(&mut self.collected) {
            self.run_generators(&mut collected);
            let possible = self.add_run_time_requests(&mut collected);
            let mut query = Query { possible, ..self.query(&collected.test) };
            query.drop_plain_parameters(|name| self.queries.may_request(name));
            collected.test.closure = self.closure(query);
            self.check_for_skips(&mut collected);
            let mut test = collected.test;
            self.doubt_unread_imports(&mut test);
            if test.role == Role::Selected {
                self.suite.closures[test.closure.index()]
                    .tests
                    .push(TestId::at(self.suite.tests.len()));
            }
            self.suite.tests.push(test);
        }
    }

    fn closure(&mut self, query: Query) -> ClosureId {
        *self.queries.closures.entry(query).or_insert_with_key(|query| {
            let closure = resolve::resolve(&self.suite, &self.queries.chains, &self.plugins, query);
            self.suite.closures.push(closure);
            ClosureId::at(self.suite.closures.len() - 1)
        })
    }

    fn query(&self, test: &Test) -> Query {
        let mut query =
            Query { is_test_case: test.is_test_case, ..Query::at(self.suite.viewpoint(test.node)) };
        query.asks.extend(test.requests.iter().enumerate().map(|(index, it)| Ask {
            index,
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
                        .queries
                        .looked_up
                        .contains(&name)
                        .then(|| parameters.strings_of(name))
                        .flatten(),
                }
            }));
        }
        let unknown_marks = test.doubts.iter().filter(|it| it.reason == Reason::UnknownMark);
        query.open_supplies.extend(unknown_marks.map(|it| (NamePattern::any(), it.place)));
        let matters = |mark: &Name| self.plugins.looks_at(*mark);
        query.marks.extend(test.custom_marks.iter().map(|(mark, _)| *mark).filter(matters));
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
            .filter_map(|(name, _)| self.suite.chain(node, *name).exposures.first().copied());
        winners.map(|it| self.suite.definition(it).scope).min_by_key(|it| it.narrowest)
    }

    pub(super) fn fixture_names(&mut self, test: &Test) -> Rc<[Name]> {
        let query = self.query(test);
        let list = |query: &Query| {
            resolve::fixture_names(&self.suite, &self.queries.chains, query).into_keys().collect()
        };
        self.queries.fixture_names.entry(query).or_insert_with_key(list).clone()
    }

    /// Adds the requests that a test makes while it runs. Returns the names that it only may ask for.
    fn add_run_time_requests(&mut self, collected: &mut Collected) -> Vec<NamePattern> {
        let test = &mut collected.test;
        let values = |parameter: Option<Name>| {
            let parameter = parameter?;
            let is_direct = |it: &&Rc<Parametrization>| {
                it.is_certain && it.names.contains(&(parameter, Some(false)))
            };
            test.parameters.iter().find(is_direct)?.strings_of(parameter)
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
            &mut self.python,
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
        possible.extend(test.doubts.iter().any(is_blind).then(NamePattern::any));
        possible
    }

    /// Before a name is called missing, the imports that seemed not worth following get a look.
    fn doubt_unread_imports(&mut self, test: &mut Test) {
        let faults = &self.suite[test.closure].faults;
        let missing = faults
            .iter()
            .filter_map(|it| if let Fault::Missing { name, .. } = it { Some(*name) } else { None });
        for name in missing.collect::<Vec<_>>() {
            let namespaces: Vec<_> = self
                .holders_above(test.node)
                .flat_map(|it| it.namespaces.iter().cloned())
                .collect();
            if namespaces.iter().any(|it| self.python.may_hide_fixture(it, name)) {
                test.runs = test
                    .runs
                    .unless(None, Doubt::new(Reason::UnknownValue, test.place).about(name));
            }
        }
    }
}
