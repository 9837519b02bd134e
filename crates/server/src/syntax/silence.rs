//! Where the comment goes that silences a finding.

use ruff_python_ast::token::TokenKind;
use ruff_text_size::{Ranged, TextRange, TextSize};

use super::{Insertion, Tree};

const DIRECTIVE: &str = "fixturecheck:";

/// At the end of one of the finding's lines. Where those end within a string or in a backslash,
/// on a line of its own above.
pub(crate) fn silence(tree: &Tree, finding: TextRange, rule: &str) -> Option<Insertion> {
    let (tokens, comment) = (tree.parsed.tokens(), format!("# {DIRECTIVE} ignore[{rule}]"));
    let ends_line = |kind: TokenKind| kind.is_any_newline() || kind == TokenKind::Comment;
    let end = tokens.iter().find(|it| it.start() >= finding.start() && ends_line(it.kind()))?;
    if tree.line_start(end.start()) > finding.end() {
        let start = tree.line_start(finding.start());
        let is_free = start == TextSize::new(0)
            || tokens.iter().any(|it| it.end() == start && it.kind().is_any_newline());
        let indentation =
            super::lines::indentation(&tree.text[start.into()..finding.start().into()]);
        return is_free.then(|| (start, format!("{indentation}{comment}{}", tree.line_end())));
    }
    if end.kind() != TokenKind::Comment {
        return Some((end.start(), format!("  {comment}")));
    }
    // Only the first directive of a comment counts.
    let written = &tree.text[end.range()];
    match written.find(DIRECTIVE).and_then(|at| Some(at + written[at..].find(']')?)) {
        Some(at) => Some((end.start() + TextSize::of(&written[..at]), format!(", {rule}"))),
        None => Some((end.end(), format!("  {comment}"))),
    }
}
