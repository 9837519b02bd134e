//! All closures folded into one graph, whose vertices are the fixtures as users count them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Closure, ExposureId, Fault, Site, Suite, Test, TestId, Via};
use crate::project::Place;
use crate::{Name, NamePattern};

/// A definition under one name, wherever it is exposed.
pub struct Vertex {
    pub name: Name,
    /// Never empty.
    pub exposures: Vec<ExposureId>,
    /// The selected tests that set it up, in pytest's order.
    pub tests: Vec<TestId>,
    /// The vertices that answer its requests for some test, and whether only at run time.
    pub needs: BTreeMap<usize, bool>,
    pub overrides: BTreeSet<usize>,
}

impl Vertex {
    pub fn exposure(&self) -> ExposureId {
        self.exposures[0]
    }
}

pub struct FixtureGraph {
    pub vertices: Vec<Vertex>,
    by_exposure: Vec<usize>,
}

impl Index<usize> for FixtureGraph {
    type Output = Vertex;

    fn index(&self, vertex: usize) -> &Vertex {
        &self.vertices[vertex]
    }
}

impl FixtureGraph {
    pub fn of(suite: &Suite) -> Self {
        let mut graph = Self { vertices: Vec::new(), by_exposure: Vec::new() };
        let mut known = FxHashMap::default();
        for (id, exposure) in suite.exposures() {
            let vertex = *known.entry((exposure.name, exposure.definition)).or_insert_with(|| {
                graph.vertices.push(Vertex {
                    name: exposure.name,
                    exposures: Vec::new(),
                    tests: Vec::new(),
                    needs: BTreeMap::new(),
                    overrides: BTreeSet::new(),
                });
                graph.vertices.len() - 1
            });
            graph.vertices[vertex].exposures.push(id);
            graph.by_exposure.push(vertex);
        }
        suite.closures().for_each(|closure| graph.add_closure(closure));
        suite.exposures().for_each(|(id, _)| graph.add_exposure(suite, id));
        for vertex in &mut graph.vertices {
            vertex.tests.sort_unstable();
            vertex.tests.dedup();
        }
        graph
    }

    pub fn vertex_of(&self, exposure: ExposureId) -> usize {
        self.by_exposure[exposure.index()]
    }

    /// The tests that are not known to set a vertex up, but may ask for it by a computed name or
    /// under a condition.
    pub fn possible_users(&self, suite: &Suite, vertex: usize) -> Vec<TestId> {
        let Vertex { name, exposures, tests, .. } = &self[vertex];
        let names = self.names_that_lead_to(suite, *name);
        let is_leading = |pattern: &NamePattern| match pattern {
            NamePattern::Exact(name) => names.contains(name),
            _ => names.iter().any(|it| pattern.matches(*it)),
        };
        let sees_it = |closure: &Closure| {
            let mut lineage = suite.lineage(closure.viewpoint);
            lineage.any(|node| exposures.iter().any(|it| suite[*it].node == node))
        };
        let open = suite.closures().filter(|it| it.possible.iter().any(is_leading) && sees_it(it));
        let mut users: Vec<_> = open.flat_map(|it| &it.tests).copied().collect();
        users.retain(|it| tests.binary_search(it).is_err());
        users.sort_unstable();
        users
    }

    fn names_that_lead_to(&self, suite: &Suite, name: Name) -> FxHashSet<Name> {
        let (mut names, mut pending) = (FxHashSet::from_iter([name]), vec![name]);
        while let Some(wanted) = pending.pop() {
            let all = self.vertices.iter();
            let asking = all.filter(|it| suite.definition(it.exposure()).asks_for(wanted));
            pending.extend(asking.map(|it| it.name).filter(|it| names.insert(*it)));
        }
        names
    }

    fn add_closure(&mut self, closure: &Closure) {
        for link in &closure.links {
            let vertex = self.vertex_of(link.exposure);
            self.vertices[vertex].tests.extend(&closure.tests);
            for edge in &link.needs {
                self.connect(link.exposure, closure.links[edge.link].exposure, edge.is_dynamic);
            }
            // A request under a condition is answered after its requester, and leaves no edge.
            if let (Via::Dynamic, Some(requester)) = (link.via, link.site.requester()) {
                self.connect(requester, link.exposure, true);
            }
        }
        // The request that closes a cycle gets no answer, so no link records it.
        for fault in &closure.faults {
            if let Fault::Cycle(ring) = fault
                && let (Some((first, _)), Some((last, _))) = (ring.first(), ring.last())
            {
                self.connect(*last, *first, false);
            }
        }
    }

    fn add_exposure(&mut self, suite: &Suite, id: ExposureId) {
        let (vertex, exposure, overridden) = (self.vertex_of(id), &suite[id], suite.overridden(id));
        // A module that imports a conftest's fixture exposes the same vertex once more.
        let other = overridden.map(|it| self.vertex_of(it)).filter(|it| *it != vertex);
        self.vertices[vertex].overrides.extend(other);
        if !self[vertex].tests.is_empty() {
            return;
        }
        // No test decides what its requests mean, so they mean what they would beside it.
        for request in &suite.definition(id).requests {
            let visible = suite.chain(exposure.node, request.name).exposures.first().copied();
            let answer = if request.name == exposure.name { overridden } else { visible };
            answer.into_iter().for_each(|answer| self.connect(id, answer, false));
        }
    }

    fn connect(&mut self, requester: ExposureId, provider: ExposureId, is_dynamic: bool) {
        let (from, to) = (self.vertex_of(requester), self.vertex_of(provider));
        *self.vertices[from].needs.entry(to).or_insert(true) &= is_dynamic;
    }
}

impl Suite<'_> {
    /// The names that nothing answers in a test's setup, each with the fixture that asks, if one
    /// does, and the place.
    pub fn unanswered(
        &self,
        test: &Test,
    ) -> impl Iterator<Item = (Name, Option<ExposureId>, Place)> {
        let describe = |name: Name, site: Site| (name, site.requester(), site.place(test));
        self[test.closure].faults.iter().filter_map(move |fault| match fault {
            Fault::Missing { name, site } => Some(describe(*name, *site)),
            _ => None,
        })
    }

    /// Whether a path that was asked for holds all that is exposed there, unlike a conftest above
    /// the paths or the module of a node id.
    pub fn is_under_checked_paths(&self, exposure: ExposureId) -> bool {
        let path = &self.source(self[self[exposure].node].place).path;
        let mut targets = self.project.targets.iter();
        self.project.has_default_targets
            || targets.any(|it| it.selector.is_empty() && path.starts_with(&it.path))
    }
}
