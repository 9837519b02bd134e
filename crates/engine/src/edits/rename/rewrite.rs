//! The text edits of a rename.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ruff_text_size::{TextRange, TextSize};
use rustc_hash::FxHashMap;

use super::{Job, Refusal, Unfollowed};
use crate::edits::files::real_path;
use crate::edits::occurrences::Change;
use crate::edits::{Draft, FileEdits, TextEdit};
use crate::facts::editing::syntax::Echo;
use crate::project::Project;

pub(super) fn edits(job: &Job, unfollowed: &mut Vec<Unfollowed>) -> Vec<FileEdits> {
    let mut by_file = FxHashMap::<_, Vec<_>>::default();
    for site in job.web.sites_of(job.family) {
        let span = site.place.span;
        by_file.entry(site.place.file).or_default().push(match site.change {
            Change::Replace => TextEdit::replace(span, &job.new),
            Change::Alias => TextEdit::replace(span, &format!("{} as {}", job.old, job.new)),
            Change::Report(_) => continue,
        });
    }
    let mut files = Vec::new();
    for (file, mut edits) in by_file.into_iter().filter(|(_, it)| !it.is_empty()) {
        let source = job.suite.project.sources.get(file);
        let file = job.occurrences.file(&source);
        for echo in file.iter().flat_map(|it| &it.syntax.echoes) {
            if !edits.iter().any(|it| echo.expression.contains_range(it.span)) {
                continue;
            }
            match keep_label(source.text(), echo) {
                Some(more) => edits.extend(more),
                None => {
                    unfollowed.push(job.unfollowed(
                        source.at(echo.field),
                        "this string will have the new name in it",
                    ))
                }
            }
        }
        files.push(FileEdits::new(source, edits));
    }
    files.sort_by(|a, b| a.source.path.cmp(&b.source.path));
    files
}

/// `{old=}` becomes `old={new!r}`, so that the string stays what it was.
fn keep_label(text: &str, echo: &Echo) -> Option<[TextEdit; 2]> {
    let rest = &text[TextRange::new(echo.expression.end(), echo.field.end())];
    let (before, after) = rest.split_once('=')?;
    let sign = TextRange::new(
        echo.expression.end() + TextSize::of(before.trim_end()),
        echo.field.end() - TextSize::of(after.trim_start()),
    );
    let label = &text[TextRange::new(echo.field.start() + TextSize::of('{'), sign.end())];
    let is_plain =
        label.is_ascii() && !label.contains(['{', '}', '\\', '"', '\'', '#', '\n', '\r']);
    let conversion = if echo.is_bare { "!r" } else { "" };
    is_plain
        .then(|| [TextEdit::insert(echo.field.start(), label), TextEdit::replace(sign, conversion)])
}

/// A file that is found under two paths gets the edits of both.
pub(super) fn draft(project: &Project, files: &[FileEdits]) -> Result<Draft, Refusal> {
    let (mut draft, mut merged) = (Draft::default(), BTreeMap::<PathBuf, FileEdits>::new());
    for file in files {
        draft.add_link(project, &file.source.path);
        merged
            .entry(real_path(project, &file.source.path))
            .and_modify(|it| {
                *it = FileEdits::new(it.source.clone(), [&it.edits[..], &file.edits].concat());
            })
            .or_insert_with(|| file.clone());
    }
    for file in merged.values() {
        let path = project.display_path(&file.source.path);
        draft.apply(project, file).map_err(|it| Refusal(format!("cannot edit {path}: {it}")))?;
    }
    Ok(draft)
}
