//! Which definitions some test may reach.

use rustc_hash::FxHashSet;

use super::{ExposureId, NodeId, Reason, Suite};
use crate::project::Place;
use crate::{Name, NamePattern};

/// Errs towards "in use": every definition of a name that may be requested counts.
pub(crate) struct Usage<'a> {
    suite: &'a Suite<'a>,
    /// By place, since a factory or a base class gives one `def` many definitions.
    pub(crate) used: FxHashSet<Place>,
    seen: FxHashSet<(NodeId, NamePattern)>,
    pending: Vec<(NodeId, NamePattern)>,
}

impl<'a> Usage<'a> {
    pub(crate) fn of(suite: &'a Suite<'a>, mentions: &FxHashSet<NamePattern>) -> Self {
        let mut usage = Self {
            suite,
            used: FxHashSet::default(),
            seen: FxHashSet::default(),
            pending: Vec::new(),
        };
        usage.used.extend(suite.abridged.iter().map(|it| suite.definition(*it).place));
        for closure in suite.closures.iter().filter(|it| it.is_in_use) {
            usage
                .used
                .extend(closure.links.iter().map(|link| suite.definition(link.exposure).place));
            closure.possible.iter().for_each(|names| usage.ask(closure.viewpoint, *names));
            // What these need may be overridden where the test is.
            if closure.faults.iter().any(|fault| matches!(fault, super::Fault::Cycle(_))) {
                closure
                    .names
                    .iter()
                    .for_each(|name| usage.ask(closure.viewpoint, NamePattern::Exact(*name)));
            }
        }
        for (index, node) in suite.nodes.iter().enumerate() {
            if node.openings.iter().any(|it| hides_requests(it.reason)) {
                usage.ask(NodeId::at(index), NamePattern::any());
            }
        }
        let partial: Vec<_> =
            mentions.iter().filter(|it| !matches!(it, NamePattern::Exact(_))).collect();
        let is_mentioned = |name: Name| {
            mentions.contains(&NamePattern::Exact(name))
                || partial.iter().any(|it| it.matches(name))
        };
        for (index, exposure) in suite.exposures.iter().enumerate() {
            let is_open_above = || {
                suite
                    .lineage(exposure.node)
                    .any(|it| suite[it].openings.iter().any(|it| hides_requests(it.reason)))
            };
            if exposure.is_published || is_mentioned(exposure.name) || is_open_above() {
                usage.reach(exposure.node, ExposureId::at(index));
            }
        }
        while let Some((node, names)) = usage.pending.pop() {
            usage.answer(node, names);
        }
        usage
    }

    fn ask(&mut self, node: NodeId, names: NamePattern) {
        if self.seen.insert((node, names)) {
            self.pending.push((node, names));
        }
    }

    fn answer(&mut self, node: NodeId, names: NamePattern) {
        let suite = self.suite;
        for exposures in suite.lineage(node).map(|it| &suite[it].exposures) {
            match names {
                NamePattern::Exact(name) => {
                    exposures.get(&name).into_iter().flatten().for_each(|it| self.reach(node, *it))
                }
                // All that these request is visible too, and so is reached anyway.
                _ if names == NamePattern::any() => {
                    self.used
                        .extend(exposures.values().flatten().map(|it| suite.definition(*it).place));
                }
                _ => exposures
                    .keys()
                    .filter(|it| names.matches(**it))
                    .for_each(|it| self.ask(node, NamePattern::Exact(*it))),
            }
        }
    }

    fn reach(&mut self, node: NodeId, exposure: ExposureId) {
        let definition = self.suite.definition(exposure);
        self.used.insert(definition.place);
        let own_values = |parameter: Option<Name>| {
            definition.params.as_ref().filter(|_| parameter.is_none())?.strings.first()?.clone()
        };
        let named = definition.requests.iter().map(|it| NamePattern::Exact(it.name));
        let at_run_time =
            definition.run_time_requests.iter().flat_map(|it| it.wanted.names(own_values));
        let lazy =
            definition.params.iter().flat_map(|it| &it.lazy_fixtures).map(|(lazy, _)| lazy.name);
        named.chain(at_run_time).chain(lazy).for_each(|names| self.ask(node, names));
    }
}

/// What cannot be read may request any fixture, also one that is defined further in.
fn hides_requests(reason: Reason) -> bool {
    matches!(
        reason,
        Reason::Unreadable
            | Reason::UnresolvedPlugin
            | Reason::UnresolvedImport
            | Reason::UnknownBase
    )
}
