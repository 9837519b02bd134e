//! The names in the `usefixtures` option, which the config's parsers give no places for.

use ruff_text_size::{TextRange, TextSize};

use super::Change;
use crate::Name;
use crate::edits::files::{line_before, places_of};
use crate::project::Place;
use crate::suite::Suite;

const OPTION: &str = "usefixtures";

/// Empty unless the option has the name.
pub(super) fn uses(suite: &Suite, name: Name) -> Vec<(Place, Change)> {
    let project = suite.project;
    if !project.collection.usefixtures.iter().any(|it| name == *it) {
        return Vec::new();
    }
    let source = project.config.path.as_ref().map(|it| project.sources.open(it));
    let places = source.iter().flat_map(|source| {
        listed_in(source.text(), &name).into_iter().map(|it| (source.at(it), Change::Replace))
    });
    let mut places: Vec<_> = places.collect();
    if places.is_empty() {
        let reason = "the `usefixtures` option has the name, but it is not written here";
        let request = suite[Suite::SESSION].autouse.iter().find(|it| it.name == name);
        places.extend(request.map(|it| (it.place, Change::Report(reason))));
    }
    places
}

/// Where an ini or TOML text gives the name to the option, as a key or after `-o`.
pub(in crate::edits) fn listed_in(text: &str, name: &str) -> Vec<TextRange> {
    let values: Vec<_> = places_of(text, OPTION).filter_map(|it| value_of(text, it)).collect();
    let is_listed = |span: &TextRange| {
        let is_edge = |it: char| it.is_whitespace() || "\"',[]=:#".contains(it);
        let before = line_before(text, span.start());
        values.iter().any(|it| it.contains_range(*span))
            && !before.contains(['#', ';'])
            && before.chars().next_back().is_none_or(is_edge)
            && text[span.end().into()..].chars().next().is_none_or(is_edge)
    };
    places_of(text, name).filter(is_listed).collect()
}

fn value_of(text: &str, key: TextRange) -> Option<TextRange> {
    let before = line_before(text, key.start());
    let after = text[key.end().into()..].trim_start_matches(['"', '\'', ' ', '\t']);
    let value = after.strip_prefix(['=', ':'])?.trim_start_matches([' ', '\t']);
    let mut headers = text[..key.start().into()].rsplit(['\n', '\r']).map(str::trim_start);
    let header = headers.find(|it| it.starts_with('[')).unwrap_or_default();
    if before.contains(['#', ';']) || !(header.contains("pytest") || before.contains("pytest")) {
        return None;
    }
    let enclosed = |open, close| Some(value.strip_prefix(open)?.find(close)? + str::len(open));
    let length = if before.contains("-o") {
        let quote = before.chars().next_back().filter(|it| "\"'".contains(*it));
        value.find(|it: char| quote.map_or(it.is_whitespace(), |quote| quote == it))
    } else {
        (enclosed("[", "]").or_else(|| enclosed("\"\"\"", "\"\"\"")))
            .or_else(|| enclosed("'''", "'''"))
            .or_else(|| enclosed("\"", "\""))
            .or_else(|| enclosed("'", "'"))
            .or_else(|| end_of_ini_value(value))
    };
    let start = TextSize::of(text) - TextSize::of(value);
    Some(TextRange::at(start, TextSize::of(&value[..length.unwrap_or(value.len())])))
}

/// An ini value goes on over indented lines, blank lines and comments.
fn end_of_ini_value(value: &str) -> Option<usize> {
    let goes_on = |at: usize| value[at..].starts_with([' ', '\t', '\n', '\r', '#', ';']);
    value.match_indices(['\n', '\r']).map(|(at, _)| at).find(|at| !goes_on(at + 1))
}
