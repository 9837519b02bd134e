//! The suite as it grows, with what only collection needs to know of each node.

use std::rc::Rc;

use crate::interpreter::{Function, Module, Scope as Names, Value};
use crate::project::{Place, Project};
use crate::suite::{Node, NodeId, NodeKind, Suite};

/// What is known of a node while the suite is built, beyond what the model keeps.
#[derive(Default)]
pub(super) struct Holder {
    /// The namespaces that its fixtures come from.
    pub(super) namespaces: Vec<Rc<Names>>,
    /// Its `pytest_generate_tests` hooks.
    pub(super) generators: Vec<Value>,
    /// Its hooks that see an item before it is set up, each with its function.
    pub(super) item_hooks: Vec<(Value, Rc<Function>)>,
    /// Its `pytest_pycollect_makeitem` hooks.
    pub(super) item_makers: Vec<Value>,
    pub(super) conftest: Option<Rc<Module>>,
}

pub(super) struct Tree<'p> {
    pub(super) suite: Suite<'p>,
    holders: Vec<Holder>,
}

impl<'p> Tree<'p> {
    pub(super) fn new(project: &'p Project, nowhere: Place) -> Self {
        Self { suite: Suite::empty(project, nowhere), holders: vec![Holder::default()] }
    }

    pub(super) fn add_node(&mut self, kind: NodeKind, parent: NodeId, place: Place) -> NodeId {
        self.suite.nodes.push(Node::new(kind, Some(parent), place));
        self.holders.push(Holder::default());
        NodeId::at(self.holders.len() - 1)
    }

    pub(super) fn node(&mut self, node: NodeId) -> &mut Node {
        &mut self.suite.nodes[node.index()]
    }

    pub(super) fn holder(&mut self, node: NodeId) -> &mut Holder {
        &mut self.holders[node.index()]
    }

    pub(super) fn holders_above(&self, node: NodeId) -> impl Iterator<Item = &Holder> {
        self.suite.lineage(node).map(|it| &self.holders[it.index()])
    }

    pub(super) fn generators(&self, node: NodeId) -> &[Value] {
        &self.holders[node.index()].generators
    }

    pub(super) fn conftests(&self) -> impl Iterator<Item = &Rc<Module>> {
        self.holders.iter().filter_map(|it| it.conftest.as_ref())
    }
}
