//! All that is known of the fixture under the cursor.

use std::path::Path;

use fixturecheck_engine::plural;
use fixturecheck_engine::project::Place;
use fixturecheck_engine::suite::{ExposureId, Suite};
use lsp_types::{Contents, Hover, MarkupContent, MarkupKind, TextDocumentPositionParams};

use super::Context;
use super::fixture::{Fixture, Meant, traits};
use super::places::range;
use super::types::Trees;
use crate::model::Model;

/// How many of a request's answers are described.
const SHOWN: usize = 3;

/// Longer `params` are only counted.
const PARAMS_LIMIT: usize = 200;

pub(super) fn hover(
    context: &Context,
    path: &Path,
    params: &TextDocumentPositionParams,
) -> Option<Hover> {
    let Meant { model, place, fixtures } = context.fixtures_at(path, params.position)?;
    let mut trees = Trees::new(model);
    let describe = |(fixture, exposure): &(Fixture, _)| {
        let declared = trees.declared_type(*exposure).map(|it| format!(": {}", it.text));
        let heading = format!("```python\n{}{}\n```", fixture.name, declared.unwrap_or_default());
        let users = format!("Used by {}.", plural(fixture.test_count(context), "test"));
        format!("{heading}\n\n{}\n\n{users}", description(model, *exposure))
    };
    let mut sections: Vec<_> = fixtures.iter().take(SHOWN).map(describe).collect();
    if fixtures.len() > SHOWN {
        sections.push(format!("And {}.", plural(fixtures.len() - SHOWN, "further override")));
    }
    Some(Hover {
        contents: Contents::MarkupContent(markdown(sections.join("\n\n---\n\n"))),
        range: Some(range(&model.suite().source(place), context.editor, place.span)),
    })
}

pub(super) fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

fn description(model: &Model, exposure: ExposureId) -> String {
    let (suite, definition) = (model.suite(), model.suite().definition(exposure));
    let origin = format!(
        "Fixture of {}, at `{}`.",
        traits(definition),
        short_place(suite, definition.place)
    );
    let params = definition.params.as_ref().map(|it| {
        let written = suite
            .written_params(definition)
            .filter(|it| it.len() <= PARAMS_LIMIT && !it.contains(['`', '#']));
        let written = written
            .map(|it| format!(": `{}`", it.split_whitespace().collect::<Vec<_>>().join(" ")));
        let count = it
            .count
            .map_or("Computed parameters".into(), |count| plural(count as usize, "parameter"));
        format!("{count}{}.", written.unwrap_or_default())
    });
    let requests: Vec<_> = definition.requests.iter().map(|it| format!("`{}`", it.name)).collect();
    let requests = (!requests.is_empty()).then(|| format!("Requests {}.", requests.join(", ")));
    let hidden = std::iter::successors(suite.overridden(exposure), |it| suite.overridden(*it));
    // A module that imports a conftest's fixture exposes it once more.
    let overrides = hidden.map(|it| suite.definition(it).place).find(|it| *it != definition.place);
    let overrides =
        overrides.map(|it| format!("Overrides the one at `{}`.", short_place(suite, it)));
    let paragraphs = [Some(origin), suite.docstring(definition), params, requests, overrides];
    paragraphs.into_iter().flatten().collect::<Vec<_>>().join("\n\n")
}

pub(super) fn short_place(suite: &Suite, place: Place) -> String {
    let source = suite.source(place);
    format!(
        "{}:{}",
        suite.project.short_path(&source.path),
        source.position(place.span.start()).line
    )
}
