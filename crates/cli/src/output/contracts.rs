//! `report`. Scripts read its text, so the layout and the wording are pytest-fixturecheck's.

use std::io::{self, Write};

use fixturecheck_engine::contracts::{Fixture, Problem};
use serde_json::json;

use super::{JSON_VERSION, printable};

/// Each file goes with its path, as users see it.
#[derive(Default)]
pub(crate) struct Report {
    pub(crate) files: Vec<(String, Vec<Fixture>)>,
    pub(crate) unreadable: Vec<(String, Problem)>,
}

impl Report {
    fn fixtures(&self) -> impl Iterator<Item = (&str, &Fixture)> {
        self.files.iter().flat_map(|(path, all)| all.iter().map(|it| (path.as_str(), it)))
    }

    /// The fixtures without a contract, and those with one.
    fn counts(&self) -> (usize, usize) {
        let existing = self.fixtures().filter(|(_, it)| is_checked(it)).count();
        (self.fixtures().count() - existing, existing)
    }
}

fn is_checked(fixture: &Fixture) -> bool {
    !fixture.validators.is_empty()
}

pub(crate) fn locate(path: &str, problem: &Problem) -> String {
    let line = problem.line.map(|line| format!(":{line}")).unwrap_or_default();
    format!("{path}{line}: {}", problem.message)
}

pub(crate) fn write_text(out: &mut dyn Write, report: &Report, verbosity: u8) -> io::Result<()> {
    if verbosity > 0 {
        let rule = "=".repeat(50);
        writeln!(out, "FIXTURE CHECK REPORT\n{rule}")?;
        for (path, fixtures) in report.files.iter().filter(|(_, it)| !it.is_empty()) {
            writeln!(out, "\nFile: {}\n{}", printable(path), "-".repeat(40))?;
            let (checked, open): (Vec<_>, _) = fixtures.iter().partition(|it| is_checked(it));
            write_section(out, "Opportunities for fixture checks", &open, verbosity)?;
            write_section(out, "Existing fixture checks", &checked, verbosity)?;
        }
        writeln!(out, "\n{rule}")?;
    }
    let (opportunities, existing) = report.counts();
    writeln!(out, "Found {opportunities} opportunities for fixture checks")?;
    writeln!(out, "Found {existing} existing fixture checks")
}

fn write_section(
    out: &mut dyn Write,
    heading: &str,
    fixtures: &[&Fixture],
    verbosity: u8,
) -> io::Result<()> {
    if !fixtures.is_empty() {
        writeln!(out, "\n{heading}:")?;
    }
    for fixture in fixtures {
        writeln!(out, "  Line {}: {}", fixture.line, fixture.name)?;
        if !fixture.parameters.is_empty() {
            writeln!(out, "    Parameters: {}", parameters(fixture).join(", "))?;
        }
        for validator in fixture.validators.iter().filter(|_| verbosity > 1) {
            let shown = validator.as_deref().unwrap_or("Default validator");
            writeln!(out, "    Validator: {}", printable(shown))?;
        }
        writeln!(out, "    {}", "-".repeat(30))?;
    }
    Ok(())
}

pub(crate) fn write_json(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let fixtures = report.fixtures().map(|(path, fixture)| {
        json!({
            "name": fixture.name.as_str(),
            "path": path,
            "line": fixture.line,
            "parameters": parameters(fixture),
            "checked": is_checked(fixture),
            "validators": fixture.validators.iter().flatten().collect::<Vec<_>>(),
        })
    });
    let unreadable = (report.unreadable.iter())
        .map(|(path, it)| json!({"path": path, "line": it.line, "message": it.message}));
    let (opportunities, existing) = report.counts();
    let document = json!({
        "version": JSON_VERSION,
        "fixtures": fixtures.collect::<Vec<_>>(),
        "unreadable": unreadable.collect::<Vec<_>>(),
        "summary": {"opportunities": opportunities, "existing": existing},
    });
    super::write_json(out, &document)
}

fn parameters(fixture: &Fixture) -> Vec<&str> {
    fixture.parameters.iter().map(|it| it.as_str()).collect()
}
