//! Findings as annotated source.

use std::io::{self, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use fixturecheck_engine::rules::Severity;

use super::{Diagnostic, Report, Spot, printable};
use rayon::prelude::*;

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let is_plain = anstream::AutoStream::choice(&io::stdout()) == anstream::ColorChoice::Never;
    let renderer = if is_plain { Renderer::plain() } else { Renderer::styled() };
    // Thousands of findings take longer to draw than to find.
    report.diagnostics.chunks(1024).try_for_each(|chunk| {
        let drawn: Vec<_> =
            chunk.par_iter().with_min_len(32).map(|it| render(&renderer, it)).collect();
        drawn.iter().try_for_each(|it| writeln!(out, "{it}\n"))
    })
}

fn render(renderer: &Renderer, Diagnostic { finding, spot, notes, .. }: &Diagnostic) -> String {
    let level = if finding.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let title = level.primary_title(printable(&finding.message)).id(finding.rule.name);
    let label = finding.label();
    let group = add(Group::with_title(title), spot, AnnotationKind::Primary, label.as_deref());
    let group = (notes.iter())
        .fold(group, |group, (spot, text)| add(group, spot, AnnotationKind::Context, Some(text)));
    let help = finding.help.iter().map(|help| Level::HELP.message(printable(help)));
    renderer.render(&[group.elements(help)])
}

fn add<'a>(
    group: Group<'a>,
    spot: &'a Spot,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Group<'a> {
    let (path, line) = (printable(&spot.location.short_path), spot.location.line);
    if spot.line.is_empty() {
        return group.element(Origin::path(path).line(line).char_column(spot.location.column));
    }
    let annotation = kind.span(spot.span.clone()).label(label.map(printable));
    group.element(Snippet::source(&spot.line).path(path).line_start(line).annotation(annotation))
}
