//! What a graph shows, in no particular format. All its text has been made printable.

use std::collections::BTreeSet;

use fixturecheck_engine::rules::Severity;
use serde::Serialize;

use super::style::{Arrow, Kind};

#[derive(Default, Serialize)]
pub(crate) struct Picture {
    pub(super) title: String,
    pub(super) tests: usize,
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    /// For each way that tests are set up, the edges that it follows. A path along the edges of
    /// two different setups may be one that no test takes.
    pub(super) setups: BTreeSet<BTreeSet<usize>>,
    pub(super) findings: Vec<Mark>,
}

#[derive(Default, Serialize)]
pub(super) struct Node {
    pub(super) name: String,
    pub(super) kind: Kind,
    /// That of an installed package's file starts at the package.
    pub(super) path: String,
    pub(super) line: usize,
    /// The file, or the installed package.
    pub(super) home: String,
    pub(super) is_installed: bool,
    /// The class that alone sees it.
    pub(super) class: Option<String>,
    /// How far down the tree of directories, modules and classes it is first visible.
    #[serde(skip)]
    pub(super) depth: usize,
    pub(super) visible_to: Vec<String>,
    pub(super) is_autouse: bool,
    /// The number of its `params`, or `?`.
    pub(super) params: Option<String>,
    pub(super) docstring: Option<String>,
    pub(super) tests: usize,
    /// That of its worst finding.
    #[serde(skip)]
    pub(super) severity: Option<Severity>,
}

/// `from` needs or overrides `to`.
#[derive(Serialize)]
pub(super) struct Edge {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) arrow: Arrow,
}

/// A finding, with the nodes that it stands in.
#[derive(Serialize)]
pub(super) struct Mark {
    pub(super) rule: &'static str,
    pub(super) severity: &'static str,
    pub(super) message: String,
    pub(super) place: String,
    pub(super) nodes: Vec<usize>,
}

impl Picture {
    pub(crate) fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// Takes in the picture of another project. What both have from a package is drawn once.
    pub(crate) fn join(mut self, other: Self) -> Self {
        let mut moved = Vec::new();
        let own = self.nodes.len();
        for node in other.nodes {
            let is_same =
                |it: &Node| it.is_installed && (&it.name, it.place()) == (&node.name, node.place());
            let shared =
                node.is_installed.then(|| self.nodes[..own].iter().position(is_same)).flatten();
            moved.push(shared.unwrap_or(self.nodes.len()));
            match shared {
                Some(index) => self.nodes[index].tests += node.tests,
                None => self.nodes.push(node),
            }
        }
        let mut moved_edges = Vec::new();
        for Edge { from, to, arrow } in other.edges {
            let (from, to) = (moved[from], moved[to]);
            let is_same = |it: &Edge| (it.from, it.to) == (from, to);
            let shared = (from < own).then(|| self.edges.iter().position(is_same)).flatten();
            moved_edges.push(shared.unwrap_or(self.edges.len()));
            self.edges.extend(shared.is_none().then_some(Edge { from, to, arrow }));
        }
        self.setups.extend(
            other.setups.iter().map(|it| it.iter().map(|edge| moved_edges[*edge]).collect()),
        );
        for mut mark in other.findings {
            mark.nodes.iter_mut().for_each(|node| *node = moved[*node]);
            self.findings.push(mark);
        }
        self.tests += other.tests;
        self
    }

    pub(super) fn kinds(&self) -> BTreeSet<Kind> {
        self.nodes.iter().map(|it| it.kind).collect()
    }

    pub(super) fn arrows(&self) -> BTreeSet<Arrow> {
        self.edges.iter().map(|it| it.arrow).collect()
    }

    /// For each node, the lines that say what its label has no room for.
    pub(super) fn tooltips(&self) -> Vec<Vec<String>> {
        let describe = |node: &Node| {
            let summary = node.docstring.iter().filter_map(|it| it.lines().next());
            [node.name.clone(), node.place()].into_iter().chain(summary.map(Into::into)).collect()
        };
        let mut tooltips: Vec<Vec<String>> = self.nodes.iter().map(describe).collect();
        for Mark { severity, rule, message, nodes, .. } in &self.findings {
            let line = format!("{severity}[{rule}]: {message}");
            nodes.iter().for_each(|node| tooltips[*node].push(line.clone()));
        }
        tooltips
    }
}

impl Node {
    pub(super) fn place(&self) -> String {
        format!("{}:{}", self.path, self.line)
    }

    /// What formats without badges say in words.
    pub(super) fn remarks(&self) -> Option<String> {
        let remarks = [
            self.is_autouse.then(|| "autouse".into()),
            self.params.as_ref().map(|count| format!("{count} params")),
            self.severity.map(|it| it.name().into()),
        ];
        let remarks: Vec<String> = remarks.into_iter().flatten().collect();
        (!remarks.is_empty()).then(|| remarks.join(", "))
    }
}
