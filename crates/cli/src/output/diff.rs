//! `--diff`: a unified diff that `patch -p0` applies, in the file's own encoding.

use std::io::{self, Write};

use fixturecheck_engine::edits::Edit;
use similar::udiff::UnifiedHunkHeader;
use similar::{Algorithm, capture_diff_slices, group_diff_ops};

use super::printable;

const CONTEXT_LINES: usize = 3;

/// The control characters that lay out source code.
const LAYOUT: [char; 4] = ['\t', '\n', '\r', '\x0c'];

pub(crate) fn write(out: &mut dyn Write, path: &str, edit: &Edit) -> io::Result<()> {
    // A tab ends a name that has spaces.
    let end = if path.contains(' ') { "\t" } else { "" };
    writeln!(out, "--- {0}{end}\n+++ {0}{end}", printable(path))?;
    let [old, new] = [&edit.old, &edit.new]
        .map(|bytes| bytes.split_inclusive(|it| *it == b'\n').collect::<Vec<_>>());
    for hunk in group_diff_ops(capture_diff_slices(Algorithm::Myers, &old, &new), CONTEXT_LINES) {
        writeln!(out, "{}", UnifiedHunkHeader::new(&hunk))?;
        for change in hunk.iter().flat_map(|it| it.iter_changes(&old, &new)) {
            write!(out, "{}", change.tag())?;
            write_line(out, change.value())?;
        }
    }
    Ok(())
}

fn write_line(out: &mut dyn Write, line: &[u8]) -> io::Result<()> {
    for chunk in line.utf8_chunks() {
        for piece in chunk.valid().split_inclusive(LAYOUT) {
            let (text, layout) = piece.split_at(piece.trim_end_matches(LAYOUT).len());
            write!(out, "{}{layout}", printable(text))?;
        }
        out.write_all(chunk.invalid())?;
    }
    if line.ends_with(b"\n") { Ok(()) } else { writeln!(out, "\n\\ No newline at end of file") }
}
