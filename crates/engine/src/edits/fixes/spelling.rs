//! Fixes within one expression.

use ruff_text_size::{TextRange, TextSize};

use super::{Fixer, Plan};
use crate::Name;
use crate::edits::TextEdit;
use crate::edits::files::{line_before, places_of};
use crate::facts::editing::syntax::Attribute;
use crate::facts::editing::{generator_has_parentheses, is_call};
use crate::project::Place;

pub(super) fn make_list(fixer: &Fixer, place: Place) -> Option<Plan> {
    let (source, span) = (fixer.suite.source(place), place.span);
    let (text, one) = (source.text(), TextSize::new(1));
    let around = |open, close| {
        vec![TextEdit::insert(span.start(), open), TextEdit::insert(span.end(), close)]
    };
    let edits = match generator_has_parentheses(&text[span]) {
        Some(true) => vec![
            TextEdit::replace(TextRange::at(span.start(), one), "["),
            TextEdit::replace(TextRange::at(span.end() - one, one), "]"),
        ],
        Some(false) => around("[", "]"),
        None if !is_call(&text[span]) => return None,
        None if may_rebind(text, "list") => around("[*", "]"),
        None => around("list(", ")"),
    };
    // A list cannot be advanced, and what a function returns may have callers that try to.
    let before = line_before(text, span.start()).trim();
    let variable = before.split(['=', ':']).next().unwrap_or_default().trim();
    let is_advanced = before.ends_with('=')
        && !variable.is_empty()
        && places_of(text, variable).any(|it| {
            let before = text[..it.start().into()].trim_end();
            let after = &text[it.end().into()..];
            before.ends_with("next(")
                || [".__next__", ".send(", ".close("].iter().any(|it| after.starts_with(it))
        });
    let excerpt = fixer.excerpt(place)?;
    let is_returned = before.starts_with("return") && places_of(text, "next").next().is_some();
    let is_used_further =
        excerpt.syntax.attributes.iter().any(|it| it.receiver == excerpt.inner(place));
    (!is_advanced && !is_used_further).then(|| Plan {
        title: "Make it a list".into(),
        is_safe: !is_returned,
        edits,
    })
}

/// Whether a builtin may have another meaning somewhere in the file. It errs towards yes.
pub(super) fn may_rebind(text: &str, builtin: &str) -> bool {
    places_of(text, builtin).any(|span| {
        let before = line_before(text, span.start()).trim_end();
        let after = text[span.end().into()..].trim_start_matches(' ');
        let is_prose = before.contains('#') || before.ends_with('.');
        let follows_binder =
            ["def", "class", "as", "import", "for"].iter().any(|it| before.ends_with(it));
        let is_listed =
            after.starts_with([',', ')']) && (before.is_empty() || before.contains("import"));
        let is_argument = after.starts_with([',', ')', ':'])
            && before.contains("def ")
            && !before.ends_with([':', '>']);
        let is_assigned = after.starts_with('=') && !after.starts_with("==");
        !is_prose && (follows_binder || is_listed || is_argument || is_assigned)
    })
}

pub(super) fn respell_mark(fixer: &Fixer, place: Place, from: Name, to: Name) -> Option<Plan> {
    let near = fixer.excerpt(place)?;
    let is_mark =
        |text: &str, it: &Attribute| it.name == from && text[it.receiver].ends_with("mark");
    let here = near.syntax.attributes.iter().filter(|it| is_mark(near.text(), it));
    let here = here.filter(|it| near.inner(place).contains_range(it.span));
    let mut edits: Vec<_> = here.map(|it| near.replace(it.span, &to)).collect();
    // The mark is kept in a variable, and the place only names that.
    if edits.is_empty() {
        let whole = fixer.whole(&near.source)?;
        let marks = whole.syntax.attributes.iter().filter(|it| is_mark(whole.text(), it));
        let kept = marks.filter(|it| !line_before(whole.text(), it.span.start()).contains('@'));
        edits.extend(kept.map(|it| whole.replace(it.span, &to)));
    }
    let title = format!("Rename the mark `{from}` to `{to}`");
    (!edits.is_empty()).then_some(Plan { title, is_safe: false, edits })
}
