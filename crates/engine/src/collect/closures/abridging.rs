//! Closures that only serve to find faults. Most fixtures are *plain*: function-scoped, and with
//! nothing that a rule could find. So a request for one is replaced by the fixtures beyond it that
//! are not, and most tests then share a few small closures. Whole closures would also grow with the
//! square of a chain that has a test on every link.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Collected, Resolver};
use crate::suite::resolve::{Ask, Query};
use crate::suite::{
    ANYIO_BACKEND, Closure, ClosureId, Driver, EVENT_LOOP, EVENT_LOOP_POLICY, Exposure, Node,
    NodeId, Scopes, Suite, Via,
};
use crate::{Name, NamePattern};

#[derive(Default)]
pub(super) struct Abridger {
    /// For a name as a node sees it, the first names on each path from it that are not plain.
    frontiers: FxHashMap<(NodeId, Name), Rc<[Name]>>,
    /// Whether each closure that has been looked at can stand for a whole one.
    is_quiet: FxHashMap<ClosureId, bool>,
}

impl Abridger {
    pub(super) fn forget(&mut self) {
        self.frontiers.clear();
    }

    fn frontier(&mut self, suite: &mut Suite, node: NodeId, name: Name) -> Rc<[Name]> {
        if let Some(known) = self.frontiers.get(&(node, name)) {
            return known.clone();
        }
        // A cycle comes back to this, and is then resolved in full.
        let own: Rc<[Name]> = if name == "request" { [].into() } else { [name].into() };
        self.frontiers.insert((node, name), own.clone());
        let chain = suite.chain(node, name);
        let Some(&id) = chain.exposures.first().filter(|_| chain.is_sure()) else { return own };
        if !is_plain(suite, &suite[id]) {
            return own;
        }
        let mut beyond = Vec::new();
        for index in 0..suite.definition(id).requests.len() {
            let requested = suite.definition(id).requests[index].name;
            beyond.extend(crate::with_stack_room(|| self.frontier(suite, node, requested)).iter());
        }
        beyond.sort_unstable();
        beyond.dedup();
        suite.abridged.push(id);
        self.frontiers.entry((node, name)).insert_entry(beyond.into()).get().clone()
    }
}

impl Resolver<'_, '_> {
    /// `None` if a finding may depend on the whole closure.
    pub(super) fn abridged_closure(
        &mut self,
        collected: &Collected,
        query: &Query,
    ) -> Option<ClosureId> {
        let (abridger, test) = (self.known.abridger.as_mut()?, &collected.test);
        let has_parameters = !query.supplies.is_empty() || !query.open_supplies.is_empty();
        if has_parameters || test.call.health_check.is_some() || !test.misuses.is_empty() {
            return None;
        }
        let is_sure = |it: &&Ask| it.via != Via::Dynamic && it.doubt.is_none();
        let mut names = Vec::new();
        for ask in query.asks.iter().filter(is_sure) {
            names.extend(abridger.frontier(&mut self.tree.suite, query.viewpoint, ask.name).iter());
        }
        names.sort_unstable();
        names.dedup();
        let others = query.asks.iter().filter(|it| !is_sure(it)).copied();
        let asks = names.into_iter().map(Ask::indirect).chain(others).collect();
        let id = self.outermost_closure(Query {
            asks,
            possible: query.possible.clone(),
            supplies: Vec::new(),
            open_supplies: Vec::new(),
            ..*query
        });
        let suite = &self.tree.suite;
        let is_quiet = self.known.abridger.as_mut()?.is_quiet.entry(id);
        is_quiet.or_insert_with(|| is_quiet_closure(suite, &suite[id])).then_some(id)
    }

    /// That of the node further out, if the test's own node changes nothing in it.
    fn outermost_closure(&mut self, query: Query) -> ClosureId {
        let node = &self.tree.suite[query.viewpoint];
        let is_passive = node.autouse.is_empty() && node.openings.is_empty();
        let is_own = |it: &Ask| node.exposures.contains_key(&it.name);
        if let Some(parent) = node.parent.filter(|_| is_passive && !query.asks.iter().any(is_own)) {
            let viewpoint = self.tree.suite.viewpoint(parent);
            let outer = self.outermost_closure(Query { viewpoint, ..query.clone() });
            let suite = &self.tree.suite;
            if !touches(suite, &suite[query.viewpoint], &suite[outer]) {
                return outer;
            }
        }
        self.closure(query)
    }
}

fn touches(suite: &Suite, node: &Node, closure: &Closure) -> bool {
    let is_matched = |names: &NamePattern| match names {
        NamePattern::Exact(name) => {
            node.exposures.contains_key(name) || node.unknown_values.contains_key(name)
        }
        _ => node.exposures.keys().chain(node.unknown_values.keys()).any(|it| names.matches(*it)),
    };
    let dynamic = closure.links.iter().filter(|it| it.via == Via::Dynamic);
    let names = closure.names.iter().copied().chain(dynamic.map(|it| suite[it.exposure].name));
    !closure.faults.is_empty()
        || !closure.doubts.is_empty()
        || names
            .map(NamePattern::Exact)
            .chain(closure.possible.iter().copied())
            .any(|it| is_matched(&it))
}

/// Whether no finding or doubt about it could name a request, or depend on the order of setup.
fn is_quiet_closure(suite: &Suite, closure: &Closure) -> bool {
    let definitions = || closure.links.iter().map(|it| suite.definition(it.exposure));
    let mut targets = FxHashSet::default();
    let named = definitions().filter(|it| it.is_owned && !it.is_autouse);
    let mut patches = named.flat_map(|it| it.body()).flat_map(|it| &it.patches);
    closure.links_before_failure.is_none()
        && closure.doubts.is_empty()
        && closure.parametrized.len() <= 1
        && closure.parametrized.iter().all(|it| !suite.definition(*it).is_autouse)
        && closure.links.iter().all(|it| it.driver != Some(Driver::Trio))
        && definitions().all(|it| it.conduct().is_none_or(|it| it.loop_bound.is_none()))
        && patches.all(|it| targets.insert(it.target))
        && !is_reentrant(suite, closure)
}

/// Whether an override reaches its own name through another fixture. A test that asks for that
/// fixture first has a cycle.
fn is_reentrant(suite: &Suite, closure: &Closure) -> bool {
    let mut seen = FxHashSet::default();
    let names = closure.links.iter().map(|it| suite[it.exposure].name).enumerate();
    let overrides: FxHashMap<Name, usize> =
        names.filter(|(_, name)| !seen.insert(*name)).map(|(index, name)| (name, index)).collect();
    closure.links.iter().enumerate().any(|(index, link)| {
        let requests = suite.definition(link.exposure).requests.iter();
        let others = requests.filter(|it| it.name != suite[link.exposure].name);
        let mut positions = others.filter_map(|it| overrides.get(&it.name));
        positions.any(|position| *position > index || link.via == Via::Dynamic)
    })
}

fn is_plain(suite: &Suite, exposure: &Exposure) -> bool {
    let definition = &suite[exposure.definition];
    let is_quiet = definition.body().is_some_and(|body| {
        body.patches.is_empty() && body.unguarded_param.is_none() && body.double_yield.is_none()
    });
    is_quiet
        && exposure.misuses.is_empty()
        && ![ANYIO_BACKEND, EVENT_LOOP, EVENT_LOOP_POLICY].contains(&exposure.name.as_str())
        && definition.scope == Scopes::FUNCTION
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
        && definition.requests.iter().all(|it| it.name != exposure.name)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use crate::rules::{self, Choice, Selection};
    use crate::suite::Suite;
    use crate::tests::{project, seeds};

    const NAMES: u8 = 9;

    /// Mostly of lower numbers, so that most suites have sound tests.
    fn requests(random: &mut Rng, below: u8) -> String {
        let limit = if random.u8(..12) == 0 { NAMES + 1 } else { below };
        let names = (0..limit).filter(|_| random.u8(..limit) < 2).map(|it| format!(", f{it}"));
        names.collect()
    }

    fn fixture(random: &mut Rng, number: u8) -> String {
        let options = ["scope='module'", "autouse=True", "params=[1, 2]"];
        let bodies = [
            "request.getfixturevalue('f1')".into(),
            "request.getfixturevalue(input())".into(),
            "return request.param".into(),
            "pytest.skip()".into(),
            "yield; yield".into(),
            format!("with mock.patch('os.sep', {number}): yield"),
        ];
        format!(
            "@pytest.fixture({})\n{}def f{number}(request{}):\n    {}\n",
            options.get(random.usize(..20)).unwrap_or(&""),
            if random.u8(..40) == 0 { "async " } else { "" },
            requests(random, number),
            bodies.get(random.usize(..40)).map_or("pass", String::as_str),
        )
    }

    fn file(random: &mut Rng, share_of_fixtures: f32, tests: u8) -> String {
        let mut text = String::from("import pytest\nfrom unittest import mock\n");
        for number in 0..NAMES {
            if random.f32() < share_of_fixtures {
                text += &fixture(random, number);
            }
        }
        for number in 0..tests {
            let marks = ["skip", "usefixtures('f2')", "parametrize('f3', [1])"];
            let mark = marks.get(random.usize(..15)).map(|it| format!("@pytest.mark.{it}\n"));
            let requests = requests(random, NAMES);
            text +=
                &format!("{}def test_{number}(request{requests}): ...\n", mark.unwrap_or_default());
        }
        text
    }

    fn outcome(suite: &Suite, selection: &Selection) -> Vec<String> {
        let findings = rules::check(suite, selection).unwrap().into_iter().map(|it| {
            let notes: Vec<_> = it.notes.iter().map(|it| (suite.locate(it.0), &it.1)).collect();
            let place = suite.locate(it.place);
            format!("{place} {} {notes:?} {:?} {}", it.message, it.help, it.tests.len())
        });
        findings.chain(suite.tests().map(|(_, it)| suite.is_verified(it).to_string())).collect()
    }

    #[test]
    fn the_findings_are_those_of_whole_closures() {
        let mut abridged_fixtures = 0;
        for mut random in seeds(200) {
            let files = [
                ("/p/conftest.py", file(&mut random, 1.0, 0)),
                ("/p/test_top.py", file(&mut random, 0.1, 3)),
                ("/p/a/conftest.py", file(&mut random, 0.2, 0)),
                ("/p/a/test_one.py", file(&mut random, 0.1, 3)),
            ];
            let project = project(&files.each_ref().map(|it| (it.0, it.1.as_bytes()))).unwrap();
            let selection = Selection::new(&project.settings, Choice::default()).unwrap();
            let whole = Suite::load(&project, selection.depth()).unwrap();
            let short = Suite::load_for_findings_before_exit(&project, selection.depth()).unwrap();
            assert_eq!(outcome(&short, &selection), outcome(&whole, &selection), "{files:#?}");
            abridged_fixtures += short.abridged.len();
        }
        assert!(abridged_fixtures > 200);
    }
}
