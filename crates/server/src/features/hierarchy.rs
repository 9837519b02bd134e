//! The fixture graph as a call hierarchy: a fixture or test "calls" the fixtures that it asks for.

use std::path::Path;

use fixturecheck_engine::Name;
use fixturecheck_engine::project::Place;
use fixturecheck_engine::suite::{ExposureId, Suite, Test, Via};
use lsp_types::{
    CallHierarchyIncomingCall, CallHierarchyIncomingCallsParams, CallHierarchyItem,
    CallHierarchyOutgoingCall, CallHierarchyOutgoingCallsParams, Range, SymbolKind,
    TextDocumentPositionParams,
};
use rustc_hash::FxHashMap;

use super::Context;
use super::fixture::{Meant, traits};
use super::navigation::supply;
use super::places::{distinct, location};
use crate::model::Model;

/// A request, and a fixture that answers it.
struct Call<'a> {
    from: Party<'a>,
    to: ExposureId,
    /// `None` if no argument or mark makes it.
    place: Option<Place>,
}

#[derive(Clone, Copy)]
enum Party<'a> {
    Fixture(ExposureId),
    Test(&'a Test),
}

impl Party<'_> {
    fn identity(self, suite: &Suite) -> (Name, Place) {
        match self {
            Self::Fixture(it) => (suite[it].name, suite.definition(it).place),
            Self::Test(it) => (it.name, it.place),
        }
    }

    fn item(self, context: &Context, model: &Model) -> Option<CallHierarchyItem> {
        let (suite, (name, place)) = (model.suite(), self.identity(model.suite()));
        let (kind, detail) = match self {
            Self::Fixture(it) => {
                (SymbolKind::Function, format!("fixture, {}", traits(suite.definition(it))))
            }
            Self::Test(it) => (SymbolKind::Method, suite.node_id(it.node)),
        };
        let lsp_types::Location { uri, range } = location(model, context.editor, place)?;
        let (name, detail) = (name.to_string(), Some(detail));
        Some(CallHierarchyItem {
            name,
            kind,
            tags: None,
            detail,
            uri,
            range,
            selection_range: range,
            data: None,
        })
    }
}

pub(super) fn prepare(
    context: &Context,
    path: &Path,
    params: &TextDocumentPositionParams,
) -> Option<Vec<CallHierarchyItem>> {
    let Meant { model, fixtures, .. } = context.fixtures_at(path, params.position)?;
    Some(
        fixtures
            .into_iter()
            .filter_map(|(_, it)| Party::Fixture(it).item(context, model))
            .collect(),
    )
}

pub(super) fn incoming(
    context: &Context,
    path: &Path,
    params: &CallHierarchyIncomingCallsParams,
) -> Vec<CallHierarchyIncomingCall> {
    let found =
        neighbours(context, path, &params.item, |call| (Party::Fixture(call.to), call.from));
    found
        .into_iter()
        .map(|(from, from_ranges)| CallHierarchyIncomingCall { from, from_ranges })
        .collect()
}

pub(super) fn outgoing(
    context: &Context,
    path: &Path,
    params: &CallHierarchyOutgoingCallsParams,
) -> Vec<CallHierarchyOutgoingCall> {
    let found =
        neighbours(context, path, &params.item, |call| (call.from, Party::Fixture(call.to)));
    found
        .into_iter()
        .map(|(to, from_ranges)| CallHierarchyOutgoingCall { to, from_ranges })
        .collect()
}

/// `ends` gives the end of a call that must be the item, and then the one to list.
fn neighbours<'a>(
    context: &Context<'a>,
    path: &Path,
    item: &CallHierarchyItem,
    ends: fn(&Call<'a>) -> (Party<'a>, Party<'a>),
) -> Vec<(CallHierarchyItem, Vec<Range>)> {
    let (mut found, mut known) = (Vec::<(_, Vec<Range>)>::new(), FxHashMap::default());
    for cursor in context.cursors(path, item.selection_range.start) {
        let (model, suite) = (cursor.model, cursor.model.suite());
        for call in calls(model) {
            let (near, far) = ends(&call);
            let (name, place) = near.identity(suite);
            let is_item = name == item.name && cursor.is_on(place);
            let Some(other) = is_item.then(|| far.item(context, model)).flatten() else { continue };
            let index = *known
                .entry((other.uri.clone(), other.range, other.name.clone()))
                .or_insert(found.len());
            if index == found.len() {
                found.push((other, Vec::new()));
            }
            // The ranges count in the file of the one that asks.
            let (_, asker) = call.from.identity(suite);
            let site = call.place.filter(|it| it.file == asker.file).unwrap_or(asker);
            found[index].1.extend(location(model, context.editor, site).map(|it| it.range));
        }
    }
    found.into_iter().map(|(item, ranges)| (item, distinct(ranges))).collect()
}

fn calls(model: &Model) -> impl Iterator<Item = Call<'_>> {
    let (suite, graph) = (model.suite(), model.graph());
    let of_fixtures = graph.vertices.iter().flat_map(move |vertex| {
        vertex.needs.keys().map(move |needed| {
            let mut requests = suite.definition(vertex.exposure()).requests.iter();
            let place = requests.find(|it| it.name == graph[*needed].name).map(|it| it.place);
            Call { from: Party::Fixture(vertex.exposure()), to: graph[*needed].exposure(), place }
        })
    });
    let of_tests = suite.tests().flat_map(move |(_, test)| {
        let asked = test.requests.iter().filter(|it| supply(test, it.name).is_none()).filter_map(
            move |it| {
                let to = *suite.providers(test.node, it.name).first()?;
                Some(Call { from: Party::Test(test), to, place: Some(it.place) })
            },
        );
        let automatic = suite[test.closure].links.iter().filter(|it| it.via == Via::Autouse);
        asked.chain(automatic.map(move |it| Call {
            from: Party::Test(test),
            to: it.exposure,
            place: None,
        }))
    });
    of_fixtures.chain(of_tests)
}
