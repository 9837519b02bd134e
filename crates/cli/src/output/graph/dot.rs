//! `graph --format dot`

use std::io::{self, Write};

use super::layout::shortened;
use super::picture::{Edge, Picture};
use super::style::{INK, Kind, Paint, alarm_colour};

/// Graphviz refuses very long strings.
const LINE_LIMIT: usize = 200;
const TOOLTIP_LINES: usize = 8;

pub(crate) fn write(out: &mut dyn Write, picture: &Picture) -> io::Result<()> {
    writeln!(out, "digraph fixtures {{\n  rankdir=LR;")?;
    writeln!(out, r#"  graph [fontname="monospace", fontsize=11];"#)?;
    writeln!(
        out,
        r#"  node [shape=box, style="filled,rounded", fontname="monospace", fontsize=11, fontcolor="{INK}"];"#
    )?;
    writeln!(out, r#"  edge [fontname="monospace", fontsize=9];"#)?;
    for (index, (node, tooltip)) in picture.nodes.iter().zip(picture.tooltips()).enumerate() {
        let label = quote([node.name.clone(), node.place()].into_iter().chain(node.remarks()));
        let tooltip = quote(tooltip.into_iter().take(TOOLTIP_LINES));
        let paint = paint(node.kind, node.severity.map(alarm_colour));
        let border = if node.is_autouse { ", peripheries=2" } else { "" };
        writeln!(out, "  n{index} [label={label}, tooltip={tooltip}, {paint}{border}];")?;
    }
    for Edge { from, to, arrow } in &picture.edges {
        let dashes = if arrow.is_dashed() { ", style=dashed" } else { "" };
        let label = arrow.remark().map(|it| format!(r#", label="{it}""#)).unwrap_or_default();
        writeln!(out, r#"  n{from} -> n{to} [color="{}"{dashes}{label}];"#, arrow.colour())?;
    }
    writeln!(out, "  subgraph cluster_legend {{\n    label=\"legend\";\n    color=lightgrey;")?;
    for (index, kind) in picture.kinds().into_iter().enumerate() {
        writeln!(
            out,
            r#"    legend{index} [label="{}", {}];"#,
            kind.paint().label,
            paint(kind, None)
        )?;
    }
    writeln!(out, "  }}\n}}")
}

fn paint(kind: Kind, alarm: Option<&str>) -> String {
    let Paint { fill, stroke, .. } = kind.paint();
    let shape = match kind {
        Kind::Test => ", style=filled",
        Kind::Missing => r#", style="filled,rounded,dashed""#,
        _ => "",
    };
    let thickness = if alarm.is_some() { ", penwidth=2" } else { "" };
    format!(r#"fillcolor="{fill}", color="{}"{shape}{thickness}"#, alarm.unwrap_or(stroke))
}

/// Graphviz gives a meaning to entities as well as to backslashes.
fn quote(lines: impl Iterator<Item = String>) -> String {
    let escape = |line: String| {
        shortened(&line, LINE_LIMIT)
            .replace('\\', r"\\")
            .replace('"', r#"\""#)
            .replace('&', "&amp;")
    };
    format!("\"{}\"", lines.map(escape).collect::<Vec<_>>().join(r"\n"))
}
