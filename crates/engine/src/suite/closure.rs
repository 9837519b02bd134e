//! What pytest sets up for a test. Tests with the same requests and view share one closure.

use rustc_hash::FxHashSet;

use super::{Doubt, Driver, ExposureId, NodeId, Refusal, Scopes, Test, TestId, Via};
use crate::project::Place;
use crate::{Name, NamePattern};

pub struct Closure {
    /// In pytest's setup order; then what may be requested later.
    pub links: Vec<Link>,
    /// The selected tests that have it.
    pub tests: Vec<TestId>,
    /// The tests that have it, would fail, and may not run.
    pub(crate) dormant_tests: Vec<TestId>,
    /// A fixture whose `params` may leave no case to run.
    pub(crate) obstacle: Option<Doubt>,
    /// A fixture of class scope or wider is an instance method.
    pub(crate) has_wide_method: bool,
    /// Some test or doctest has it, selected or not. Otherwise it was only tried.
    pub(crate) is_in_use: bool,
    pub(crate) viewpoint: NodeId,
    /// Each makes the setup fail.
    pub(crate) faults: Vec<Fault>,
    /// How many of the links are set up when something first goes wrong.
    pub(crate) links_before_failure: Option<usize>,
    pub(crate) doubts: Vec<Doubt>,
    /// `metafunc.fixturenames`, but for parameters that only the test asks for.
    pub(crate) names: FxHashSet<Name>,
    /// The fixtures whose `params` multiply the test.
    pub(crate) parametrized: Vec<ExposureId>,
    /// Names that may be requested besides, which keeps their fixtures in use.
    pub(crate) possible: Vec<NamePattern>,
}

impl Closure {
    pub(super) fn add_doubt(&mut self, doubt: Doubt) {
        if !self
            .doubts
            .iter()
            .take(16)
            .any(|it| (it.reason, it.place) == (doubt.reason, doubt.place))
        {
            self.doubts.push(doubt);
        }
    }

    /// For each link up to this one, whether this one is it or needs it, however indirectly.
    pub fn dependencies(&self, link: usize) -> Vec<bool> {
        let mut is_needed = vec![false; link + 1];
        is_needed[link] = true;
        for index in (0..=link).rev() {
            if is_needed[index] {
                self.links[index].needs.iter().for_each(|edge| is_needed[edge.link] = true);
            }
        }
        is_needed
    }
}

/// One definition that is set up.
pub struct Link {
    pub exposure: ExposureId,
    pub via: Via,
    /// The request that reached it first.
    pub site: Site,
    /// Earlier links.
    pub needs: Vec<Edge>,
    /// Its definition's, unless parametrization changes it.
    pub scope: Scopes,
    /// Whether `request.param` is set.
    pub has_param: Option<bool>,
    /// It is surely set up, if the test is.
    pub is_certain: bool,
    pub(crate) is_unhandled_async: bool,
    pub(crate) driver: Option<Driver>,
    pub(crate) refusal: Option<Refusal>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub link: usize,
    pub is_dynamic: bool,
}

/// Where a request stands.
#[derive(Clone, Copy)]
pub enum Site {
    /// The request of this number, in each test that shares the closure.
    Test(usize),
    /// An autouse definition, or the `usefixtures` option.
    Automatic(Place),
    Fixture(ExposureId, Place),
}

impl Site {
    pub fn place(self, test: &Test) -> Place {
        match self {
            Self::Test(index) => test.requests[index].place,
            Self::Automatic(place) | Self::Fixture(_, place) => place,
        }
    }

    pub fn requester(self) -> Option<ExposureId> {
        if let Self::Fixture(exposure, _) = self { Some(exposure) } else { None }
    }
}

pub enum Fault {
    Missing {
        name: Name,
        site: Site,
    },
    /// The provider is `None` for a direct parameter.
    ScopeMismatch {
        name: Name,
        site: Site,
        wide: Scopes,
        narrow: Scopes,
        provider: Option<ExposureId>,
    },
    /// An async fixture is wider than pytest-asyncio's loop for it.
    OutlivesEventLoop {
        site: Site,
        wide: Scopes,
        narrow: Scopes,
    },
    /// Each fixture with its request of the next; the last one requests the first.
    Cycle(Vec<(ExposureId, Place)>),
    /// A fixture with `params` is reached where pytest has not parametrized the test for it.
    Unparametrized {
        provider: ExposureId,
        site: Site,
    },
}
