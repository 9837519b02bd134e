//! The types that fixtures declare, shown at their arguments or written there.

use std::path::Path;
use std::rc::Rc;

use fixturecheck_engine::edits::{OccurrenceKind, Occurrences};
use fixturecheck_engine::project::{FileId, Source};
use fixturecheck_engine::suite::ExposureId;
use lsp_types::{InlayHint, InlayHintKind, InlayHintParams, Label, TextEdit};
use ruff_text_size::TextRange;
use rustc_hash::FxHashMap;

use super::Context;
use super::places::{range, span, text_edit};
use crate::model::Model;
use crate::protocol::Editor;
use crate::syntax::{Declared, Module, Tree, annotate};

/// Up to so many arguments are looked up one by one, which spares tracing every name of the file.
const FEW: usize = 16;

/// Parses each file once.
pub(super) struct Trees<'a> {
    model: &'a Model,
    parsed: FxHashMap<FileId, Option<Rc<Tree>>>,
    declared: FxHashMap<ExposureId, Option<Declared>>,
}

/// An argument without an annotation, whose fixture declares a type.
pub(super) struct Untyped {
    pub(super) argument: TextRange,
    pub(super) declared: String,
    /// `None` if it cannot be written safely.
    pub(super) edits: Option<Vec<TextEdit>>,
}

impl<'a> Trees<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        Self { model, parsed: FxHashMap::default(), declared: FxHashMap::default() }
    }

    pub(super) fn of(&mut self, source: &Source) -> Option<Rc<Tree>> {
        let parse = || source.is_readable().then(|| Tree::of(source.text()))?.map(Rc::new);
        self.parsed.entry(source.id).or_insert_with(parse).clone()
    }

    pub(super) fn declared_type(&mut self, exposure: ExposureId) -> Option<Declared> {
        if !self.declared.contains_key(&exposure) {
            let (suite, place) =
                (self.model.suite(), self.model.suite().definition(exposure).place);
            let declared =
                self.of(&suite.source(place)).and_then(|it| it.declared_type(place.span));
            self.declared.insert(exposure, declared);
        }
        self.declared[&exposure].clone()
    }

    pub(super) fn untyped(
        &mut self,
        editor: &Editor,
        source: &Source,
        within: TextRange,
    ) -> Vec<Untyped> {
        let (model, suite) = (self.model, self.model.suite());
        let Some(tree) = self.of(source) else { return Vec::new() };
        let mut bare = tree.bare_parameters();
        bare.retain(|it| it.intersect(within).is_some());
        let occurrences = Occurrences::new(suite);
        let names: Vec<_> = match bare.len() {
            0..=FEW => {
                bare.iter().filter_map(|it| occurrences.at(&source.path, it.start())).collect()
            }
            _ => occurrences.in_file(&source.path),
        };
        let arguments = names
            .into_iter()
            .filter(|it| it.kind == OccurrenceKind::Argument && bare.contains(&it.place.span));
        let is_editable = model.half_typed(&source.path).is_none();
        let untyped = arguments.filter_map(|name| {
            let (argument, nearest) = (name.place.span, *name.definitions.first()?);
            let declared = self.declared_type(nearest)?;
            // An override that declares nothing is taken to keep the type.
            let mut others = name.definitions[1..].iter().filter_map(|it| self.declared_type(*it));
            others.all(|it| it.text == declared.text).then_some(())?;
            let home = suite.source(suite.definition(nearest).place);
            let origin = Module { tree: &*self.of(&home)?, path: &home.path };
            let insertions =
                annotate(&declared, origin, Module { tree: &tree, path: &source.path }, argument);
            let edit =
                |(at, text): (_, String)| text_edit(source, editor, TextRange::empty(at), &text);
            let edits =
                insertions.filter(|_| is_editable).map(|all| all.into_iter().map(edit).collect());
            Some(Untyped { argument, declared: declared.text, edits })
        });
        untyped.collect()
    }
}

pub(super) fn hints(context: &Context, path: &Path, params: &InlayHintParams) -> Vec<InlayHint> {
    let mut all = context.sources(path).map(|(model, source)| {
        let within = span(&source, context.editor, params.range);
        let untyped = Trees::new(model).untyped(context.editor, &source, within).into_iter();
        let hint = |it: Untyped| InlayHint {
            position: range(&source, context.editor, it.argument).end,
            label: Label::String(format!(": {}", it.declared)),
            kind: Some(InlayHintKind::Type),
            text_edits: it.edits,
            tooltip: None,
            padding_left: None,
            padding_right: None,
            data: None,
        };
        untyped.map(hint).collect::<Vec<_>>()
    });
    all.find(|it| !it.is_empty()).unwrap_or_default()
}
