//! What the async plugins add to a setup: requests of their own, and limits.

use super::{Need, Setup};
use crate::names::name;
use crate::suite::*;

impl Setup<'_> {
    /// For the fixture on top of the stack, once its own requests are answered.
    pub(super) fn drive(
        &mut self,
        exposure: ExposureId,
        scope: Scopes,
        doubt: Option<Doubt>,
    ) -> (Option<Driver>, Option<Refusal>) {
        let fixture = self.suite.definition(exposure);
        let is_trios = |it: &Edge| {
            let link = &self.closure.links[it.link];
            !it.is_dynamic && link.driver == Some(Driver::Trio) && link.refusal.is_none()
        };
        let takes_trio_value = self.stack.last().is_some_and(|it| it.needs.iter().any(is_trios));
        if !(fixture.is_async || fixture.has_own_runner() || takes_trio_value) {
            return (None, None);
        }
        let test = self.query.driver;
        let driver = self.plugins.fixture_driver(&AsyncRun {
            fixture,
            is_in_closure: &|it| self.names.contains_key(&it),
            test,
            takes_trio_value,
        });
        let mut refusal = None;
        match driver {
            Some(Driver::Asyncio(event_loop)) => {
                self.enter_loop(exposure, scope, event_loop, doubt)
            }
            Some(Driver::Anyio) => self.check_backend(exposure, scope, doubt),
            Some(Driver::Trio) if scope.narrowest > Scope::Function => {
                refusal = (!takes_trio_value).then_some(Refusal::TooWideForTrio)
            }
            Some(Driver::Trio)
                if !matches!(test, Some(Driver::Trio | Driver::Perhaps | Driver::Unknown)) =>
            {
                refusal = Some(Refusal::NotATrioTest)
            }
            _ => {}
        }
        (driver, refusal)
    }

    fn enter_loop(
        &mut self,
        exposure: ExposureId,
        scope: Scopes,
        event_loop: EventLoop,
        doubt: Option<Doubt>,
    ) {
        let (fixture, name) = (self.suite.definition(exposure), name(EVENT_LOOP));
        let is_requested = event_loop.source != LoopSource::Policy && {
            let chain = self.chains.get(self.suite, self.query.viewpoint, name);
            // The plugin's own does nothing that the check of the scopes below would miss.
            chain.exposures.first().is_some_and(|it| {
                event_loop.source == LoopSource::OnlyFixture || self.suite.definition(*it).is_owned
            })
        };
        if is_requested && !fixture.asks_for(name) {
            let site = Site::Fixture(exposure, fixture.place);
            // It joins the arguments before the test is parametrized, as a lazy request does.
            self.answer(Need { name, site, doubt, is_dynamic: true, is_lazy: true });
        } else if !is_requested && event_loop.scope.widest < scope.narrowest {
            let place = if fixture.is_async { fixture.decorator } else { fixture.place };
            let site = Site::Fixture(exposure, place);
            self.fail(
                Fault::OutlivesEventLoop { site, wide: scope, narrow: event_loop.scope },
                doubt,
            );
        }
    }

    /// anyio makes the fixture ask for the backend, which the test has in its closure anyway.
    fn check_backend(&mut self, exposure: ExposureId, wide: Scopes, doubt: Option<Doubt>) {
        let (fixture, name) = (self.suite.definition(exposure), name(ANYIO_BACKEND));
        let Some(chain) = self.names.get(&name).cloned() else { return };
        let (narrow, provider) = match (self.query.supply(name), chain.exposures.first()) {
            (Some(supply), _) if supply.is_surely_direct() => {
                (supply.scope.unwrap_or(Scopes::FUNCTION), None)
            }
            (None, Some(&provider)) => (self.suite.definition(provider).scope, Some(provider)),
            _ => return,
        };
        if narrow.widest < wide.narrowest
            && !fixture.asks_for(name)
            && !self.may_be_cached(exposure)
        {
            let site = Site::Fixture(exposure, fixture.place);
            let fault = Fault::ScopeMismatch { name, site, wide, narrow, provider };
            self.fail(fault, doubt.or(self.doubt_of(&chain, 0)));
        }
    }

    /// The widest of the loops that the setup makes asks for the policy, which is autouse.
    pub(super) fn check_policy(&mut self) {
        let is_policy = |it: &Link| self.suite[it.exposure].name == EVENT_LOOP_POLICY;
        let Some(index) = self.closure.links.iter().rposition(is_policy) else { return };
        let narrow = self.suite.definition(self.closure.links[index].exposure).scope.widest;
        let wider = |driver: Option<Driver>| match driver? {
            Driver::Asyncio(EventLoop { scope, source: LoopSource::Policy }) => {
                (narrow < scope.narrowest).then_some(scope)
            }
            _ => None,
        };
        let of_fixture = |it: &Link| {
            wider(it.driver).filter(|_| it.is_certain && !self.may_be_cached(it.exposure))
        };
        let links = &self.closure.links;
        if let Some(scope) = wider(self.query.driver).or_else(|| links.iter().find_map(of_fixture))
        {
            self.closure.links[index].refusal = Some(Refusal::NarrowerThanLoop(scope));
            self.closure.links_before_failure.get_or_insert(self.closure.links.len());
        }
    }

    /// A plugin adds its requests only as it sets a fixture up, which an earlier test may have done.
    fn may_be_cached(&self, exposure: ExposureId) -> bool {
        self.suite.definition(exposure).scope.widest > Scope::Function
            && self.suite.closures().any(|it| {
                it.links_before_failure.is_none()
                    && it.links.iter().any(|it| it.exposure == exposure)
            })
    }
}
