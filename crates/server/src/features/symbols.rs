//! The fixtures of a file or of the workspace, and the lens above each.

use std::path::Path;

use fixturecheck_engine::plural;
use fixturecheck_engine::suite::{ExposureId, NodeKind};
use lsp_types::{
    BaseSymbolInformation, CodeLens, CodeLensParams, Command, DocumentSymbolParams,
    SymbolInformation, SymbolKind, WorkspaceSymbolParams,
};

use super::Context;
use super::fixture::Fixture;
use super::places::{distinct, location};
use crate::model::Model;

pub(super) fn in_file(
    context: &Context,
    path: &Path,
    _: &DocumentSymbolParams,
) -> Vec<SymbolInformation> {
    let fixtures = Fixture::defined_in(context, path).into_iter();
    fixtures.filter_map(|(_, model, exposure)| symbol(context, model, exposure)).collect()
}

/// The projects' own fixtures whose names hold the letters of the query, in order.
pub(super) fn search(
    context: &Context,
    _: &Path,
    params: &WorkspaceSymbolParams,
) -> Vec<SymbolInformation> {
    let query = params.query.to_lowercase();
    let matches = |name: &str| {
        let mut letters = name.chars().flat_map(char::to_lowercase);
        query.chars().all(|wanted| letters.any(|it| it == wanted))
    };
    distinct(context.models.iter().flat_map(|model| {
        let suite = model.suite();
        let found =
            suite.exposures().filter(|(_, it)| suite[it.definition].is_owned && matches(&it.name));
        let fixtures = Fixture::all(model, found.map(|(id, _)| id)).into_iter();
        fixtures.filter_map(|(_, exposure)| symbol(context, model, exposure))
    }))
}

pub(super) fn lenses(context: &Context, path: &Path, _: &CodeLensParams) -> Vec<CodeLens> {
    let fixtures = Fixture::defined_in(context, path);
    let lens = |(fixture, model, _): &(Fixture, &Model, _)| {
        let tests = plural(fixture.test_count(context), "test");
        // A factory makes several fixtures of one `def`.
        let is_shared = fixtures.iter().any(|(it, ..)| it.span == fixture.span && it != fixture);
        let title = if is_shared { format!("{}: {tests}", fixture.name) } else { tests };
        Some(CodeLens {
            range: location(model, context.editor, fixture.place(model)?)?.range,
            command: Some(Command {
                title,
                tooltip: None,
                command: String::new(),
                arguments: None,
            }),
            data: None,
        })
    };
    fixtures.iter().filter_map(lens).collect()
}

fn symbol(context: &Context, model: &Model, exposure: ExposureId) -> Option<SymbolInformation> {
    let suite = model.suite();
    let class = match suite[suite[exposure].node].kind {
        NodeKind::Class(name) => Some(name.to_string()),
        _ => None,
    };
    #[expect(deprecated, reason = "the struct has no constructor without that field")]
    Some(SymbolInformation {
        deprecated: None,
        location: location(model, context.editor, suite.definition(exposure).place)?,
        base_symbol_information: BaseSymbolInformation {
            name: suite[exposure].name.to_string(),
            kind: SymbolKind::Function,
            tags: None,
            container_name: class,
        },
    })
}
