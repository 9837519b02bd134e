//! Who asks for a name, as the suite knows it, and which definitions answer.

use rustc_hash::FxHashMap;

use crate::project::{FileId, Place};
use crate::suite::{ExposureId, NodeId, Parametrization, Suite, Test, TestId, Via};
use crate::{Name, NamePattern};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::edits) enum Asker {
    Test(TestId),
    Fixture(ExposureId),
    /// The `usefixtures` option.
    Config,
}

/// A place where the suite has seen the name asked for. It may be wider than the name.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub(super) place: Place,
    pub(super) asker: Asker,
    pub(super) form: Form,
    /// A spelling has been found there.
    pub(super) is_met: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Argument,
    /// A string, or the fixture function, that is given to some call.
    Request,
    /// The place is the whole call of `parametrize`.
    Parameter,
    /// A keyword of `only`, or an argument of the condition of `only_if`.
    Filter,
    /// Names are computed here, and this may be one of them.
    Computed,
}

/// The tests and fixtures, by the name in their `def`.
pub(in crate::edits) struct Functions(FxHashMap<Place, Vec<Asker>>);

impl Functions {
    pub(in crate::edits) fn of(suite: &Suite) -> Self {
        let mut all = FxHashMap::<_, Vec<_>>::default();
        for (id, test) in all_tests(suite) {
            all.entry(test.place).or_default().push(Asker::Test(id));
        }
        for (id, _) in suite.all_exposures() {
            all.entry(suite.definition(id).place).or_default().push(Asker::Fixture(id));
        }
        Self(all)
    }

    pub(in crate::edits) fn at(&self, place: Place) -> &[Asker] {
        self.0.get(&place).map_or(&[], Vec::as_slice)
    }
}

/// With those that are skipped, or only count as users.
fn all_tests<'a>(suite: &'a Suite) -> impl Iterator<Item = (TestId, &'a Test)> {
    suite.tests.iter().enumerate().map(|(index, test)| (TestId::at(index), test))
}

pub(super) fn claims(suite: &Suite, name: Name) -> FxHashMap<FileId, Vec<Claim>> {
    let mut all = FxHashMap::<_, Vec<_>>::default();
    let mut claim = |asker, place: Place, form| {
        all.entry(place.file).or_default().push(Claim { place, asker, form, is_met: false });
    };
    let exact = NamePattern::Exact(name);
    let lazy = |it: &Parametrization| {
        let named = it.lazy_fixtures.iter().filter(|(lazy, _)| lazy.name == exact);
        named.map(|(lazy, _)| lazy.place).collect::<Vec<_>>()
    };
    for (id, test) in all_tests(suite) {
        let asker = Asker::Test(id);
        // What a hook adds has the test's place. The hook's own string stands for it.
        for it in test.requests.iter().filter(|it| it.name == name && it.place != test.place) {
            claim(
                asker,
                it.place,
                if it.via == Via::Argument { Form::Argument } else { Form::Request },
            );
        }
        for it in &test.parameters {
            if it.supplies(name) {
                claim(asker, it.origin, Form::Parameter);
            } else if it.other_names.is_some_and(|it| it.matches(name))
                && suite.asks_for(test, name)
            {
                claim(asker, it.origin, Form::Computed);
            }
            lazy(it).into_iter().for_each(|place| claim(asker, place, Form::Request));
        }
        let filters = test.filters.iter().filter(|(it, _)| *it == name);
        filters.for_each(|(_, place)| claim(asker, *place, Form::Filter));
    }
    for (id, _) in suite.all_exposures() {
        let (asker, definition) = (Asker::Fixture(id), suite.definition(id));
        let arguments = definition.requests.iter().filter(|it| it.name == name);
        arguments.for_each(|it| claim(asker, it.place, Form::Argument));
        let lookups = definition.run_time_requests.iter();
        let lookups =
            lookups.filter(|it| it.wanted.names(|it| own_values(suite, id, it)).contains(&exact));
        let places = lookups.map(|it| it.place).chain(definition.params.iter().flat_map(lazy));
        places.for_each(|place| claim(asker, place, Form::Request));
    }
    all
}

/// The strings that a fixture's `request.param` can be.
pub(in crate::edits) fn own_values(
    suite: &Suite,
    fixture: ExposureId,
    parameter: Option<Name>,
) -> Option<Vec<Name>> {
    let params = suite.definition(fixture).params.as_ref().filter(|_| parameter.is_none())?;
    params.strings.first()?.clone()
}

impl Asker {
    pub(in crate::edits) fn node(self, suite: &Suite) -> NodeId {
        match self {
            Self::Test(test) => suite[test].node,
            Self::Fixture(exposure) => suite[exposure].node,
            Self::Config => Suite::SESSION,
        }
    }

    pub(super) fn function(self, suite: &Suite) -> Option<Name> {
        match self {
            Self::Test(test) => Some(suite[test].name),
            Self::Fixture(exposure) => suite.definition(exposure).code.as_ref().map(|it| it.name),
            Self::Config => None,
        }
    }

    /// Of `named`, all the exposures of a name, those that may answer; the nearest first.
    pub(super) fn answers(
        self,
        suite: &Suite,
        name: Name,
        named: &[ExposureId],
    ) -> Vec<ExposureId> {
        let node = self.node(suite);
        let mut visible = suite.chain(node, name).exposures.into_iter();
        match self {
            Self::Test(test) if is_direct(&suite[test], name) => Vec::new(),
            Self::Test(_) => visible.take(1).collect(),
            Self::Fixture(own) if suite[own].name == name => {
                visible.skip_while(|it| *it != own).skip(1).take(1).collect()
            }
            _ => visible.next().into_iter().chain(below(suite, node, named)).collect(),
        }
    }

    /// The exposures that must have the name which this one asks for.
    pub(super) fn ties(self, suite: &Suite, name: Name, named: &[ExposureId]) -> Vec<ExposureId> {
        let node = self.node(suite);
        let nearest = |node| suite.chain(node, name).exposures.first().copied();
        let is_automatic =
            || suite.lineage(node).any(|it| suite[it].autouse.iter().any(|it| it.name == name));
        match self {
            Self::Test(test) if is_direct(&suite[test], name) && !is_automatic() => Vec::new(),
            Self::Test(_) => nearest(node).into_iter().collect(),
            // A plugin's fixture that no test needs has no say over the project's names.
            Self::Fixture(own) if !suite.definition(own).is_owned => (suite.closures.iter())
                .filter(|it| it.links.iter().any(|link| link.exposure == own))
                .filter_map(|it| nearest(it.viewpoint))
                .collect(),
            _ => nearest(node).into_iter().chain(below(suite, node, named)).collect(),
        }
    }
}

/// Whether a parameter surely takes the place of the fixture.
pub(in crate::edits) fn is_direct(test: &Test, name: Name) -> bool {
    test.parameters.iter().any(|it| it.is_certain && it.names.contains(&(name, Some(false))))
}

pub(super) fn below<'a>(
    suite: &'a Suite,
    node: NodeId,
    named: &'a [ExposureId],
) -> impl Iterator<Item = ExposureId> + 'a {
    let is_below =
        move |it: &ExposureId| suite.lineage(suite[*it].node).skip(1).any(|it| it == node);
    named.iter().copied().filter(is_below)
}
