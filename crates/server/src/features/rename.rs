//! Rename, with the edits of the command.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fixturecheck_engine::edits::{self, Occurrence, Occurrences, RenameTarget, Unfollowed};
use fixturecheck_engine::suite::ExposureId;
use fixturecheck_engine::{Error, plural};
use lsp_server::ResponseError;
use lsp_types::{Position, RenameParams, TextDocumentPositionParams, TextEdit};
use serde_json::json;

use super::fixture::Fixture;
use super::navigation::foothold;
use super::places::{distinct, range, text_edit, workspace_edit};
use super::{Context, Replied, Reply};
use crate::model::Model;
use crate::protocol::refusal;

/// How many of the uses that cannot be followed are listed.
const SHOWN: usize = 10;

pub(super) fn prepare(
    context: &Context,
    path: &Path,
    params: &TextDocumentPositionParams,
) -> Replied {
    let found = renameable(context, path, params.position)?.map(|(model, name)| {
        let range = range(&model.suite().source(name.place), context.editor, name.place.span);
        json!({"range": range, "placeholder": name.name.as_str()})
    });
    Ok(Reply::of(found))
}

/// All of the projects that have the fixture agree, or nothing is changed.
pub(super) fn rename(context: &Context, path: &Path, params: &RenameParams) -> Replied {
    let Some((own, name)) =
        renameable(context, path, params.text_document_position_params.position)?
    else {
        return Ok(Reply::of(()));
    };
    let (mut files, mut unfollowed) = (BTreeMap::<PathBuf, Vec<TextEdit>>::new(), Vec::new());
    for (model, start) in starts(context, own, name) {
        let target = RenameTarget::Offset(
            model.suite().source(start.place).path.clone(),
            start.place.span.start(),
        );
        let discover = || {
            let (mut project, _) = context.workspace.read(&model.subject.member, None)?;
            let shared = start.definitions.iter().filter(|it| is_shared(model, **it));
            shared.for_each(|it| project.adopt(&Fixture::of(model, *it).path));
            Ok::<_, Error>(project)
        };
        let plan = edits::rename(&discover, &target, &params.new_name).map_err(refusal)?;
        for file in &plan.files {
            let edits = file
                .edits
                .iter()
                .map(|it| text_edit(&file.source, context.editor, it.span, &it.text));
            files.entry(file.source.path.clone()).or_default().extend(edits);
        }
        unfollowed.extend(plan.unfollowed.iter().map(|it| describe(model, it)));
    }
    for (path, edits) in &mut files {
        edits.sort_by_key(|it| it.range);
        edits.dedup();
        if edits.windows(2).any(|pair| pair[0].range.end > pair[1].range.start) {
            return Err(refusal(format!(
                "two projects would change {} in different ways",
                path.display()
            )));
        }
    }
    let edit = workspace_edit(
        context.editor,
        files.iter().map(|(path, edits)| (path.as_path(), edits.clone())),
    );
    Ok(Reply { value: edit, warning: warning(distinct(unfollowed)) })
}

/// `None` for a name that is no fixture, which another server may know.
fn renameable<'a>(
    context: &Context<'a>,
    path: &Path,
    position: Position,
) -> Result<Option<(&'a Model, Occurrence)>, ResponseError> {
    let found = context.cursors(path, position).find_map(|it| Some((it.model, it.name()?)));
    let Some((model, name)) = found else { return Ok(None) };
    if model.half_typed(path).is_some() {
        return Err(refusal(format!(
            "`{}` cannot be renamed while this file has a syntax error",
            name.name
        )));
    }
    let is_ours = |it: &ExposureId| model.suite().definition(*it).is_owned || is_shared(model, *it);
    if !name.definitions.iter().any(is_ours) {
        return Err(refusal(format!(
            "`{}` cannot be renamed: it belongs to pytest or a plugin",
            name.name
        )));
    }
    Ok(Some((model, name)))
}

/// Whether a member of a monorepo has the fixture from elsewhere in the workspace folder.
fn is_shared(model: &Model, exposure: ExposureId) -> bool {
    let (project, path) = (model.suite().project, Fixture::of(model, exposure).path);
    let is_installed = project.environment.site_directories.iter().any(|it| path.starts_with(it));
    !model.suite().definition(exposure).is_owned
        && path.starts_with(&project.shown_from)
        && !is_installed
}

/// A place to start from in each project that has the fixture.
fn starts<'a>(
    context: &Context<'a>,
    own: &'a Model,
    name: Occurrence,
) -> Vec<(&'a Model, Occurrence)> {
    let fixtures = Fixture::all(own, name.definitions.iter().copied());
    let mut starts = vec![(own, name)];
    for model in context.models {
        let is_new = starts
            .iter()
            .all(|(it, _)| it.subject.member.directory != model.subject.member.directory);
        let names = Occurrences::new(model.suite());
        let start =
            fixtures.iter().filter(|_| is_new).find_map(|(it, _)| foothold(model, &names, it));
        starts.extend(start.map(|it| (*model, it)));
    }
    starts
}

fn describe(model: &Model, Unfollowed { source, span, reason }: &Unfollowed) -> String {
    let path = model.suite().project.display_path(&source.path);
    format!("{path}:{}: {reason}", source.position(span.start()).line)
}

fn warning(unfollowed: Vec<String>) -> Option<String> {
    let (count, listed) = (unfollowed.len(), unfollowed[..unfollowed.len().min(SHOWN)].join("\n"));
    let rest = if count > SHOWN { "\n`fixturecheck rename --diff` lists them all." } else { "" };
    (count > 0).then(|| {
        format!("the rename could not follow {}:\n{listed}{rest}", plural(count, "possible use"))
    })
}
