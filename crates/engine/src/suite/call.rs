//! How a test function is called, once its fixtures are set up.

use thin_vec::ThinVec;

use super::{Driver, ExposureId, Link, NodeId, Request, Scopes, Suite, Test, Via};
use crate::Name;
use crate::facts::references;
use crate::project::Place;

#[derive(Default)]
pub(crate) struct Call {
    /// What its `filterwarnings` marks say; `None` for one that is computed.
    pub(crate) warning_filters: ThinVec<Option<Name>>,
    pub(crate) defaulted: ThinVec<Defaulted>,
    /// Hypothesis calls it many times, and is not told that it may share its fixtures.
    pub(crate) health_check: Option<HealthCheck>,
    pub(crate) driver: Option<Driver>,
    /// It is async, and has no driver.
    pub(crate) unawaited: Option<Unawaited>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unawaited {
    Unclaimed,
    /// It gets this mark where the installed plugin does not look for it.
    MarkedLate(Name),
    InTestCase,
}

/// An argument that is no request, since it has a default.
#[derive(Clone, Copy)]
pub(crate) struct Defaulted {
    pub(crate) name: Name,
    pub(crate) place: Place,
    pub(crate) is_none: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct HealthCheck {
    /// Hypothesis' plugin is loaded, which is what fails the test.
    pub(crate) is_enforced: bool,
}

impl Suite<'_> {
    /// The fixture that the argument would get without its default, if that seems to be meant.
    pub(crate) fn hidden_by(&self, argument: &Defaulted, node: NodeId) -> Option<ExposureId> {
        let provider = self.providers(node, argument.name).first().copied();
        // Plugins' fixtures have everyday names, such as `cache`.
        provider.filter(|it| argument.is_none || self.definition(*it).is_owned)
    }

    /// Whether other code of its file uses the test as a function.
    pub(crate) fn is_called_by_name(&self, test: &Test) -> bool {
        let reads = references::reads(self.source(test.place).text(), &test.name);
        reads.iter().any(|it| !it.is_in_namesake)
    }

    /// The arguments that fail Hypothesis' health check.
    pub(crate) fn unreset_fixtures<'a>(
        &'a self,
        test: &'a Test,
    ) -> impl Iterator<Item = (&'a Request, &'a Link)> {
        let is_checked =
            |it: &&Request| it.via == Via::Argument && test.call.health_check.is_some();
        let link = |request: &'a Request| {
            let link = self.link_named(test, request.name)?;
            let scopes = [link.scope, self.definition(link.exposure).scope];
            let is_direct = |it: &(Name, Option<bool>)| it.0 == request.name && it.1 != Some(true);
            let may_be_parameter = test.parameters.iter().any(|it| it.names.iter().any(is_direct));
            (scopes == [Scopes::FUNCTION; 2] && !may_be_parameter).then_some((request, link))
        };
        test.requests.iter().filter(is_checked).filter_map(link)
    }

    /// What answers the test's own request of a name.
    pub(crate) fn link_named(&self, test: &Test, name: Name) -> Option<&Link> {
        self[test.closure].links.iter().rfind(|it| self[it.exposure].name == name)
    }

    /// Whether the test fails as it is called, if it gets that far.
    pub(crate) fn call_fails(&self, test: &Test) -> bool {
        test.call.unawaited == Some(Unawaited::Unclaimed)
            || (test.call.health_check.is_some_and(|it| it.is_enforced)
                && self.unreset_fixtures(test).next().is_some())
    }
}
