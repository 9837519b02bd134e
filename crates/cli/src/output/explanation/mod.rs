//! `explain`, as text and as JSON.

pub(crate) mod fixture;
pub(crate) mod test;

use fixturecheck_engine::plural;
use fixturecheck_engine::project::Place;
use fixturecheck_engine::suite::{Definition, NodeKind, Suite, Vertex};
use serde::Serialize;

use super::Location;

/// The most characters of a `params` argument that the text shows.
const PARAMS_WIDTH: usize = 40;

/// The directories, files and classes that a fixture is exposed to.
pub(super) fn visibility(suite: &Suite, vertex: &Vertex) -> impl Iterator<Item = String> {
    vertex.exposures.iter().map(|it| suite[*it].node).map(|node| match suite[node].kind {
        NodeKind::Directory => suite.node_id(node) + "/",
        _ => suite.node_id(node),
    })
}

#[derive(Serialize)]
struct Line {
    path: String,
    #[serde(skip)]
    short_path: String,
    line: usize,
}

impl Line {
    fn of(suite: &Suite, place: Place) -> Self {
        let Location { path, short_path, line, .. } = Location::of(suite, place);
        Self { path, short_path, line }
    }

    fn place(&self) -> String {
        format!("{}:{}", self.short_path, self.line)
    }
}

/// The values that a fixture is set up with, one after the other.
#[derive(Serialize)]
struct Parameters {
    count: Option<u64>,
    /// The `params` argument as it is written.
    source: Option<String>,
    /// They come from the test, not from the definition.
    indirect: bool,
    #[serde(flatten)]
    at: Line,
}

impl Parameters {
    fn of(suite: &Suite, definition: &Definition) -> Option<Self> {
        definition.params.as_ref().map(|params| Self {
            count: params.count,
            source: suite.written_params(definition),
            indirect: false,
            at: Line::of(suite, params.place),
        })
    }

    fn describe(&self) -> String {
        let noun = if self.indirect { "indirect parameter" } else { "parameter" };
        let count = match self.count {
            Some(count) => plural(count as usize, noun),
            None => format!("computed {noun}s"),
        };
        let Some(source) = &self.source else { return count };
        let source = source.split_whitespace().collect::<Vec<_>>().join(" ");
        let shown: String = source.chars().take(PARAMS_WIDTH).collect();
        format!("{count}: {shown}{}", if shown == source { "" } else { "..." })
    }
}
