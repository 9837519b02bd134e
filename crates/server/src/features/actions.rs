//! Code actions: a finding's fix, silencing it, and annotating an argument.

use std::path::Path;

use fixturecheck_engine::edits::Fixer;
use fixturecheck_engine::project::Source;
use fixturecheck_engine::rules::Finding;
use lsp_types::{Range, TextEdit};
use ruff_text_size::TextRange;
use serde::Deserialize;
use serde_json::{Value, json};

use super::places::{distinct, span, text_edit, workspace_edit};
use super::types::Trees;
use super::{Context, diagnostics};
use crate::model::Model;
use crate::protocol::Editor;
use crate::syntax::silence;

const FIX: &str = "quickfix";
const REWRITE: &str = "refactor.rewrite";

/// Without the diagnostics that the editor sends along, which may be any server's.
#[derive(Deserialize)]
pub(super) struct Params {
    range: Range,
    #[serde(default)]
    context: Value,
}

pub(super) fn actions(context: &Context, path: &Path, params: &Params) -> Vec<Value> {
    let (editor, mut actions) = (context.editor, Vec::new());
    let only = params.context["only"].as_array().filter(|it| !it.is_empty());
    let is_wanted = |kind: &str| {
        let covers = |it: &str| format!("{kind}.").starts_with(&format!("{it}."));
        only.is_none_or(|only| only.iter().filter_map(Value::as_str).any(covers))
    };
    // Edits that are worked out on a mended text may not fit the real one.
    for (model, source) in context.sources(path).filter(|(it, _)| it.half_typed(path).is_none()) {
        let (within, mut trees) = (span(&source, editor, params.range), Trees::new(model));
        let is_here =
            |it: &&Finding| it.place.file == source.id && it.place.span.intersect(within).is_some();
        for finding in model.findings.iter().flatten().filter(is_here).filter(|_| is_wanted(FIX)) {
            let offered =
                [fix(model, editor, finding), silencer(&mut trees, editor, &source, finding)];
            actions.extend(offered.into_iter().flatten().map(|mut action| {
                action["diagnostics"] = json!([diagnostics::of(model, editor, finding)]);
                action
            }));
        }
        if is_wanted(REWRITE) {
            actions.extend(trees.untyped(editor, &source, within).into_iter().filter_map(|it| {
                let title =
                    format!("Annotate `{}` as `{}`", &source.text()[it.argument], it.declared);
                Some(action(editor, REWRITE, &title, path, it.edits?))
            }));
        }
    }
    distinct(actions)
}

fn fix(model: &Model, editor: &Editor, finding: &Finding) -> Option<Value> {
    let fix = Fixer::new(model.suite()).fix(finding.remedy?)?;
    let source = Some(&fix.file.source).filter(|it| model.half_typed(&it.path).is_none())?;
    let edits = fix.file.edits.iter().map(|it| text_edit(source, editor, it.span, &it.text));
    let mut action = action(editor, FIX, &fix.title, &source.path, edits.collect());
    // Editors apply the preferred action without showing it.
    action["isPreferred"] = fix.is_safe.into();
    Some(action)
}

fn silencer(
    trees: &mut Trees,
    editor: &Editor,
    source: &Source,
    finding: &Finding,
) -> Option<Value> {
    let (rule, tree) =
        (finding.rule.name, diagnostics::is_python(&source.path).then(|| trees.of(source))??);
    let (at, comment) = silence(&tree, finding.place.span, rule)?;
    let edit = text_edit(source, editor, TextRange::empty(at), &comment);
    Some(action(editor, FIX, &format!("Ignore {rule} on this line"), &source.path, vec![edit]))
}

fn action(editor: &Editor, kind: &str, title: &str, path: &Path, edits: Vec<TextEdit>) -> Value {
    json!({"title": title, "kind": kind, "edit": workspace_edit(editor, [(path, edits)])})
}
