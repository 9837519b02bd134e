//! A test's setup, step for step as in pytest's `_get_active_fixturedef`. Where pytest stops at
//! the first fault, this goes on, so that one run shows them all.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::names::{Chains, Names, USUAL_SIZE, automatic, fixture_names, pruned};
use super::{Query, Supply};
use crate::facts::Reach;
use crate::plugins::Active;
use crate::project::{Behaviour, Place};
use crate::suite::node::Chain;
use crate::suite::*;
use crate::{Name, NamePattern};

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
    plugins: &'a Active,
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

pub(in crate::suite) fn resolve(
    suite: &Suite,
    chains: &Chains,
    plugins: &Active,
    query: &Query,
) -> Closure {
    let names = fixture_names(suite, chains, query);
    let order = pruned(suite, chains, query, &names);
    let closure = Closure {
        links: Vec::with_capacity(order.len()),
        tests: Vec::new(),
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
        self.label_links(&initial);
    }

    fn own_needs(&self) -> Vec<(Need, Via)> {
        let automatic = automatic(self.suite, self.query)
            .map(|it| (self.need(it, Site::Automatic(it.place), None), it.via));
        let asked = self.query.asks.iter().map(|ask| {
            let doubt = ask.doubt.map(|(reason, place)| Doubt::new(reason, place).about(ask.name));
            let is_dynamic = ask.via == Via::Dynamic;
            (
                Need {
                    name: ask.name,
                    site: Site::Test(ask.index),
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

    /// Finds the `params` that pytest applies to a name: those of the innermost definition, or
    /// of one that it overrides and requests.
    fn parametrize(&mut self, name: Name, chain: &Chain) {
        if self.params.contains_key(&name)
            || self.query.supply(name).is_some_and(|it| it.doubt.is_none())
        {
            return;
        }
        for &exposure in &chain.exposures {
            let definition = self.suite.definition(exposure);
            if let Some(params) = &definition.params {
                self.params.insert(name, exposure);
                self.closure.parametrized.push(exposure);
                if params.skips != Some(false) {
                    self.may_have_skipped =
                        Some(Doubt::new(Reason::MaybeSkipped, params.place).about(name));
                }
                return;
            }
            if !definition.requests.iter().any(|it| it.name == name) {
                return;
            }
        }
    }

    /// Why the definition at `depth` may not be the one that answers.
    fn doubt_of(&self, chain: &Chain, depth: usize) -> Option<Doubt> {
        let exposure = &self.suite[*chain.exposures.get(depth)?];
        let place = self.suite[exposure.definition].place;
        let conditional =
            (!exposure.is_certain).then(|| Doubt::new(Reason::ConditionalDefinition, place));
        let replaced = self.maybe_supplied(exposure.name).filter(|_| depth == 0);
        chain.doubt_at(depth).or(conditional).or(replaced).map(|it| it.about(exposure.name))
    }

    /// A parameter that may stand in for the name.
    fn maybe_supplied(&self, name: Name) -> Option<Doubt> {
        let named = self
            .query
            .supply(name)
            .filter(|it| it.is_indirect != Some(true))
            .and_then(|it| it.doubt);
        let open = self
            .query
            .open_supplies
            .iter()
            .find(|(names, _)| names.matches(name))
            .map(|(_, place)| *place);
        named.or(open).map(|place| Doubt::new(Reason::ComputedParameters, place).about(name))
    }

    fn doubt(&mut self, doubt: Doubt) {
        if !self
            .closure
            .doubts
            .iter()
            .take(16)
            .any(|it| (it.reason, it.place) == (doubt.reason, doubt.place))
        {
            self.closure.doubts.push(doubt);
        }
    }

    fn fail(&mut self, fault: Fault, doubt: Option<Doubt>) {
        match doubt.or(self.may_have_skipped) {
            Some(doubt) => self.doubt(doubt),
            None => {
                self.closure.links_before_failure.get_or_insert(self.closure.links.len());
                self.closure.faults.push(fault);
            }
        }
    }

    fn answer(&mut self, need: Need) {
        if need.name == "request" {
            return;
        }
        if let Some(answer) = self.answers.get(&need.name).copied() {
            return self.connect(need, answer, false);
        }
        let chain = match self.names.get(&need.name) {
            Some(chain) => chain.clone(),
            None => self.chains.get(self.suite, self.query.viewpoint, need.name),
        };
        let depth = self.open.get(&need.name).copied().unwrap_or(0);
        let supply = self.query.supply(need.name);
        // A name that only a hook knows is taken to be supplied whenever it is needed.
        let is_parameter = |it: &&Supply| {
            it.is_surely_direct() || (it.is_indirect != Some(true) && chain.exposures.is_empty())
        };
        let answer = match (supply.filter(is_parameter), chain.exposures.get(depth)) {
            (Some(supply), _) => Answer::Parameter(supply.scope.unwrap_or(Scopes::FUNCTION)),
            (None, Some(&exposure)) => Answer::Link(stacker::maybe_grow(1 << 20, 16 << 20, || {
                self.set_up(need, &chain, depth, exposure)
            })),
            (None, None) => return self.unanswered(need, &chain, depth),
        };
        self.answers.insert(need.name, answer);
        self.connect(need, answer, true);
    }

    fn unanswered(&mut self, need: Need, chain: &Chain, depth: usize) {
        let Need { name, site, .. } = need;
        let doubt = chain.doubt_at(depth).or(self.maybe_supplied(name)).or(need.doubt);
        let start = (depth > 0)
            .then(|| self.stack.iter().rposition(|it| self.suite[it.exposure].name == name))
            .flatten();
        match (start, site) {
            _ if self.suite.project.settings.knows(&name) => {}
            (Some(start), Site::Fixture(_, closing)) => {
                let ring = &self.stack[start..];
                let places = ring[1..]
                    .iter()
                    .map(|it| if let Site::Fixture(_, place) = it.site { place } else { closing });
                let edges = ring.iter().map(|it| it.exposure).zip(places.chain([closing]));
                self.fail(Fault::Cycle(edges.collect()), doubt);
            }
            _ if need.is_dynamic
                && self.plugins.run_time_names.iter().any(|it| it.matches(name)) => {}
            _ => self.fail(Fault::Missing { name, site }, doubt),
        }
    }

    /// Records that the fixture on top of the stack got its answer, and checks the two scopes.
    fn connect(&mut self, need: Need, answer: Answer, is_new: bool) {
        let Some(requester) = self.stack.last_mut() else { return };
        let (wide, group) = (requester.scope, self.suite.definition(requester.exposure).group);
        let (narrow, provider, is_sure) = match answer {
            Answer::Parameter(scope) => (scope, None, true),
            Answer::Link(index) => {
                requester.needs.push(Edge { link: index, is_dynamic: need.is_dynamic });
                let link = &self.closure.links[index];
                let by_definition =
                    !is_new || self.suite.project.pytest_has(Behaviour::ChecksScopeOfDefinition);
                let scope = if by_definition {
                    self.suite.definition(link.exposure).scope
                } else {
                    link.scope
                };
                (scope, Some(link.exposure), link.is_certain)
            }
        };
        let provider_group = provider.and_then(|it| self.suite.definition(it).group);
        let outlives_group =
            narrow == Scopes::FUNCTION && provider_group < group && need.name != "event_loop";
        let fault =
            Fault::ScopeMismatch { name: need.name, site: need.site, wide, narrow, provider };
        let Site::Fixture(_, place) = need.site else { return };
        let about = |reason| Doubt::new(reason, place).about(need.name);
        if !is_new && !self.suite.project.pytest_has(Behaviour::ChecksScopeOfActiveFixtures) {
            return;
        }
        if wide.narrowest > narrow.widest || outlives_group {
            self.fail(
                fault,
                need.doubt.or((!is_sure).then(|| about(Reason::ConditionalDefinition))),
            );
        } else if wide.widest > narrow.narrowest
            && (wide.known().is_some() || narrow.known().is_some())
        {
            self.doubt(about(Reason::UnknownScope));
        }
    }

    fn set_up(&mut self, need: Need, chain: &Chain, depth: usize, exposure: ExposureId) -> usize {
        let (suite, name) = (self.suite, need.name);
        let definition = suite.definition(exposure);
        let unsure = self.doubt_of(chain, depth);
        if let Some(doubt) = unsure.or(definition.doubt) {
            // A parameter that may replace a sound fixture leaves nothing to fail.
            if doubt.reason != Reason::ComputedParameters {
                self.doubt(doubt);
            }
            self.closure.possible.push(NamePattern::Exact(name));
        }
        let doubt = need.doubt.or(unsure);
        if need.is_lazy {
            self.parametrize(name, chain);
        }
        let (has_param, scope) = self.parameter(name, definition);
        if has_param == Some(false) && definition.params.as_ref().is_some_and(|it| it.is_certain) {
            self.fail(Fault::Unparametrized { provider: exposure, site: need.site }, doubt);
        }

        self.open.insert(name, depth + 1);
        self.stack.push(Pending { exposure, scope, site: need.site, needs: Vec::new() });
        for request in &definition.requests {
            let inner = self.need(
                request,
                Site::Fixture(exposure, request.place),
                doubt.or(definition.doubt),
            );
            self.answer(Need { is_lazy: need.is_lazy, ..inner });
        }
        let is_certain = doubt.or(self.may_have_skipped).is_none();
        if let Some(narrow) =
            self.plugins.event_loop_scope(definition).filter(|it| it.widest < scope.narrowest)
        {
            let site = Site::Fixture(exposure, definition.decorator);
            self.fail(Fault::OutlivesEventLoop { site, wide: scope, narrow }, doubt);
        }
        self.run_body(exposure, doubt);
        let needs = self.stack.pop().map(|it| it.needs).unwrap_or_default();
        self.open.insert(name, depth);

        let is_unhandled_async = definition.is_async
            && definition.doubt.is_none()
            && !self.plugins.runs_async(
                definition,
                |it| self.names.contains_key(&it),
                &self.query.marks,
            );
        let link = Link {
            exposure,
            via: Via::Dynamic,
            site: need.site,
            needs,
            scope,
            has_param,
            is_certain,
            is_unhandled_async,
        };
        let body = definition.body();
        let fails_itself = is_unhandled_async
            || !definition.positional_only.is_empty()
            || suite[exposure].misuses.iter().any(|it| it.is_call)
            || body.is_some_and(|it| {
                it.double_yield.is_some()
                    || (it.unguarded_param.is_some() && has_param == Some(false))
            });
        self.closure.links.push(link);
        if fails_itself && is_certain {
            self.closure.links_before_failure.get_or_insert(self.closure.links.len());
        }
        self.closure.links.len() - 1
    }

    /// Whether the name has a parameter, and the scope that follows.
    fn parameter(&self, name: Name, definition: &Definition) -> (Option<bool>, Scopes) {
        let may_be_supplied = self.query.open_supplies.iter().any(|(names, _)| names.matches(name));
        match (self.query.supply(name), self.params.get(&name)) {
            (Some(supply), None) if supply.doubt.is_some() => (None, definition.scope),
            (Some(supply), None) => (Some(true), supply.scope.unwrap_or(definition.scope)),
            (_, Some(owner)) => (Some(true), self.suite.definition(*owner).scope),
            (None, None) => ((!may_be_supplied).then_some(false), definition.scope),
        }
    }

    fn run_body(&mut self, exposure: ExposureId, doubt: Option<Doubt>) {
        let (definition, own_name) = (self.suite.definition(exposure), self.suite[exposure].name);
        let values = |parameter: Option<Name>| match (
            self.query.supply(parameter.unwrap_or(own_name)),
            parameter,
        ) {
            (Some(supply), _) => {
                supply.strings.clone().filter(|_| supply.is_indirect == Some(parameter.is_none()))
            }
            (None, None) => self
                .suite
                .definition(*self.params.get(&own_name)?)
                .params
                .as_ref()?
                .strings
                .first()?
                .clone(),
            (None, Some(_)) => None,
        };
        let mut wanted: Vec<(NamePattern, Place, Reach, bool)> = Vec::new();
        for it in &definition.run_time_requests {
            wanted.extend(
                it.wanted.names(values).into_iter().map(|names| (names, it.place, it.reach, false)),
            );
        }
        if self.params.get(&own_name) == Some(&exposure) {
            for (lazy, runs) in definition.params.iter().flat_map(|it| &it.lazy_fixtures) {
                wanted.push((lazy.name, lazy.place, lazy.reach(*runs), true));
            }
        }
        for (names, place, reach, is_lazy) in wanted {
            let site = Site::Fixture(exposure, place);
            let need = |name, doubt| Need { name, site, doubt, is_dynamic: true, is_lazy };
            match (names, reach) {
                (NamePattern::Exact(name), Reach::Always) if is_lazy => {
                    self.later.push_back(need(name, doubt))
                }
                (NamePattern::Exact(name), Reach::Always) => self.answer(need(name, doubt)),
                (NamePattern::Exact(name), Reach::Sometimes)
                    if definition.is_owned && name != own_name =>
                {
                    let conditional = Doubt::new(Reason::ConditionalRequest, place).about(name);
                    self.later.push_back(need(name, Some(conditional)));
                }
                (NamePattern::Affixes { .. }, Reach::Always | Reach::Sometimes)
                    if definition.is_owned =>
                {
                    self.doubt(Doubt::new(Reason::ComputedRequest, place));
                    self.closure.possible.push(names);
                }
                _ => self.closure.possible.push(names),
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
