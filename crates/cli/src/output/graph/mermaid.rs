//! `graph --format mermaid`

use std::io::{self, Write};

use fixturecheck_engine::rules::Severity;

use super::picture::{Edge, Picture};
use super::style::{INK, Kind, Paint, alarm_colour};
use crate::output::warn;

/// Mermaid's default `maxEdges` and `maxTextSize`, which a diagram cannot raise for itself.
const LIMITS: (usize, usize) = (500, 50_000);
const WORD_JOINER: u32 = 0x2060;

pub(crate) fn write(out: &mut dyn Write, picture: &Picture) -> io::Result<()> {
    let text = format!("flowchart LR\n  {}\n", statements(picture).join("\n  "));
    if picture.edges.len() > LIMITS.0 || text.len() > LIMITS.1 {
        warn(
            "Mermaid refuses a graph this large by default; give fewer paths, or use --format html",
        );
    }
    out.write_all(text.as_bytes())
}

fn statements(picture: &Picture) -> Vec<String> {
    let mut lines = Vec::new();
    for (index, node) in picture.nodes.iter().enumerate() {
        let remarks = node.remarks().map(|it| format!("<br/>{it}")).unwrap_or_default();
        let label =
            format!("{}<br/>{}:{}{remarks}", escape(&node.name), escape(&node.path), node.line);
        let (open, close) = match node.kind {
            Kind::Test => ("[", "]"),
            _ if node.is_autouse => ("[[", "]]"),
            _ => ("(", ")"),
        };
        lines.push(format!(r#"n{index}{open}"{label}"{close}:::{}"#, class(node.kind)));
        lines.extend(node.severity.map(|it| format!("class n{index} is_{}", it.name())));
    }
    for Edge { from, to, arrow } in &picture.edges {
        let line = if arrow.is_dashed() { "-.->" } else { "-->" };
        let label = arrow.remark().map(|it| format!("|{it}|")).unwrap_or_default();
        lines.push(format!("n{from} {line}{label} n{to}"));
    }
    lines.push("subgraph legend".into());
    for (index, kind) in picture.kinds().into_iter().enumerate() {
        lines.push(format!(r#"  legend{index}("{}"):::{}"#, kind.paint().label, class(kind)));
    }
    lines.extend(["end".into(), "style legend fill:none,stroke:lightgrey".into()]);
    for kind in picture.kinds() {
        let Paint { fill, stroke, .. } = kind.paint();
        lines.push(format!("classDef {} fill:{fill},stroke:{stroke},color:{INK}", class(kind)));
    }
    for severity in [Severity::Error, Severity::Warning] {
        let (name, colour) = (severity.name(), alarm_colour(severity));
        lines.push(format!("classDef is_{name} stroke:{colour},stroke-width:3px"));
    }
    lines
}

/// The prefix keeps `class` from being a keyword.
fn class(kind: Kind) -> String {
    format!("is_{}", kind.paint().label.replace(' ', "_"))
}

/// A label is HTML and Markdown at once, so all that could mean anything becomes an entity.
fn escape(text: &str) -> String {
    let escape = |(at, letter): (usize, char)| {
        let is_plain = match letter {
            // Emphasis cannot end within a word.
            '_' => text[at..].trim_start_matches('_').starts_with(char::is_alphanumeric),
            '.' | '-' => at > 0,
            // Even as entities, these start a formula, a line or an entity of Mermaid's own,
            // unless something invisible follows.
            '$' | '\\' | 'ﬂ' | '¶' => return format!("#{};#{WORD_JOINER};", u32::from(letter)),
            _ => letter == '/' || letter.is_alphanumeric(),
        };
        if is_plain { letter.to_string() } else { format!("#{};", u32::from(letter)) }
    };
    text.char_indices().map(escape).collect()
}
