//! Leaves long chains of plain fixtures out of closures that only serve to find faults. With a test
//! on every link, they would grow with the square of the chain's length.

use rustc_hash::FxHashMap;

use crate::suite::resolve::Query;
use crate::suite::{Exposure, ExposureId, Scopes, Suite, Via};
use crate::{Name, NamePattern};

/// A shorter chain costs little.
const LEAST_HEIGHT: u32 = 64;

#[derive(Default)]
pub(super) struct Abridger {
    /// `None` for a name that has several.
    exposures: FxHashMap<Name, Option<ExposureId>>,
    /// The length of the longest chain below a name, unless a rule could find something there.
    heights: FxHashMap<Name, Option<u32>>,
}

impl Abridger {
    pub(super) fn note_exposure(&mut self, name: Name, id: ExposureId) {
        self.exposures.entry(name).and_modify(|it| *it = None).or_insert(Some(id));
        if self.heights.get(&name).is_some_and(Option::is_some) {
            self.heights.clear();
        }
    }

    /// The query without its requests of such chains, which still count as uses.
    pub(super) fn abridge(&mut self, suite: &Suite, query: &Query) -> Option<Query> {
        (query.supplies.is_empty() && query.open_supplies.is_empty()).then_some(())?;
        let asked = query.asks.iter().filter(|it| it.via == Via::Argument).map(|it| it.name);
        let long: Vec<_> =
            asked.filter(|it| self.height(suite, *it) > Some(LEAST_HEIGHT)).collect();
        let may_replace = |node| {
            let node = &suite[node];
            !node.openings.is_empty()
                || node
                    .unknown_values
                    .keys()
                    .any(|it| self.heights.get(it).is_some_and(Option::is_some))
        };
        let is_visible = |name: &Name| !suite.chain(query.viewpoint, *name).exposures.is_empty();
        if long.is_empty()
            || !long.iter().all(is_visible)
            || suite.lineage(query.viewpoint).any(may_replace)
        {
            return None;
        }
        let mut abridged = query.clone();
        abridged.asks.retain(|it| !long.contains(&it.name));
        abridged.possible.extend(long.into_iter().map(NamePattern::Exact));
        Some(abridged)
    }

    fn height(&mut self, suite: &Suite, name: Name) -> Option<u32> {
        if let Some(known) = self.heights.get(&name) {
            return *known;
        }
        // A cycle comes back to this.
        self.heights.insert(name, None);
        let id = (*self.exposures.get(&name)?).filter(|it| is_plain(suite, &suite[*it]))?;
        let (definition, mut height) = (suite.definition(id), 1);
        for request in definition.requests.iter().filter(|it| it.name != "request") {
            height = height.max(crate::with_stack_room(|| self.height(suite, request.name))? + 1);
            let provider = self.exposures[&request.name]?;
            let is_visible = suite.lineage(suite[id].node).any(|it| it == suite[provider].node);
            (is_visible && suite.definition(provider).scope.narrowest >= definition.scope.widest)
                .then_some(())?;
        }
        self.heights.insert(name, Some(height));
        Some(height)
    }
}

fn is_plain(suite: &Suite, exposure: &Exposure) -> bool {
    let definition = &suite[exposure.definition];
    let is_quiet = definition.body().is_some_and(|body| {
        body.patches.is_empty() && body.unguarded_param.is_none() && body.double_yield.is_none()
    });
    is_quiet
        && exposure.is_certain
        && exposure.misuses.is_empty()
        && (definition.scope == Scopes::FUNCTION
            || (!definition.is_owned && definition.scope.known().is_some()))
        && !definition.is_async
        && !definition.has_own_runner()
        && definition.group.is_none()
        && definition.params.is_none()
        && definition.doubt.is_none()
        && definition.run_time_requests.is_empty()
        && definition.unfilled.is_empty()
        && definition.defaulted.is_empty()
        && definition.early_ends.is_empty()
        && definition.conduct().is_none_or(|it| it.undone_patch.is_none())
}
