//! What `check` says on standard error.

use std::io::{self, Write};
use std::path::Path;

use fixturecheck_engine::plural;
use fixturecheck_engine::rules::Severity;

use super::unverified::Unverified;
use super::{Comparison, Counts, EMPHASIS, Report, overview, printable};

/// `unverified` is given under `-v`. The totals are left out where a program reads the result.
pub(crate) fn write(report: &Report, unverified: Option<&Unverified>, shows_totals: bool) {
    let Report { projects, diagnostics, counts, .. } = report;
    let is_verbose = unverified.is_some();
    _ = unverified.map(|it| it.write(&mut io::BufWriter::new(anstream::stderr().lock())));
    overview::warn_of_environments(projects);
    overview::write_environments(projects, |index| {
        let mut own = diagnostics.iter().filter(|it| it.project == index);
        (is_verbose && (projects[index].tests > 0 || counts.tests == 0))
            || own.any(|it| it.finding.depends_on_environment)
    });
    if shows_totals && (counts.tests > 0 || !diagnostics.is_empty()) {
        _ = writeln!(anstream::stderr(), "{}", totals(report, is_verbose));
        _ = fixable(report).map(|it| writeln!(anstream::stderr(), "{it}"));
        _ = report.baseline.map(|it| write_comparison(&mut anstream::stderr(), it));
    }
    overview::warn_of_no_tests(projects);
    overview::write_left_out(projects, is_verbose);
}

fn totals(report: &Report, is_verbose: bool) -> String {
    let Counts { files, tests, fixtures, unverified_tests, .. } = report.counts;
    let errors =
        report.diagnostics.iter().filter(|it| it.finding.severity == Severity::Error).count();
    let verdict = match (errors, report.diagnostics.len() - errors) {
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
    let projects = match report.projects.iter().filter(|it| it.tests > 0).count() {
        0 | 1 => String::new(),
        count => format!(" of {count} projects"),
    };
    format!(
        "{EMPHASIS}{verdict}{EMPHASIS:#} in {tests}, {fixtures} and {files}{projects}.{unverified}"
    )
}

fn fixable(report: &Report) -> Option<String> {
    let fixes = || report.diagnostics.iter().filter_map(|it| it.fix());
    let safe = fixes().filter(|it| it.safe).count();
    let bound = if report.counts.has_uncounted_fixes { "At least " } else { "" };
    let can_fix =
        |count, options| format!("{bound}{} can be fixed with {options}", plural(count, "finding"));
    Some(match (safe, fixes().count() - safe) {
        (0, 0) => return None,
        (_, 0) => format!("{}.", can_fix(safe, "--fix")),
        (_, more) if safe == 0 || report.offers_unsafe_fixes => {
            format!("{}.", can_fix(safe + more, "--fix --unsafe-fixes"))
        }
        (_, more) => format!("{}, and {more} more with --unsafe-fixes.", can_fix(safe, "--fix")),
    })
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
