//! `check --format concise`: one line for each finding.

use std::io::{self, Write};

use fixturecheck_engine::rules::Severity;

use super::{EMPHASIS, ERROR, Location, Report, WARNING, printable};

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    report.findings.iter().try_for_each(|finding| {
        let place = Location::of(report.suite, finding.place);
        let style = if finding.severity == Severity::Error { ERROR } else { WARNING };
        writeln!(
            out,
            "{EMPHASIS}{}{EMPHASIS:#}: {style}{}[{}]{style:#} {}",
            printable(&place.to_string()),
            finding.severity.name(),
            finding.rule.name,
            printable(&finding.message),
        )
    })
}
