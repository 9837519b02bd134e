//! Why pytest cannot import a test module, conftest or plugin, though its text is sound.

use std::path::PathBuf;

use super::{Suite, TestId};
use crate::Name;
use crate::project::Place;

pub(crate) struct ImportFault {
    pub(crate) problem: ImportProblem,
    pub(crate) place: Place,
    /// The file or directory whose tests it takes along; empty for all.
    pub(crate) within: PathBuf,
    /// pytest will fail.
    pub(crate) is_sure: bool,
}

pub(crate) enum ImportProblem {
    Clash {
        kind: Clash,
        name: Name,
        earlier: Place,
    },
    /// `pytest_plugins`, in a conftest that is loaded during collection.
    MisplacedPlugins,
    /// The name is relative to `root`, which is not on `sys.path`.
    PluginOutOfReach {
        name: Name,
        root: PathBuf,
    },
    PluginAbsent {
        name: Name,
        near: Option<Name>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clash {
    Modules,
    /// Two top-level packages, of which Python only ever searches the first.
    Packages,
    /// pytest takes the earlier module for the later one, and does not notice.
    Replaced,
}

impl Suite<'_> {
    pub(crate) fn tests_within(&self, fault: &ImportFault) -> Vec<TestId> {
        let is_within = |place: Place| self.source(place).path.starts_with(&fault.within);
        let nodes: Vec<_> = self.nodes.iter().map(|it| is_within(it.place)).collect();
        self.tests().filter(|(_, it)| nodes[it.node.index()]).map(|(id, _)| id).collect()
    }
}
