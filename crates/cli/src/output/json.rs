//! `check --format json`

use std::io::{self, Write};

use serde::Serialize;

use super::{Counts, JSON_VERSION, Location, Report, write_json};

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    diagnostics: Vec<Diagnostic<'a>>,
    summary: &'a Counts,
}

#[derive(Serialize)]
struct Diagnostic<'a> {
    rule: &'a str,
    severity: &'a str,
    #[serde(flatten)]
    location: Location,
    message: &'a str,
    affected_tests: usize,
    help: Option<&'a str>,
    related: Vec<Related<'a>>,
}

#[derive(Serialize)]
struct Related<'a> {
    #[serde(flatten)]
    location: Location,
    message: &'a str,
}

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let diagnostics = report.findings.iter().map(|finding| Diagnostic {
        rule: finding.rule.name,
        severity: finding.severity.name(),
        location: Location::of(report.suite, finding.place),
        message: &finding.message,
        affected_tests: finding.tests.len(),
        help: finding.help.as_deref(),
        related: (finding.notes.iter())
            .map(|(place, message)| Related {
                location: Location::of(report.suite, *place),
                message,
            })
            .collect(),
    });
    write_json(
        out,
        &Document {
            version: JSON_VERSION,
            diagnostics: diagnostics.collect(),
            summary: &report.counts,
        },
    )
}
