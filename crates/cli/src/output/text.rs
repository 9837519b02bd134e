//! Findings as annotated source.

use std::io::{self, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use fixturecheck_engine::project::Place;
use fixturecheck_engine::rules::{Finding, Severity};
use fixturecheck_engine::suite::Suite;

use super::{Location, Report, printable};

/// A longer line is generated data, and is not shown.
const LINE_LIMIT: usize = 2000;

/// The first line of a place.
struct Excerpt {
    path: String,
    location: Location,
    line: String,
    span: Range<usize>,
    label: Option<String>,
}

impl Excerpt {
    fn of(suite: &Suite, place: Place, label: Option<&str>) -> Self {
        let (source, location) = (suite.source(place), Location::of(suite, place));
        let whole = source.line_span(location.line);
        let start = place.span.start().min(whole.end());
        let end = place.span.end().min(whole.end());
        let part = |from, to| {
            let text = &source.text()[usize::from(from)..usize::from(to)];
            printable(&text.replace('\t', "    ")).into_owned()
        };
        let [before, marked, after] =
            [part(whole.start(), start), part(start, end), part(end, whole.end())];
        Self {
            path: printable(&location.path).into_owned(),
            location,
            span: before.len()..before.len() + marked.len(),
            line: before + &marked + &after,
            label: label.map(|it| printable(it).into_owned()),
        }
    }

    fn add_to<'a>(&'a self, group: Group<'a>, kind: AnnotationKind) -> Group<'a> {
        if self.line.is_empty() || self.line.len() > LINE_LIMIT {
            return group.element(
                Origin::path(&self.path).line(self.location.line).char_column(self.location.column),
            );
        }
        let annotation = kind.span(self.span.clone()).label(self.label.as_deref());
        group.element(
            Snippet::source(&self.line)
                .path(&self.path)
                .line_start(self.location.line)
                .annotation(annotation),
        )
    }
}

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let renderer = Renderer::styled();
    report
        .findings
        .iter()
        .try_for_each(|finding| writeln!(out, "{}\n", render(&renderer, report.suite, finding)))
}

fn render(renderer: &Renderer, suite: &Suite, finding: &Finding) -> String {
    let level = if finding.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let primary = Excerpt::of(suite, finding.place, finding.label().as_deref());
    let notes: Vec<_> =
        finding.notes.iter().map(|(place, text)| Excerpt::of(suite, *place, Some(text))).collect();
    let title = level.primary_title(printable(&finding.message)).id(finding.rule.name);
    let group = primary.add_to(Group::with_title(title), AnnotationKind::Primary);
    let group = notes.iter().fold(group, |group, note| note.add_to(group, AnnotationKind::Context));
    let help = finding.help.iter().map(|help| Level::HELP.message(printable(help)));
    renderer.render(&[group.elements(help)])
}
