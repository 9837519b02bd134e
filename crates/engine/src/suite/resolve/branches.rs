//! A setup that meets undecided conditions is tried with each of them both ways. A fault on every
//! branch is a fault, a test that is sound on every branch is verified, and the rest is in doubt.

use std::collections::VecDeque;
use std::mem::{Discriminant, discriminant};

use rustc_hash::FxHashMap;

use super::Query;
use super::names::Chains;
use super::setup::set_up;
use crate::suite::{Closure, Condition, Doubt, Fault, Link, Reason, Runners, Suite};
use crate::{Name, NamePattern};

/// With more conditions than this in one setup, only all of them are tried together.
const CONDITIONS_LIMIT: usize = 16;

/// By the conditions that go against what is likely, in order.
#[derive(Default)]
pub(crate) struct Branches(FxHashMap<Vec<Condition>, Chains>);

impl Branches {
    pub(crate) fn likeliest(&mut self, query: &Query) -> &Chains {
        self.chains(query, Vec::new())
    }

    fn chains(&mut self, query: &Query, mut reversed: Vec<Condition>) -> &Chains {
        reversed.extend(query.given.filter(|it| !it.is_likely));
        reversed.sort_unstable();
        self.0.entry(reversed).or_insert_with_key(|it| Chains::new(it.clone()))
    }
}

/// The closure of the likeliest run, with the faults that all runs share.
pub(crate) fn resolve(
    suite: &Suite,
    branches: &mut Branches,
    plugins: &dyn Runners,
    query: &Query,
) -> Closure {
    let mut attempt = |reversed: &[Condition]| {
        let chains = branches.chains(query, reversed.to_vec());
        chains.take_conditions();
        let closure = set_up(suite, chains, plugins, query);
        let mut met = chains.take_conditions();
        met.retain(|it| Some(*it) != query.given);
        (closure, met)
    };
    let (mut closure, mut conditions) = attempt(&[]);
    let mut pending: VecDeque<_> = conditions.iter().map(|it| vec![*it]).collect();
    let mut tried = Vec::new();
    while let Some(reversed) = pending.pop_front() {
        if tried.len() == CONDITIONS_LIMIT {
            closure.doubt_condition(suite, reversed[0]);
            break;
        }
        let (other, met) = attempt(&reversed);
        for new in met {
            if !conditions.contains(&new) {
                conditions.push(new);
                pending.push_back([&reversed[..], &[new]].concat());
            }
        }
        closure.reconcile(suite, other, reversed[reversed.len() - 1]);
        tried.push(reversed);
    }
    // With none of the conditional fixtures, and with all.
    for is_likely in [true, false] {
        let reversed: Vec<_> =
            conditions.iter().copied().filter(|it| it.is_likely == is_likely).collect();
        if !reversed.is_empty() && !tried.contains(&reversed) {
            closure.reconcile(suite, attempt(&reversed).0, reversed[0]);
        }
    }
    closure
}

impl Closure {
    /// Keeps what is also true of the setup in which `condition` goes the other way.
    fn reconcile(&mut self, suite: &Suite, other: Self, condition: Condition) {
        let is_among = |fault: &Fault, all: &[Fault]| {
            all.iter().any(|it| gist(suite, it) == gist(suite, fault))
        };
        let count = self.faults.len();
        let mut differs = other.faults.iter().any(|it| !is_among(it, &self.faults));
        self.faults.retain(|it| is_among(it, &other.faults));
        differs |= self.faults.len() < count;

        let failing =
            self.links_before_failure.filter(|_| count == 0).and_then(|it| it.checked_sub(1));
        for (index, link) in self.links.iter_mut().enumerate() {
            let is_same = |it: &&Link| it.exposure == link.exposure;
            // Most links keep their position.
            let twin =
                other.links.get(index).filter(is_same).or_else(|| other.links.iter().find(is_same));
            let is_alike = twin.is_some_and(|it| {
                it.is_certain
                    && (it.has_param, it.is_unhandled_async, it.refusal)
                        == (link.has_param, link.is_unhandled_async, link.refusal)
            });
            differs |= failing == Some(index) && !is_alike;
            link.is_certain &= is_alike;
        }
        differs |= self.links_before_failure.is_some() != other.links_before_failure.is_some();
        if differs {
            self.doubt_condition(suite, condition);
        }

        let is_own = |exposure| self.links.iter().any(|it| it.exposure == exposure);
        let others = other.links.iter().map(|it| it.exposure).filter(|it| !is_own(*it));
        let possible: Vec<_> =
            others.map(|it| NamePattern::Exact(suite[it].name)).chain(other.possible).collect();
        for names in possible {
            if !self.possible.contains(&names) {
                self.possible.push(names);
            }
        }
        other.doubts.into_iter().for_each(|it| self.add_doubt(it));
        self.names.extend(other.names);
        self.obstacle = self.obstacle.or(other.obstacle);
    }

    fn doubt_condition(&mut self, suite: &Suite, condition: Condition) {
        self.add_doubt(Doubt::new(Reason::ConditionalDefinition, suite.place_under(condition)));
    }
}

/// What stays the same of a fault where another branch's definition has it too.
fn gist(suite: &Suite, fault: &Fault) -> (Discriminant<Fault>, Option<Name>, Option<Name>) {
    let (requester, name) = match fault {
        Fault::Missing { name, .. } => (None, Some(*name)),
        Fault::ScopeMismatch { name, site, .. } => (site.requester(), Some(*name)),
        Fault::OutlivesEventLoop { site, .. } => (site.requester(), None),
        Fault::Cycle(ring) => (None, ring.iter().map(|(it, _)| suite[*it].name).min()),
        Fault::Unparametrized { provider, .. } => (Some(*provider), None),
    };
    (discriminant(fault), requester.map(|it| suite[it].name), name)
}
