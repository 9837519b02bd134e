//! Values that pass from one of pytest-asyncio's event loops into another.

use super::{Driver, EVENT_LOOP, Link, LoopSource, Scope, Suite, Test, Via};
use crate::project::Place;

pub(crate) struct Crossing<'a> {
    /// The fixture whose value belongs to its loop.
    pub(crate) holder: &'a Link,
    /// The call in it that makes such a value.
    pub(crate) origin: Place,
    pub(crate) own_loop: Scope,
    /// The fixture that takes the value, unless the test does.
    pub(crate) taker: Option<&'a Link>,
    pub(crate) request: Place,
    pub(crate) other_loop: Scope,
}

impl Suite<'_> {
    pub(crate) fn crossings<'a>(&'a self, test: &'a Test) -> Vec<Crossing<'a>> {
        let links = &self[test.closure].links;
        let mut crossings = Vec::new();
        // The project's own `event_loop` may be any loop.
        let is_own_loop = |it: &Link| {
            self[it.exposure].name == EVENT_LOOP && self.definition(it.exposure).is_owned
        };
        for (index, holder) in links.iter().enumerate().filter(|(_, it)| it.is_certain) {
            let (name, definition) = (self[holder.exposure].name, self.definition(holder.exposure));
            let Some(own_loop) = loop_of(holder.driver) else { continue };
            let Some(span) = definition.conduct().and_then(|it| it.loop_bound) else { continue };
            if links.iter().any(is_own_loop) {
                break;
            }
            let origin = self.source(definition.place).at(span);
            let of_fixtures = links
                .iter()
                .filter(|it| self.definition(it.exposure).is_async)
                .filter(|it| it.needs.iter().any(|edge| edge.link == index))
                .map(|it| (Some(it), &self.definition(it.exposure).requests, it.driver));
            let is_outermost =
                self.link_named(test, name).is_some_and(|it| std::ptr::eq(it, holder));
            let of_test = is_outermost.then_some((None, &test.requests, test.call.driver));
            for (taker, requests, driver) in of_fixtures.chain(of_test) {
                let request = requests.iter().find(|it| it.name == name && it.via == Via::Argument);
                if let (Some(request), Some(other_loop)) = (request, loop_of(driver))
                    && other_loop != own_loop
                {
                    let request = request.place;
                    crossings.push(Crossing {
                        holder,
                        origin,
                        own_loop,
                        taker,
                        request,
                        other_loop,
                    });
                }
            }
        }
        crossings
    }
}

fn loop_of(driver: Option<Driver>) -> Option<Scope> {
    match driver? {
        Driver::Asyncio(it) if it.source != LoopSource::OnlyFixture => it.scope.known(),
        _ => None,
    }
}
