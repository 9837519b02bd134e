//! Answering one request: finding its definition, setting that up, and checking the scopes.

use super::{Answer, Need, Pending, Setup};
use crate::facts::Reach;
use crate::project::{Behaviour, Place};
use crate::suite::node::Chain;
use crate::suite::resolve::Supply;
use crate::suite::*;
use crate::{Name, NamePattern};

impl Setup<'_> {
    pub(super) fn answer(&mut self, need: Need) {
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
            (None, Some(&exposure)) => {
                Answer::Link(crate::with_stack_room(|| self.set_up(need, &chain, depth, exposure)))
            }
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
            _ if need.is_dynamic && self.suite.run_time_names.iter().any(|it| it.matches(name)) => {
            }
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
                let defined = self.suite.definition(link.exposure).scope;
                let by_definition = !is_new
                    || defined.widest < link.scope.widest
                    || self.suite.project.pytest_has(Behaviour::ChecksScopeOfDefinition);
                let scope = if by_definition { defined } else { link.scope };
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
        if wide.narrowest > narrow.widest || outlives_group {
            self.fail(
                fault,
                need.doubt.or((!is_sure).then(|| about(Reason::ConditionalDefinition))),
            );
        } else if wide.widest > narrow.narrowest
            && (wide.known().is_some() || narrow.known().is_some())
        {
            self.closure.add_doubt(about(Reason::UnknownScope));
        }
    }

    fn set_up(&mut self, need: Need, chain: &Chain, depth: usize, exposure: ExposureId) -> usize {
        let (suite, name) = (self.suite, need.name);
        let definition = suite.definition(exposure);
        let unsure = self.doubt_of(chain, depth);
        if let Some(doubt) = unsure.or(definition.doubt) {
            // A parameter that may replace a sound fixture leaves nothing to fail.
            if doubt.reason != Reason::ComputedParameters {
                self.closure.add_doubt(doubt);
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
        let (driver, refusal) = self.drive(exposure, scope, doubt);
        self.run_body(exposure, doubt);
        for &companion in &definition.companions {
            self.closure.names.insert(companion);
            let doubt = Doubt::new(Reason::ConditionalRequest, definition.place).about(companion);
            let site = Site::Fixture(exposure, definition.place);
            self.later.push_back(Need {
                name: companion,
                site,
                doubt: Some(doubt),
                is_dynamic: true,
                is_lazy: false,
            });
        }
        let needs = self.stack.pop().map(|it| it.needs).unwrap_or_default();
        self.open.insert(name, depth);

        let is_unhandled_async =
            definition.is_async && definition.doubt.is_none() && driver.is_none();
        let link = Link {
            exposure,
            via: Via::Dynamic,
            site: need.site,
            needs,
            scope,
            has_param,
            is_certain,
            is_unhandled_async,
            driver,
            refusal,
        };
        let body = definition.body();
        let fails_itself = is_unhandled_async
            || refusal.is_some()
            || !definition.unfilled.is_empty()
            || suite.sure_ends(exposure, &self.closure.parametrized).next().is_some()
            || suite[exposure].misuses.iter().any(|it| it.is_call)
            || body.is_some_and(|it| {
                it.double_yield.is_some()
                    || (it.unguarded_param.is_some() && has_param == Some(false))
            });
        self.closure.has_wide_method |= definition.is_wide_method();
        self.closure.links.push(link);
        if fails_itself && is_certain {
            self.closure.links_before_failure.get_or_insert(self.closure.links.len());
        }
        self.closure.links.len() - 1
    }

    fn run_body(&mut self, exposure: ExposureId, doubt: Option<Doubt>) {
        let (definition, own_name) = (self.suite.definition(exposure), self.suite[exposure].name);
        let values = |parameter: Option<Name>| match parameter {
            Some(argument) => self.values_of(argument),
            None => self.params_of(own_name),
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
                    self.closure.add_doubt(Doubt::new(Reason::ComputedRequest, place));
                    self.closure.possible.push(names);
                }
                _ => self.closure.possible.push(names),
            }
        }
    }
}
