//! `metafunc.fixturenames`: the names that pytest finds for a test while it collects.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Query;
use crate::Name;
use crate::project::Behaviour;
use crate::suite::node::Chain;
use crate::suite::{Condition, NodeId, Request, Scope, Suite, Via};

/// Room for most closures, which spares their maps from growing.
pub(super) const USUAL_SIZE: usize = 14;

/// In setup order. A name that a mark parametrizes directly has an empty chain.
pub(crate) type Names = IndexMap<Name, Rc<Chain>, FxBuildHasher>;

/// The chains that have been looked up so far, for one outcome of all conditions.
pub(crate) struct Chains {
    /// The conditions that go against what is likely.
    reversed: Vec<Condition>,
    known: RefCell<FxHashMap<(NodeId, Name), Rc<Chain>>>,
    /// The conditions that the answers have depended on.
    met: RefCell<Vec<Condition>>,
}

impl Chains {
    pub(super) fn new(reversed: Vec<Condition>) -> Self {
        Self { reversed, known: RefCell::default(), met: RefCell::default() }
    }

    pub(super) fn take_conditions(&self) -> Vec<Condition> {
        self.met.take()
    }

    fn holds(&self, condition: Condition) -> bool {
        let mut met = self.met.borrow_mut();
        if !met.contains(&condition) {
            met.push(condition);
        }
        condition.holds(&self.reversed)
    }

    pub(super) fn get(&self, suite: &Suite, node: NodeId, name: Name) -> Rc<Chain> {
        let mut known = self.known.borrow_mut();
        let chain = known
            .entry((node, name))
            .or_insert_with(|| Rc::new(suite.chain_if(node, name, &self.reversed)));
        chain.conditions.iter().for_each(|it| _ = self.holds(*it));
        chain.clone()
    }
}

/// The autouse requests that a test sees, outermost first.
pub(super) fn automatic<'a>(
    suite: &'a Suite,
    chains: &'a Chains,
    query: &Query,
) -> impl Iterator<Item = &'a Request> + use<'a> {
    let nodes: Vec<_> = suite.lineage(query.viewpoint).collect();
    let lists: Vec<&'a [Request]> =
        nodes.into_iter().rev().map(|node| &suite[node].autouse[..]).collect();
    lists.into_iter().flatten().filter(|it| it.condition.is_none_or(|it| chains.holds(it)))
}

pub(crate) fn fixture_names(suite: &Suite, chains: &Chains, query: &Query) -> Names {
    let is_depth_first = suite.project.pytest_has(Behaviour::DepthFirstClosure);
    let mut names = traverse(suite, chains, query, is_depth_first, |supply| supply.is_mark);
    let scope = |chain: &Chain| {
        chain.exposures.first().map_or(Scope::Function, |it| suite.definition(*it).scope.widest)
    };
    names.sort_by_key(|_, chain| Reverse(scope(chain)));
    names
}

/// The names that are left once the direct parameters of hooks have replaced fixtures too.
pub(super) fn pruned(suite: &Suite, chains: &Chains, query: &Query, names: &Names) -> Vec<Name> {
    let replaces =
        |it: &super::Supply| names.get(&it.name).is_some_and(|chain| !chain.exposures.is_empty());
    let has_params =
        |chain: &Rc<Chain>| chain.exposures.iter().any(|it| suite.definition(*it).params.is_some());
    let follows_overrides = suite.project.pytest_has(Behaviour::PruningFollowsOverrides);
    let may_shrink = query.supplies.iter().any(|it| it.is_surely_direct() && replaces(it))
        || (suite.project.pytest_has(Behaviour::DepthFirstClosure)
            && !follows_overrides
            && (!query.supplies.is_empty() || names.values().any(has_params)));
    let kept = may_shrink.then(|| traverse(suite, chains, query, follows_overrides, |_| true));
    names
        .keys()
        .copied()
        .filter(|name| kept.as_ref().is_none_or(|kept| kept.contains_key(name)))
        .collect()
}

fn traverse(
    suite: &Suite,
    chains: &Chains,
    query: &Query,
    is_depth_first: bool,
    counts: fn(&super::Supply) -> bool,
) -> Names {
    let mut walk = Walk {
        suite,
        chains,
        query,
        counts,
        names: Names::with_capacity_and_hasher(USUAL_SIZE, FxBuildHasher),
        depths: Vec::with_capacity(USUAL_SIZE),
    };
    let initial = || {
        let asked = query.asks.iter().filter(|ask| ask.via != Via::Dynamic).map(|ask| ask.name);
        automatic(suite, chains, query).map(|request| request.name).chain(asked)
    };
    if is_depth_first {
        initial().for_each(|name| walk.depth_first(name));
        if !suite.project.pytest_has(Behaviour::RequestsInterleave) {
            let first: IndexSet<_, FxBuildHasher> = initial().collect();
            walk.names.sort_by_key(|name, _| first.get_index_of(name).unwrap_or(usize::MAX));
        }
    } else {
        initial().for_each(|name| _ = walk.add(name));
        walk.breadth_first();
    }
    walk.names
}

struct Walk<'a> {
    suite: &'a Suite<'a>,
    chains: &'a Chains,
    query: &'a Query,
    counts: fn(&super::Supply) -> bool,
    names: Names,
    /// For each name, how many of its definitions are being visited.
    depths: Vec<usize>,
}

impl Walk<'_> {
    /// The name's position, and whether it is new.
    fn add(&mut self, name: Name) -> (usize, bool) {
        if let Some(index) = self.names.get_index_of(&name) {
            return (index, false);
        }
        let is_direct =
            self.query.supply(name).is_some_and(|it| it.is_surely_direct() && (self.counts)(it));
        let chain = if is_direct {
            Rc::default()
        } else {
            self.chains.get(self.suite, self.query.viewpoint, name)
        };
        self.depths.push(0);
        (self.names.insert_full(name, chain).0, true)
    }

    fn depth_first(&mut self, name: Name) {
        let (index, is_new) = self.add(name);
        let depth = self.depths[index];
        let Some(&exposure) =
            self.names[index].exposures.get(depth).filter(|_| is_new || depth > 0)
        else {
            return;
        };
        self.depths[index] += 1;
        for request in &self.suite.definition(exposure).requests {
            crate::with_stack_room(|| self.depth_first(request.name));
        }
        self.depths[index] -= 1;
    }

    fn breadth_first(&mut self) {
        let mut index = 0;
        while let Some((_, chain)) = self.names.get_index(index) {
            if let Some(&exposure) = chain.exposures.first() {
                self.suite
                    .definition(exposure)
                    .requests
                    .iter()
                    .for_each(|it| _ = self.add(it.name));
            }
            index += 1;
        }
    }
}
