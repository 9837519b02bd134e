//! `check --format github`: workflow commands, which GitHub Actions shows as annotations.

use std::io::{self, Write};
use std::path::PathBuf;

use super::{Location, Report, printable};

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    // GitHub reads a path from the repository's root, whatever the step's directory.
    let workspace = std::env::var_os("GITHUB_WORKSPACE").filter(|it| !it.is_empty());
    let workspace = workspace.map(PathBuf::from);
    for finding in report.findings {
        let source = report.suite.source(finding.place);
        let Location { path, line, column, end_line, end_column } =
            Location::of(report.suite, finding.place);
        let file = match workspace.as_ref().and_then(|it| source.path.strip_prefix(it).ok()) {
            Some(relative) => report.suite.project.display_path(relative),
            None => path,
        };
        // GitHub takes columns only for a place within one line.
        let columns = match line == end_line {
            true => format!(",col={column},endColumn={end_column}"),
            false => String::new(),
        };
        writeln!(
            out,
            "::{} file={},line={line},endLine={end_line}{columns},title={}::{}",
            finding.severity.name(),
            property(&file),
            finding.rule.name,
            data(&report.describe(finding)),
        )?;
    }
    Ok(())
}

fn data(text: &str) -> String {
    printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")).into_owned()
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
