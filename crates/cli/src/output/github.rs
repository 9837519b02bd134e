//! `check --format github`: workflow commands, which GitHub Actions shows as annotations.

use std::io::{self, Write};
use std::path::{MAIN_SEPARATOR, PathBuf};

use super::{Diagnostic, Location, Report, printable};

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    // GitHub reads a path from the repository's root, whatever the step's directory.
    let workspace = std::env::var_os("GITHUB_WORKSPACE").filter(|it| !it.is_empty());
    let workspace = workspace.map(PathBuf::from);
    for diagnostic @ Diagnostic { finding, spot, .. } in &report.diagnostics {
        let Location { path, line, column, end_line, end_column, .. } = &spot.location;
        let file = match workspace.as_ref().and_then(|it| spot.file.strip_prefix(it).ok()) {
            Some(relative) => relative.to_string_lossy().replace(MAIN_SEPARATOR, "/"),
            None => path.clone(),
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
            data(&diagnostic.describe()),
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
