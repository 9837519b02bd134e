//! Definition and references.

use std::path::Path;

use fixturecheck_engine::Name;
use fixturecheck_engine::edits::{Occurrence, OccurrenceKind, Occurrences};
use fixturecheck_engine::project::Place;
use fixturecheck_engine::suite::{ExposureId, Request, Suite, Test};
use lsp_types::{Location, ReferenceParams, TextDocumentPositionParams};
use ruff_text_size::{TextRange, TextSize};

use super::Context;
use super::fixture::{Fixture, Meant};
use super::places::{Cursor, distinct, location};
use crate::model::Model;
use crate::syntax::is_word;

/// Nearest first: a request in a fixture has one more answer for each override below it.
pub(super) fn definition(
    context: &Context,
    path: &Path,
    params: &TextDocumentPositionParams,
) -> Option<Vec<Location>> {
    let found = context.cursors(path, params.position).flat_map(|cursor| {
        let (model, suite) = (cursor.model, cursor.model.suite());
        let fixtures = cursor
            .name()
            .into_iter()
            .flat_map(|it| it.definitions)
            .map(|it| suite.definition(it).place);
        fixtures
            .chain(parameters(&cursor))
            .filter_map(move |place| location(model, context.editor, place))
    });
    Some(distinct(found)).filter(|it| !it.is_empty())
}

/// The names in `parametrize` that fill the request at the cursor, in place of a fixture.
fn parameters(cursor: &Cursor) -> Vec<Place> {
    let suite = cursor.model.suite();
    let asked =
        |requests: &[Request]| requests.iter().find(|it| cursor.is_on(it.place)).map(|it| it.name);
    let own = suite.tests().filter_map(|(_, test)| Some((test, asked(&test.requests)?)));
    let mut askers: Vec<_> = own.collect();
    for (id, _) in suite.exposures() {
        let Some(name) = asked(&suite.definition(id).requests) else { continue };
        let users = suite.closures().filter(|it| it.links.iter().any(|link| link.exposure == id));
        askers.extend(users.flat_map(|it| &it.tests).map(|it| (&suite[*it], name)));
    }
    let supplies = askers.into_iter().filter_map(|(test, name)| Some((supply(test, name)?, name)));
    distinct(supplies).into_iter().map(|(place, name)| spelling(suite, place, name)).collect()
}

/// Where the test is given values for the name itself, rather than for a fixture of that name.
pub(super) fn supply(test: &Test, name: Name) -> Option<Place> {
    let is_direct =
        |(it, is_indirect): &(Name, Option<bool>)| *it == name && *is_indirect != Some(true);
    test.parameters.iter().find(|it| it.names.iter().any(is_direct)).map(|it| it.origin)
}

/// The name in a string within the place; all of the place if the names are written elsewhere.
fn spelling(suite: &Suite, place: Place, name: Name) -> Place {
    let source = suite.source(place);
    let text = &source.text()[place.span];
    let found = text.match_indices(name.as_str()).map(|(at, _)| at).find(|at| {
        let (before, after) = (&text[..*at], &text[at + name.len()..]);
        let is_quoted = before.matches(['"', '\'']).count() % 2 == 1;
        is_quoted && !before.ends_with(is_word) && !after.starts_with(is_word)
    });
    let span = |at| {
        TextRange::at(place.span.start() + TextSize::new(at as u32), TextSize::of(name.as_str()))
    };
    found.map_or(place, |at| source.at(span(at)))
}

/// The places that the same definition answers. Those that an override answers are its own.
pub(super) fn references(
    context: &Context,
    path: &Path,
    params: &ReferenceParams,
) -> Option<Vec<Location>> {
    let position = params.text_document_position_params.position;
    let Meant { fixtures, .. } = context.fixtures_at(path, position)?;
    let wanted: Vec<_> = fixtures.into_iter().map(|(fixture, _)| fixture).collect();
    let mut found = Vec::new();
    for model in context.models {
        let names = Occurrences::new(model.suite());
        let at_cursor = context.cursors(path, position).find(|it| std::ptr::eq(it.model, *model));
        let start = at_cursor.and_then(|it| names.at(path, it.offset));
        let start = start.or_else(|| wanted.iter().find_map(|it| foothold(model, &names, it)));
        let is_wanted = |it: &Occurrence| {
            it.definitions.iter().any(|it| wanted.contains(&Fixture::of(model, *it)))
                && (params.context.include_declaration || !is_declaration(it))
        };
        let related = start.into_iter().flat_map(|it| names.related(&it)).filter(is_wanted);
        found.extend(related.filter_map(|it| location(model, context.editor, it.place)));
        // A plugin's `def`, or a function with another name than its fixture, is no occurrence.
        let definitions = wanted
            .iter()
            .filter(|_| params.context.include_declaration)
            .filter_map(|it| it.place(model));
        found.extend(definitions.filter_map(|it| location(model, context.editor, it)));
    }
    Some(distinct(found))
}

fn is_declaration(name: &Occurrence) -> bool {
    matches!(name.kind, OccurrenceKind::Definition | OccurrenceKind::NameOption)
}

/// Some place that names the fixture, if the model has it. One that lies outside the project is
/// known only by its requests.
pub(super) fn foothold(
    model: &Model,
    names: &Occurrences,
    fixture: &Fixture,
) -> Option<Occurrence> {
    let (suite, place) = (model.suite(), fixture.place(model)?);
    let is_it =
        |id: ExposureId| suite[id].name == fixture.name && suite.definition(id).place == place;
    let means_it = |name: &Occurrence| name.definitions.iter().any(|it| is_it(*it));
    let declaration =
        || names.in_file(&fixture.path).into_iter().find(|it| is_declaration(it) && means_it(it));
    let of_tests = suite.tests().flat_map(|(_, it)| &it.requests);
    let requests =
        of_tests.chain(suite.exposures().flat_map(|(id, _)| &suite.definition(id).requests));
    // The place of a string includes its quotes.
    let at = |place: Place| {
        names.at(&suite.source(place).path, place.span.end() - place.span.len().min(1.into()))
    };
    let mut requests = requests.filter(|it| it.name == fixture.name).filter_map(|it| at(it.place));
    let (exposure, _) = suite.exposures().find(|(id, _)| is_it(*id))?;
    suite
        .definition(exposure)
        .is_owned
        .then(declaration)
        .flatten()
        .or_else(|| requests.find(means_it))
}
