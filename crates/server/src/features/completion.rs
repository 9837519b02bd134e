//! The fixtures that could be asked for at the cursor.

use std::path::Path;

use fixturecheck_engine::project::{Place, Source};
use fixturecheck_engine::suite::{ExposureId, NodeId, NodeKind, Scope, Suite};
use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionItemTextEdit, Documentation, Range, TextEdit,
};

use super::fixture::traits;
use super::hover::{markdown, short_place};
use super::places::distinct;
use crate::model::Model;
use crate::syntax::{Blank, Function, Slot, is_word};

/// Who would make the request.
struct Asker {
    node: NodeId,
    scope: Scope,
    /// If it is a fixture.
    own: Option<ExposureId>,
}

/// `model` is of the file alone. `None` in a signature that is neither a test's nor a fixture's.
pub(crate) fn items(
    model: &Model,
    path: &Path,
    blank: &Blank,
    word: Range,
) -> Option<Vec<CompletionItem>> {
    let (suite, source) = (model.suite(), model.source(path)?);
    let around = node_around(suite, &source, &blank.classes)?;
    let known = blank.function.as_ref().and_then(|it| asker(suite, &source, it, around));
    let asker = known.or((blank.slot == Slot::String).then_some(Asker {
        node: around,
        scope: Scope::Function,
        own: None,
    }))?;

    let item = |name: &str, rank: usize, detail: String, documentation: String| CompletionItem {
        label: name.into(),
        kind: Some(CompletionItemKind::Variable),
        detail: Some(detail),
        documentation: Some(Documentation::MarkupContent(markdown(documentation))),
        // Private names last, and otherwise the nearest first.
        sort_text: Some(format!("{}{rank:03}{name}", u8::from(name.starts_with('_')))),
        text_edit: Some(CompletionItemTextEdit::TextEdit(TextEdit {
            range: word,
            new_text: name.into(),
        })),
        ..CompletionItem::default()
    };
    let lineage: Vec<_> = suite.lineage(asker.node).collect();
    let names = distinct(suite.visible_names(asker.node)).into_iter();
    let writable = names.filter(|it| blank.slot == Slot::String || it.chars().all(is_word));
    let offered = writable.filter_map(|name| {
        // A fixture that asks for its own name gets the one that it overrides.
        let is_asker = |it: &ExposureId| {
            asker.own.is_some_and(|own| {
                suite.definition(own).place == suite.definition(*it).place
                    && suite[own].name == name
            })
        };
        let provider = suite.providers(asker.node, name).into_iter().find(|it| !is_asker(it))?;
        let definition = suite.definition(provider);
        (definition.scope.widest >= asker.scope).then(|| {
            let rank =
                lineage.iter().position(|it| *it == suite[provider].node).unwrap_or_default();
            let docstring = suite.docstring(definition).map(|it| it + "\n\n").unwrap_or_default();
            let documentation = format!("{docstring}`{}`", short_place(suite, definition.place));
            item(
                &name,
                rank + usize::from(!definition.is_owned),
                format!("fixture, {}", traits(definition)),
                documentation,
            )
        })
    });
    let request = (blank.slot == Slot::Argument).then(|| {
        item(
            "request",
            lineage.len(),
            "fixture, any scope".into(),
            "Tells of the requesting test or fixture.".into(),
        )
    });
    let mut items: Vec<_> =
        offered.chain(request).filter(|it| !blank.taken.contains(&it.label)).collect();
    items.sort_by(|one, other| one.sort_text.cmp(&other.sort_text));
    Some(items)
}

/// The innermost of the classes that pytest collects, or else the module.
fn node_around(suite: &Suite, source: &Source, classes: &[String]) -> Option<NodeId> {
    let (module, _) =
        suite.nodes().find(|(_, it)| it.kind == NodeKind::Module && it.place.file == source.id)?;
    Some(classes.iter().fold(module, |outer, name| {
        let mut inner = suite.nodes().filter(|(_, it)| it.parent == Some(outer));
        inner
            .find(|(_, it)| it.kind == NodeKind::Class(name.as_str().into()))
            .map_or(outer, |(id, _)| id)
    }))
}

fn asker(suite: &Suite, source: &Source, function: &Function, around: NodeId) -> Option<Asker> {
    let is_it = |place: Place| {
        place.file == source.id && source.position(place.span.start()).line == function.line
    };
    // A base class is seen from the first class that inherits it.
    let view = |node: NodeId| {
        if matches!(suite[around].kind, NodeKind::Class(_))
            || !matches!(suite[node].kind, NodeKind::Class(_))
        {
            around
        } else {
            node
        }
    };
    if let Some((id, exposure)) =
        suite.exposures().find(|(id, _)| is_it(suite.definition(*id).place))
    {
        return Some(Asker {
            node: view(exposure.node),
            scope: suite.definition(id).scope.narrowest,
            own: Some(id),
        });
    }
    if let Some((_, test)) = suite.tests().find(|(_, it)| is_it(it.place)) {
        return Some(Asker { node: view(test.node), scope: Scope::Function, own: None });
    }
    // Only another module collects it, or it is too unfinished for the model.
    let written = function
        .written_scope
        .as_deref()
        .or(function.name.starts_with("test").then_some("function"))?;
    let scope = Scope::ALL.into_iter().find(|it| it.name() == written).unwrap_or(Scope::Function);
    Some(Asker { node: around, scope, own: None })
}
