//! `check --format json`

use std::io::{self, Write};

use serde::Serialize;

use super::overview::Overview;
use super::report::Fix;
use super::{Counts, JSON_VERSION, Location, Report, write_json};

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    diagnostics: Vec<Diagnostic<'a>>,
    summary: &'a Counts,
    projects: &'a [Overview],
}

#[derive(Serialize)]
struct Diagnostic<'a> {
    rule: &'a str,
    severity: &'a str,
    #[serde(flatten)]
    location: &'a Location,
    message: &'a str,
    affected_tests: usize,
    help: Option<&'a str>,
    related: Vec<Related<'a>>,
    fix: Option<&'a Fix>,
}

#[derive(Serialize)]
struct Related<'a> {
    #[serde(flatten)]
    location: &'a Location,
    message: &'a str,
}

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let diagnostics =
        report.diagnostics.iter().map(|it @ super::Diagnostic { finding, spot, notes, .. }| {
            Diagnostic {
                rule: finding.rule.name,
                severity: finding.severity.name(),
                location: &spot.location,
                message: &finding.message,
                affected_tests: finding.tests.len(),
                help: finding.help.as_deref(),
                fix: it.fix(),
                related: (notes.iter())
                    .map(|(spot, message)| Related { location: &spot.location, message })
                    .collect(),
            }
        });
    write_json(
        out,
        &Document {
            version: JSON_VERSION,
            diagnostics: diagnostics.collect(),
            summary: &report.counts,
            projects: &report.projects,
        },
    )
}
