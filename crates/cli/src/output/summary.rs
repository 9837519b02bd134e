//! What `check` and `list` say on standard error.

use std::io::{self, Write};
use std::path::Path;

use fixturecheck_engine::plural;
use fixturecheck_engine::rules::Severity;
use fixturecheck_engine::suite::Suite;

use super::{Comparison, Counts, EMPHASIS, Report, printable, warn};

/// The totals are left out where a program reads the result.
pub(crate) fn write(report: &Report, is_verbose: bool, shows_totals: bool) {
    let mut err = io::BufWriter::new(anstream::stderr().lock());
    if is_verbose {
        _ = write_unverified(&mut err, report.suite);
    }
    if shows_totals {
        _ = writeln!(err, "{}", totals(report, is_verbose));
        _ = report.baseline.map(|it| write_comparison(&mut err, it));
    }
    drop(err);
    if report.counts.tests == 0 && report.findings.is_empty() {
        warn("found no tests, so nothing was checked");
    }
}

fn totals(report: &Report, is_verbose: bool) -> String {
    let Counts { files, tests, fixtures, unverified_tests } = report.counts;
    let errors = report.findings.iter().filter(|it| it.severity == Severity::Error).count();
    let verdict = match (errors, report.findings.len() - errors) {
        (0, 0) if report.baseline.is_some() => "No new problems".into(),
        (0, 0) => "No problems".into(),
        (errors, 0) => plural(errors, "error"),
        (0, warnings) => plural(warnings, "warning"),
        (errors, warnings) => {
            format!("{} and {}", plural(errors, "error"), plural(warnings, "warning"))
        }
    };
    let unverified = match unverified_tests {
        0 => String::new(),
        count => format!(
            " {} unverified{}.",
            plural(count, "test"),
            if is_verbose { "" } else { "; -v says why" }
        ),
    };
    let [tests, fixtures, files] = [(tests, "test"), (fixtures, "fixture"), (files, "file")]
        .map(|(count, noun)| plural(count, noun));
    format!("{EMPHASIS}{verdict}{EMPHASIS:#} in {tests}, {fixtures} and {files}.{unverified}")
}

fn write_comparison(err: &mut dyn Write, Comparison { known, gone }: Comparison) -> io::Result<()> {
    write!(err, "The baseline hides {}.", plural(known, "known finding"))?;
    if gone > 0 {
        write!(err, " --write-baseline would drop {}.", plural(gone, "fixed one"))?;
    }
    writeln!(err)
}

pub(crate) fn write_recorded(count: usize, baseline: &Path) {
    let line = format!("Recorded {} in {}.", plural(count, "finding"), baseline.display());
    _ = writeln!(anstream::stderr(), "{}", printable(&line));
}

fn write_unverified(err: &mut dyn Write, suite: &Suite) -> io::Result<()> {
    for (_, test) in suite.tests() {
        if let Some(doubt) = suite.doubts(test).next() {
            let line =
                format!("{}: {doubt}, at {}", suite.test_id(test), suite.locate(doubt.place));
            writeln!(err, "unverified: {}", printable(&line))?;
        }
    }
    Ok(())
}

/// For commands that give no findings, whose result would otherwise be short without a word.
pub(crate) fn warn_of_unreadable_files(suite: &Suite) {
    for (place, problem) in suite.unreadable_files() {
        warn(&format!("{}: {problem}", suite.locate(place)));
    }
}
