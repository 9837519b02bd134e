//! Test functions, and their requests.

use std::rc::Rc;
use thin_vec::ThinVec;

use super::{
    Audience, Call, ClosureId, Condition, Doubt, Factor, Fault, Misuse, NodeId, Parametrization,
    Reason, Suite, TestId,
};
use crate::Name;
use crate::project::{FileId, Place};

/// How a name comes to be asked for, most explicit first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Via {
    Argument,
    Usefixtures,
    Autouse,
    Fixture,
    Dynamic,
}

impl Via {
    pub fn name(self) -> &'static str {
        ["argument", "usefixtures", "autouse", "fixture", "dynamic"][self as usize]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub name: Name,
    pub place: Place,
    pub via: Via,
    /// Why it may not be made.
    pub(crate) doubt: Option<Reason>,
    /// Made by a lazy parameter value, which brings the fixture's own parameters along.
    pub(crate) is_lazy: bool,
    /// For an autouse fixture, what it exists under.
    pub(crate) condition: Option<Condition>,
}

impl Request {
    pub(crate) fn new(name: Name, place: Place, via: Via) -> Self {
        Self { name, place, via, doubt: None, is_lazy: false, condition: None }
    }

    pub(crate) fn unless(self, doubt: Option<Reason>) -> Self {
        Self { doubt: self.doubt.or(doubt), ..self }
    }
}

/// An argument that pytest passes no fixture to.
#[derive(Clone, Copy)]
pub(crate) struct Unfilled {
    pub(crate) name: Name,
    pub(crate) place: Place,
    pub(crate) barrier: Barrier,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Barrier {
    PositionalOnly,
    TestCase,
    /// A wrapper, defined here, that has a signature of its own.
    Wrapper(Place),
    /// It belongs to this xunit or unittest function, and gets nothing.
    Setup(Name),
    /// It belongs to this xunit function, and gets the module, class or test.
    SetupSubject(Name),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Selected,
    /// It would be selected, but its module is skipped, so pytest does not list it.
    Skipped,
    /// It only counts as a user of fixtures: a doctest, or a test outside the checked paths.
    Background,
}

/// Whether pytest gets as far as setting a test up, and minds if that fails.
#[derive(Clone, Copy)]
pub(crate) enum Runs {
    Yes,
    No(Doubt),
    Perhaps(Doubt),
}

impl Runs {
    pub(crate) fn unless(self, skipped: Option<bool>, doubt: Doubt) -> Self {
        match (self, skipped) {
            (Self::Yes | Self::Perhaps(_), Some(true)) => Self::No(doubt),
            (Self::Yes, None) => Self::Perhaps(doubt),
            _ => self,
        }
    }
}

pub struct Test {
    pub name: Name,
    /// The module or class that collects it.
    pub node: NodeId,
    /// The name in the `def`.
    pub place: Place,
    pub closure: ClosureId,
    pub requests: Vec<Request>,
    /// Closest first, then those of hooks.
    pub parameters: Vec<Rc<Parametrization>>,
    pub(crate) call: Call,
    pub(crate) role: Role,
    pub(crate) runs: Runs,
    /// It fails, if it runs.
    pub(crate) would_fail: bool,
    pub(crate) is_surely_collected: bool,
    pub(crate) is_test_case: bool,
    /// It stands for whatever tests are made in a way that cannot be followed.
    pub(crate) is_unlisted: bool,
    /// What it exists under, if fixtures do too.
    pub(crate) condition: Option<Condition>,
    /// What may answer any request of it, so that a typo would go unreported.
    pub(crate) opening: Option<Doubt>,
    /// Where it does not run here, the requests that may fail only here.
    pub(crate) excused: ThinVec<Place>,
    /// It computes a name for `getfixturevalue`, perhaps from a fixture function that it is given.
    pub(crate) picks_fixtures_by_value: bool,
    /// Arguments that pytest passes nothing to.
    pub(crate) unfilled: ThinVec<Unfilled>,
    pub(crate) unguarded_param: Option<Place>,
    pub(crate) misuses: ThinVec<Misuse>,
    /// Marks that pytest gives no meaning.
    pub(crate) custom_marks: ThinVec<(Name, Place)>,
    /// The names that `only` and `only_if` filter by.
    pub(crate) filters: ThinVec<(Name, Place)>,
    pub(crate) doubts: ThinVec<Doubt>,
}

impl Test {
    /// One that is selected, runs, and asks for nothing.
    pub(crate) fn bare(name: Name, node: NodeId, place: Place) -> Self {
        Self {
            name,
            node,
            place,
            closure: ClosureId::at(0),
            requests: Vec::new(),
            parameters: Vec::new(),
            call: Call::default(),
            role: Role::Selected,
            runs: Runs::Yes,
            would_fail: false,
            is_surely_collected: false,
            is_test_case: false,
            is_unlisted: false,
            condition: None,
            opening: None,
            excused: ThinVec::new(),
            picks_fixtures_by_value: false,
            unfilled: ThinVec::new(),
            unguarded_param: None,
            misuses: ThinVec::new(),
            custom_marks: ThinVec::new(),
            filters: ThinVec::new(),
            doubts: ThinVec::new(),
        }
    }

    /// Whether a fault in its setup makes pytest fail.
    pub(crate) fn surely_runs(&self) -> bool {
        self.role == Role::Selected && matches!(self.runs, Runs::Yes)
    }

    /// Whether pytest is certain about its parameter names, so that it may be too.
    pub(crate) fn has_exact_signature(&self) -> bool {
        self.doubts.is_empty()
    }
}

impl Suite<'_> {
    pub fn test_id(&self, test: &Test) -> String {
        format!("{}::{}", self.node_id(test.node), test.name)
    }

    /// Why a test is unverified; empty if it is verified.
    pub fn doubts<'a>(&'a self, test: &'a Test) -> impl Iterator<Item = Doubt> + 'a {
        let closure = &self[test.closure];
        let hides_a_fault = test.obstacle().filter(|_| !test.excused.is_empty());
        let is_new = |it: &Doubt| closure.doubts.iter().all(|known| known.place != it.place);
        let opening = test.opening.filter(is_new);
        test.doubts.iter().chain(&closure.doubts).copied().chain(hides_a_fault).chain(opening)
    }

    pub fn is_verified(&self, test: &Test) -> bool {
        self.doubts(test).next().is_none()
    }

    /// Whether the name is in the test's `fixturenames`.
    pub(crate) fn asks_for(&self, test: &Test, name: Name) -> bool {
        test.requests.iter().any(|it| it.name == name && it.via != Via::Dynamic)
            || self[test.closure].names.contains(&name)
    }

    /// Whether nothing that we cannot see could add a name to the test's closure.
    pub(crate) fn knows_all_names(&self, test: &Test) -> bool {
        let adds_names = |it: &Doubt| {
            !matches!(
                it.reason,
                Reason::MaybeSkipped | Reason::UnknownScope | Reason::ComputedRequest
            )
        };
        let closure = &self[test.closure];
        let is_missing = |it: &Fault| matches!(it, Fault::Missing { name, .. } if !test.requests.iter().any(|own| own.name == *name));
        // An unseen fixture may be autouse, and a missing one is a finding of its own.
        let is_open = self.opening_around(test.node).is_some();
        test.has_exact_signature()
            && !is_open
            && !closure.doubts.iter().any(adds_names)
            && !closure.faults.iter().any(is_missing)
    }

    /// The tests that cannot be collected if importing `file` fails.
    pub(crate) fn tests_behind(&self, file: FileId) -> impl Iterator<Item = TestId> {
        let is_in_file = move |node: NodeId| self[node].place.file == file;
        let is_plugin = !self.nodes.iter().any(|node| node.place.file == file);
        self.tests()
            .filter(move |(_, it)| is_plugin || self.lineage(it.node).any(is_in_file))
            .map(|(id, _)| id)
    }

    /// Visits each misuse of a fixture function in a test or in a fixture that one needs, with
    /// those tests, and whether they surely get there.
    pub(crate) fn each_misuse(
        &self,
        audience: Audience,
        mut visit: impl FnMut(&Misuse, Vec<TestId>, bool),
    ) {
        let is_dormant = audience == Audience::Dormant;
        let may_run = |test: &Test| is_dormant || !matches!(test.runs, Runs::No(_));
        for (id, test) in self.tests_for(audience).filter(|(_, it)| may_run(it)) {
            test.misuses.iter().for_each(|it| visit(it, vec![id], audience.includes(test)));
        }
        for closure in self.closures_for(audience) {
            for link in &closure.links {
                for misuse in &self[link.exposure].misuses {
                    let tests: Vec<_> = self.users(closure, audience).collect();
                    if !tests.is_empty() {
                        visit(misuse, tests, link.is_certain);
                    }
                }
            }
        }
    }

    /// The product of the known [`Self::factors`].
    pub(crate) fn least_cases(&self, test: &Test) -> u64 {
        self.multipliers(test)
            .filter_map(|(_, it)| it.count.filter(|_| it.is_certain))
            .fold(1, u64::saturating_mul)
    }

    /// Each with the fixture's name, if it is a fixture's `params`.
    fn multipliers<'a>(
        &'a self,
        test: &'a Test,
    ) -> impl Iterator<Item = (Option<Name>, &'a Parametrization)> {
        let fixtures = self[test.closure].parametrized.iter();
        let of_fixtures = fixtures
            .filter_map(|it| Some((Some(self[*it].name), self.definition(*it).params.as_ref()?)));
        of_fixtures.chain(test.parameters.iter().map(|it| (None, &**it)))
    }

    /// What multiplies a test into its cases.
    pub fn factors(&self, test: &Test) -> Vec<Factor> {
        let factor = |(fixture, it): (Option<Name>, &Parametrization)| Factor {
            names: fixture.map_or_else(
                || it.names.iter().map(|(name, _)| *name).collect(),
                |name| vec![name],
            ),
            count: it.count.filter(|_| it.is_certain),
            place: it.place,
        };
        self.multipliers(test).map(factor).collect()
    }
}
