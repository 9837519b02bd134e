//! `check --format concise`: one line for each finding.

use std::io::{self, Write};

use fixturecheck_engine::rules::Severity;

use super::{Diagnostic, EMPHASIS, ERROR, Report, WARNING, printable};

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    report.diagnostics.iter().try_for_each(|Diagnostic { finding, spot, .. }| {
        let style = if finding.severity == Severity::Error { ERROR } else { WARNING };
        writeln!(
            out,
            "{EMPHASIS}{}{EMPHASIS:#}: {style}{}[{}]{style:#} {}",
            printable(&spot.location.to_string()),
            finding.severity.name(),
            finding.rule.name,
            printable(&finding.message),
        )
    })
}
