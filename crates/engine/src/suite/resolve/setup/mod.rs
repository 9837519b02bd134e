//! A test's setup, step for step as in pytest's `_get_active_fixturedef`. Where pytest stops at
//! the first fault, this goes on, so that one run shows them all.

mod answers;
mod drivers;
mod parameters;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::names::{Chains, Names, USUAL_SIZE, automatic, fixture_names, pruned};
use super::{Query, Supply};
use crate::Name;

use crate::suite::node::Chain;
use crate::suite::*;

/// A request on its way to an answer.
#[derive(Clone, Copy)]
struct Need {
    name: Name,
    site: Site,
    /// Why a failure of it may not happen.
    doubt: Option<Doubt>,
    is_dynamic: bool,
    is_lazy: bool,
}

/// A fixture whose requests are being answered.
struct Pending {
    exposure: ExposureId,
    scope: Scopes,
    site: Site,
    needs: Vec<Edge>,
}

#[derive(Clone, Copy)]
enum Answer {
    Link(usize),
    Parameter(Scopes),
}

struct Setup<'a> {
    suite: &'a Suite<'a>,
    query: &'a Query,
    chains: &'a Chains,
    plugins: &'a dyn Runners,
    names: Names,
    /// For each name, the definition whose `params` it is parametrized by.
    params: FxHashMap<Name, ExposureId>,
    answers: FxHashMap<Name, Answer>,
    stack: Vec<Pending>,
    /// For each name, how many of its definitions are on the stack.
    open: FxHashMap<Name, usize>,
    /// Requests that come after the sure ones, so that they cannot blur those.
    later: VecDeque<Need>,
    may_have_skipped: Option<Doubt>,
    closure: Closure,
}

pub(super) fn set_up(
    suite: &Suite,
    chains: &Chains,
    plugins: &dyn Runners,
    query: &Query,
) -> Closure {
    let names = fixture_names(suite, chains, query);
    let order = pruned(suite, chains, query, &names);
    let closure = Closure {
        links: Vec::with_capacity(order.len()),
        tests: Vec::new(),
        dormant_tests: Vec::new(),
        obstacle: None,
        is_in_use: false,
        has_wide_method: false,
        viewpoint: query.viewpoint,
        faults: Vec::new(),
        links_before_failure: None,
        doubts: Vec::new(),
        names: names.keys().copied().collect(),
        parametrized: Vec::new(),
        possible: query.possible.clone(),
    };
    let mut setup = Setup {
        suite,
        query,
        chains,
        plugins,
        names,
        params: FxHashMap::default(),
        answers: FxHashMap::with_capacity_and_hasher(USUAL_SIZE, Default::default()),
        stack: Vec::new(),
        open: FxHashMap::with_capacity_and_hasher(USUAL_SIZE, Default::default()),
        later: VecDeque::new(),
        may_have_skipped: None,
        closure,
    };
    setup.run(&order);
    setup.closure
}

impl Setup<'_> {
    fn run(&mut self, order: &[Name]) {
        if !self.query.is_test_case {
            for index in 0..self.names.len() {
                let Some((name, chain)) = self.names.get_index(index) else { break };
                self.parametrize(*name, &chain.clone());
            }
        }
        self.closure.obstacle = self.may_have_skipped.take();
        let mut initial = self.own_needs();
        let dynamic: Vec<_> = initial.extract_if(.., |(need, _)| need.is_dynamic).collect();
        initial.sort_by_cached_key(|(need, _)| self.names.get_index_of(&need.name));
        let mut waiting = initial.iter().map(|(need, _)| *need).peekable();
        let mut first_requests = None;
        for name in order {
            while let Some(need) = waiting.next_if(|need| need.name == *name) {
                self.answer(need);
            }
            // pytest sets wider fixtures up first, before whatever asks for them.
            if !self.answers.contains_key(name) && name != "request" {
                let first = first_requests.get_or_insert_with(|| self.first_requests(&initial));
                first.get(name).into_iter().for_each(|need| self.answer(*need));
            }
        }
        for (need, _) in &dynamic {
            if need.doubt.is_none() { self.answer(*need) } else { self.later.push_back(*need) }
        }
        while let Some(need) = self.later.pop_front() {
            self.answer(need);
        }
        self.check_policy();
        self.label_links(&initial);
    }

    fn own_needs(&self) -> Vec<(Need, Via)> {
        let automatic = automatic(self.suite, self.chains, self.query)
            .map(|it| (self.need(it, Site::Automatic(it.place), None), it.via));
        let asked = self.query.asks.iter().map(|ask| {
            let doubt = ask.doubt.map(|(reason, place)| Doubt::new(reason, place).about(ask.name));
            let is_dynamic = ask.via == Via::Dynamic;
            (
                Need {
                    name: ask.name,
                    site: ask.index.map_or(
                        Site::Automatic(self.suite[self.query.viewpoint].place),
                        Site::Test,
                    ),
                    doubt,
                    is_dynamic,
                    is_lazy: ask.is_lazy,
                },
                ask.via,
            )
        });
        automatic.chain(asked).collect()
    }

    fn need(&self, request: &Request, site: Site, inherited: Option<Doubt>) -> Need {
        let own = request.doubt.map(|reason| Doubt::new(reason, request.place).about(request.name));
        Need {
            name: request.name,
            site,
            doubt: inherited.or(own),
            is_dynamic: false,
            is_lazy: false,
        }
    }

    /// For each name of the closure, the surest request of a fixture that brings it in.
    fn first_requests(&self, initial: &[(Need, Via)]) -> FxHashMap<Name, Need> {
        let mut first = FxHashMap::<Name, Need>::default();
        let mut queue: VecDeque<Need> = initial.iter().map(|(need, _)| *need).collect();
        while let Some(need) = queue.pop_front() {
            let Some(chain) = self.names.get(&need.name) else { continue };
            if first
                .get(&need.name)
                .is_some_and(|seen| seen.doubt.is_none() || need.doubt.is_some())
            {
                continue;
            }
            first.insert(need.name, need);
            if self.query.supply(need.name).is_some_and(Supply::is_surely_direct) {
                continue;
            }
            let mut doubt = need.doubt;
            for (depth, &exposure) in chain.exposures.iter().enumerate() {
                let definition = self.suite.definition(exposure);
                doubt = doubt.or(self.doubt_of(chain, depth)).or(definition.doubt);
                queue.extend(
                    definition
                        .requests
                        .iter()
                        .map(|it| self.need(it, Site::Fixture(exposure, it.place), doubt)),
                );
                if !definition
                    .requests
                    .iter()
                    .any(|it| self.names.get(&it.name).is_some_and(|it| !it.exposures.is_empty()))
                {
                    break;
                }
            }
        }
        first
    }

    /// Why the definition at `depth` may not be the one that answers.
    fn doubt_of(&self, chain: &Chain, depth: usize) -> Option<Doubt> {
        let exposure = &self.suite[*chain.exposures.get(depth)?];

        let replaced = self.maybe_supplied(exposure.name).filter(|_| depth == 0);
        chain.doubt_at(depth).or(replaced).map(|it| it.about(exposure.name))
    }

    fn fail(&mut self, fault: Fault, doubt: Option<Doubt>) {
        match doubt.or(self.may_have_skipped) {
            Some(doubt) => self.closure.add_doubt(doubt),
            None => {
                self.closure.links_before_failure.get_or_insert(self.closure.links.len());
                self.closure.faults.push(fault);
            }
        }
    }

    /// Says of each link why it is there. Links come after what they need, so one pass from the
    /// end carries "needed without a run-time request" all the way down.
    fn label_links(&mut self, initial: &[(Need, Via)]) {
        let links = &mut self.closure.links;
        for (need, via) in initial {
            if let Some(Answer::Link(index)) = self.answers.get(&need.name) {
                links[*index].via = links[*index].via.min(*via);
            }
        }
        for index in (0..links.len()).rev() {
            let (earlier, rest) = links.split_at_mut(index);
            for edge in
                rest[0].needs.iter().filter(|edge| !edge.is_dynamic && rest[0].via != Via::Dynamic)
            {
                earlier[edge.link].via = earlier[edge.link].via.min(Via::Fixture);
            }
        }
    }
}
