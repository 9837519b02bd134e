//! A fixture as users count them: one `def` under one name, however many classes or projects have it.

use std::path::{Path, PathBuf};

use fixturecheck_engine::Name;
use fixturecheck_engine::project::Place;
use fixturecheck_engine::suite::{Definition, ExposureId, TestId};
use lsp_types::Position;
use ruff_text_size::TextRange;

use super::Context;
use super::places::distinct;
use crate::model::Model;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Fixture {
    pub(super) name: Name,
    pub(super) path: PathBuf,
    pub(super) span: TextRange,
}

/// What the cursor stands on.
pub(super) struct Meant<'a> {
    pub(super) model: &'a Model,
    pub(super) place: Place,
    /// Never empty, and the nearest first.
    pub(super) fixtures: Vec<(Fixture, ExposureId)>,
}

impl<'a> Context<'a> {
    /// At a fixture's name, or at that of its function, by the first model that knows one there.
    pub(super) fn fixtures_at(&self, path: &Path, position: Position) -> Option<Meant<'a>> {
        self.cursors(path, position).find_map(|cursor| {
            let (model, suite) = (cursor.model, cursor.model.suite());
            let (place, exposures) =
                cursor.name().map(|it| (it.place, it.definitions)).or_else(|| {
                    let all = suite.exposures().map(|(id, _)| id);
                    let here: Vec<_> =
                        all.filter(|it| cursor.is_on(suite.definition(*it).place)).collect();
                    Some((suite.definition(*here.first()?).place, here))
                })?;
            Some(Meant { model, place, fixtures: Fixture::all(model, exposures) })
        })
    }
}

impl Fixture {
    pub(super) fn of(model: &Model, exposure: ExposureId) -> Self {
        let suite = model.suite();
        let place = suite.definition(exposure).place;
        Self {
            name: suite[exposure].name,
            path: suite.source(place).path.clone(),
            span: place.span,
        }
    }

    /// Each fixture of `exposures` once, with its first exposure.
    pub(super) fn all(
        model: &Model,
        exposures: impl IntoIterator<Item = ExposureId>,
    ) -> Vec<(Self, ExposureId)> {
        let (suite, mut seen) = (model.suite(), rustc_hash::FxHashSet::default());
        let first = exposures
            .into_iter()
            .filter(|it| seen.insert((suite[*it].name, suite.definition(*it).place)));
        first.map(|it| (Self::of(model, it), it)).collect()
    }

    /// In the order of the file.
    pub(super) fn defined_in<'a>(
        context: &Context<'a>,
        path: &Path,
    ) -> Vec<(Self, &'a Model, ExposureId)> {
        let mut found: Vec<(Self, _, _)> = Vec::new();
        for (model, source) in context.sources(path) {
            let exposures = model.suite().exposures().map(|(id, _)| id);
            let own = exposures.filter(|it| model.suite().definition(*it).place.file == source.id);
            let mut new = Self::all(model, own);
            new.retain(|(it, _)| !found.iter().any(|(other, ..)| it == other));
            found.extend(new.into_iter().map(|(fixture, exposure)| (fixture, model, exposure)));
        }
        found.sort_by_key(|(it, ..)| (it.span.start(), it.name));
        found
    }

    pub(super) fn place(&self, model: &Model) -> Option<Place> {
        Some(model.source(&self.path)?.at(self.span))
    }

    /// Its vertices in the model's graph.
    pub(super) fn vertices(&self, model: &Model) -> Vec<usize> {
        let (place, vertices) = (self.place(model), model.graph().vertices.iter().enumerate());
        let named = vertices.filter(|(_, it)| it.name == self.name);
        named
            .filter(|(_, it)| Some(model.suite().definition(it.exposure()).place) == place)
            .map(|(index, _)| index)
            .collect()
    }

    /// The test functions that set it up, in all projects.
    pub(super) fn test_count(&self, context: &Context) -> usize {
        let tests = |model: &Model| -> Vec<TestId> {
            distinct(
                self.vertices(model).into_iter().flat_map(|it| &model.graph()[it].tests).copied(),
            )
        };
        context.models.iter().map(|it| tests(it).len()).sum()
    }
}

/// As in `session scope, autouse`.
pub(super) fn traits(definition: &Definition) -> String {
    let scope = format!("{} scope", definition.scope);
    let flags = [(definition.is_autouse, ", autouse"), (definition.is_async, ", async")];
    flags.into_iter().filter(|(is_on, _)| *is_on).fold(scope, |text, (_, flag)| text + flag)
}
