//! The tree of places that fixtures are visible to.

use rustc_hash::FxHashMap;

use super::{Condition, Doubt, ExposureId, NodeId, Reason, Request, Suite};
use crate::interpreter::Opening;
use crate::project::Place;
use crate::project::files::parent;
use crate::{Name, NamePattern};
use thin_vec::ThinVec;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    Session,
    /// A directory with a conftest.
    Directory,
    Module,
    Class(Name),
}

pub struct Node {
    pub kind: NodeKind,
    pub parent: Option<NodeId>,
    /// In the conftest, or the module that collects it.
    pub place: Place,
    /// In the order of registration, so the last one wins.
    pub(crate) exposures: FxHashMap<Name, Vec<ExposureId>>,
    pub(crate) autouse: Vec<Request>,
    pub(crate) openings: Vec<Opening>,
    /// Variables that may hold a fixture, with the reason for not knowing.
    pub(crate) unknown_values: FxHashMap<Name, Doubt>,
}

/// The definitions of a name that a node sees.
#[derive(Default)]
pub(crate) struct Chain {
    /// Innermost first.
    pub(crate) exposures: Vec<ExposureId>,
    /// Something that we cannot see may stand before this many of them.
    opening: Option<(usize, Doubt)>,
    /// The same, where it is unlikely to replace a definition that we can see.
    last_resort: Option<Doubt>,
    /// What its definitions, present or not, depend on.
    pub(super) conditions: ThinVec<Condition>,
}

impl Chain {
    /// Whether its first definition answers in every run.
    pub(crate) fn is_sure(&self) -> bool {
        self.conditions.is_empty() && self.doubt_at(0).is_none()
    }

    /// Why the answer at `depth` may be another than we think.
    pub(crate) fn doubt_at(&self, depth: usize) -> Option<Doubt> {
        let opening = self.opening.filter(|(before, _)| depth >= *before).map(|(_, doubt)| doubt);
        opening.or(self.last_resort.filter(|_| depth >= self.exposures.len()))
    }
}

impl Node {
    pub(crate) fn new(kind: NodeKind, parent: Option<NodeId>, place: Place) -> Self {
        Self {
            kind,
            parent,
            place,
            exposures: FxHashMap::default(),
            autouse: Vec::new(),
            openings: Vec::new(),
            unknown_values: FxHashMap::default(),
        }
    }

    /// Whether its tests see just what its parent's would.
    fn adds_nothing(&self) -> bool {
        self.exposures.is_empty()
            && self.openings.is_empty()
            && self.unknown_values.is_empty()
            && self.autouse.is_empty()
    }
}

impl Suite<'_> {
    pub(crate) const SESSION: NodeId = NodeId(0);

    /// Every directory, module and class that was collected, each after its parent.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter().enumerate().map(|(index, node)| (NodeId::at(index), node))
    }

    /// What answers a request for `name` from the node, then what that overrides, and so on.
    pub fn providers(&self, node: NodeId, name: Name) -> Vec<ExposureId> {
        self.chain(node, name).exposures
    }

    /// The node, then its ancestors.
    pub fn lineage(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(node), |it| self[*it].parent)
    }

    /// The outermost node that sees the same fixtures, so that more tests share a closure.
    pub(crate) fn viewpoint(&self, node: NodeId) -> NodeId {
        self.lineage(node).find(|it| !self[*it].adds_nothing()).unwrap_or(Self::SESSION)
    }

    /// The first thing around a node that may define any name, and so hides any typo.
    pub(crate) fn opening_around(&self, node: NodeId) -> Option<Doubt> {
        let mut openings = self.lineage(node).flat_map(|it| &self[it].openings);
        openings.find(|it| it.names == NamePattern::any()).map(|it| Doubt::new(it.reason, it.place))
    }

    /// In the likeliest run.
    pub(crate) fn chain(&self, node: NodeId, name: Name) -> Chain {
        self.chain_if(node, name, &[])
    }

    pub(super) fn chain_if(&self, node: NodeId, name: Name, reversed: &[Condition]) -> Chain {
        let mut chain = Chain::default();
        for node in self.lineage(node).map(|it| &self[it]) {
            let (outer, mut is_bound) = (chain.exposures.len(), false);
            for &id in node.exposures.get(&name).into_iter().flatten() {
                let exposure = &self[id];
                is_bound &= exposure.is_alternative;
                if !is_bound {
                    chain.conditions.extend(exposure.condition);
                    is_bound = exposure.condition.is_none_or(|it| it.holds(reversed));
                    chain.exposures.extend(is_bound.then_some(id));
                }
            }
            chain.exposures[outer..].reverse();
            let openings = node.openings.iter().filter(|it| it.names.matches(name));
            let openings = openings.map(|it| Doubt::new(it.reason, it.place));
            for doubt in node.unknown_values.get(&name).copied().into_iter().chain(openings) {
                if matches!(
                    doubt.reason,
                    Reason::ExecutedCode | Reason::Metaclass | Reason::UnknownDecorator
                ) {
                    chain.last_resort.get_or_insert(doubt.about(name));
                } else {
                    chain.opening.get_or_insert((chain.exposures.len(), doubt.about(name)));
                }
            }
        }
        chain
    }

    /// The exposure that this one hides from the tests that see it.
    pub fn overridden(&self, exposure: ExposureId) -> Option<ExposureId> {
        let chain = self.chain(self[exposure].node, self[exposure].name).exposures;
        chain.into_iter().skip_while(|it| *it != exposure).nth(1)
    }

    pub fn visible_names(&self, node: NodeId) -> impl Iterator<Item = Name> {
        self.lineage(node).flat_map(|it| self[it].exposures.keys().copied())
    }

    /// A directory, a module's path, or a class's node id.
    pub fn node_id(&self, node: NodeId) -> String {
        let path = &self.source(self[node].place).path;
        match (self[node].kind, self[node].parent) {
            (NodeKind::Class(name), Some(outer)) => format!("{}::{name}", self.node_id(outer)),
            (NodeKind::Module, _) => self.project.display_path(path),
            (NodeKind::Directory, _) => self.project.display_path(parent(path)),
            _ => "all tests".into(),
        }
    }
}
