//! `graph --format svg`, and the drawing within the HTML page.

use std::io::{self, Write};

use fixturecheck_engine::rules::Severity;

use super::layered::Point;
use super::layout::{
    CAPTION_SIZE, Card, NAME_SIZE, PANEL_INSET, Panel, Sheet, TEXT_INSET, TITLE_SIZE, text_width,
};
use super::packing::Rectangle;
use super::picture::{Node, Picture};
use super::style::{Arrow, INK, Kind, Paint, alarm_colour};

const MARGIN: f64 = 24.0;
const FONT: &str = "ui-monospace, SFMono-Regular, Menlo, Consolas, DejaVu Sans Mono, monospace";
const FAINT_INK: &str = "#526077";
const LEGEND_SIZE: f64 = 11.0;
const LEGEND_ROW: f64 = 24.0;
/// The narrowest that a legend is wrapped to.
const LEGEND_WIDTH: f64 = 560.0;

pub(crate) fn write(out: &mut dyn Write, picture: &Picture) -> io::Result<()> {
    let sheet = Sheet::of(picture);
    let mut legend = legend(picture, &sheet);
    let legend_frame = wrap(&mut legend, sheet.frame.width.max(LEGEND_WIDTH));
    let top = MARGIN + legend_frame.height + MARGIN;
    let width = sheet.frame.width.max(legend_frame.width) + 2.0 * MARGIN;
    let height = top + sheet.frame.height + MARGIN;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" {}>"#,
        lettering()
    )?;
    writeln!(out, "<title>Fixtures of {}</title>", escape(&picture.title))?;
    writeln!(out, r#"<rect width="{width}" height="{height}" rx="10" fill="white"/>"#)?;
    for LegendEntry { frame, drawing } in legend {
        writeln!(
            out,
            r#"<g class="legend" {}>{drawing}</g>"#,
            shift(MARGIN + frame.x, MARGIN + frame.y)
        )?;
    }
    writeln!(out, "<g {}>", shift(MARGIN, top))?;
    write_sheet(out, picture, &sheet)?;
    writeln!(out, "</g>\n</svg>")
}

/// Fit for XML and HTML, as text or within quotes. `text` is printable already.
pub(super) fn escape(text: &str) -> String {
    quick_xml::escape::escape(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// The attributes that all text inherits.
pub(super) fn lettering() -> String {
    format!(r#"font-family="{FONT}" fill="{INK}""#)
}

pub(super) fn write_sheet(out: &mut dyn Write, picture: &Picture, sheet: &Sheet) -> io::Result<()> {
    writeln!(out, "<defs>")?;
    for arrow in [Arrow::Needs, Arrow::Overrides] {
        let (id, colour) = (head(arrow), arrow.colour());
        writeln!(
            out,
            r#"<marker id="{id}" markerUnits="userSpaceOnUse" markerWidth="9" markerHeight="8" refX="8" refY="4" orient="auto"><path d="M0 0L9 4L0 8z" fill="{colour}"/></marker>"#
        )?;
    }
    writeln!(out, "</defs>")?;
    let tooltips = picture.tooltips();
    sheet.panels.iter().try_for_each(|panel| write_panel(out, picture, &tooltips, panel))
}

fn write_panel(
    out: &mut dyn Write,
    picture: &Picture,
    tooltips: &[Vec<String>],
    panel: &Panel,
) -> io::Result<()> {
    let Rectangle { x, y, width, height } = panel.frame;
    writeln!(out, r#"<g class="panel" {}>"#, shift(x, y))?;
    let (left, top) = if panel.title.is_some() { PANEL_INSET } else { (0.0, 0.0) };
    if let Some(title) = &panel.title {
        writeln!(
            out,
            r##"<rect width="{width}" height="{height}" rx="12" fill="#f8fafc" stroke="#cbd5e1"><title>{0}</title></rect><text class="file" x="{left}" y="28" font-size="{TITLE_SIZE}" font-weight="bold">{0}</text>"##,
            escape(title)
        )?;
    }
    for island in &panel.islands {
        writeln!(out, "<g {}>", shift(left + island.frame.x, top + island.frame.y))?;
        for (edge, route) in &island.routes {
            let stroke = stroke(picture.edges[*edge].arrow);
            writeln!(
                out,
                r#"<path class="edge" data-edge="{edge}" d="{}" {stroke}/>"#,
                curve(route)
            )?;
        }
        for card in &island.cards {
            write_card(out, card, &picture.nodes[card.node], &tooltips[card.node])?;
        }
        writeln!(out, "</g>")?;
    }
    writeln!(out, "</g>")
}

fn write_card(out: &mut dyn Write, card: &Card, node: &Node, tooltip: &[String]) -> io::Result<()> {
    let Rectangle { x, y, width, height } = card.frame;
    let class = if card.is_reference { "node reference" } else { "node" };
    write!(out, r#"<g class="{class}" data-node="{}" {}>"#, card.node, shift(x, y))?;
    write!(out, "<title>{}</title>", escape(&tooltip.join("\n")))?;
    write!(out, "{}", outline(node.kind, node.severity, card.is_reference, (width, height)))?;
    let weight = if card.is_reference { "normal" } else { "bold" };
    write!(
        out,
        r#"<text class="name" x="{TEXT_INSET}" y="20" font-size="{NAME_SIZE}" font-weight="{weight}">{}</text><text class="caption" x="{TEXT_INSET}" y="34" font-size="{CAPTION_SIZE}" fill="{FAINT_INK}">{}</text>"#,
        escape(&card.name),
        escape(&card.caption)
    )?;
    let mut right = width - 12.0;
    let params = node.params.as_ref().map(|count| format!("×{count}"));
    for label in node.is_autouse.then(|| "autouse".into()).into_iter().chain(params) {
        right -= badge_width(&label) + 3.0;
        write!(out, "<g {}>{}</g>", shift(right, -7.0), badge(&label))?;
    }
    if let Some(severity) = node.severity {
        write!(out, "<g {}>{}</g>", shift(width - 9.0, -7.0), alarm(severity))?;
    }
    writeln!(out, "</g>")
}

fn outline(kind: Kind, severity: Option<Severity>, is_reference: bool, size: Point) -> String {
    let (Paint { fill, stroke, .. }, (width, height)) = (kind.paint(), size);
    let (stroke, thickness) = severity.map_or((stroke, 1), |it| (alarm_colour(it), 2));
    let rounding = if kind == Kind::Test { 1.0 } else { height / 6.0 };
    let manner = match (kind, is_reference) {
        (Kind::Missing, _) => r#" stroke-dasharray="5 3""#,
        (_, true) => r#" fill-opacity="0.4" stroke-dasharray="2 2""#,
        (_, false) => "",
    };
    format!(
        r#"<rect width="{width}" height="{height}" rx="{rounding}" fill="{fill}" stroke="{stroke}" stroke-width="{thickness}"{manner}/>"#
    )
}

fn badge_width(label: &str) -> f64 {
    text_width(label, 9.0) + 10.0
}

fn badge(label: &str) -> String {
    let width = badge_width(label);
    format!(
        r#"<rect width="{width}" height="13" rx="6.5" fill="{FAINT_INK}"/><text x="5" y="9.5" font-size="9" fill="white">{label}</text>"#
    )
}

fn alarm(severity: Severity) -> String {
    format!(
        r#"<circle class="{}" cx="8" cy="8" r="8" fill="{}"/><path d="M8 3.5v5.5m0 1.6v2" stroke="white" stroke-width="2"/>"#,
        severity.name(),
        alarm_colour(severity)
    )
}

fn head(arrow: Arrow) -> &'static str {
    if arrow.is_override() { "overrides" } else { "needs" }
}

fn stroke(arrow: Arrow) -> String {
    let dashes = if arrow.is_dashed() { r#" stroke-dasharray="5 4""# } else { "" };
    let (colour, head) = (arrow.colour(), head(arrow));
    format!(r#"fill="none" stroke="{colour}" stroke-width="1.3" marker-end="url(#{head})"{dashes}"#)
}

/// Level at each point, and straight for the last stretch, which carries the head.
fn curve(route: &[Point]) -> String {
    let mut path: String = route.iter().take(1).map(|(x, y)| format!("M{x:.0} {y:.0}")).collect();
    for (index, [(from, _), (to, y)]) in route.array_windows().enumerate() {
        let is_last = index + 2 == route.len();
        let end = if is_last { to - 8.0_f64.copysign(to - from) } else { *to };
        let (middle, before) = (from.midpoint(end), route[index].1);
        if before != *y {
            path += &format!("C{middle:.0} {before:.0} {middle:.0} {y:.0} {end:.0} {y:.0}");
        }
        if before == *y || is_last {
            path += &format!("H{to:.0}");
        }
    }
    path
}

fn shift(x: f64, y: f64) -> String {
    format!(r#"transform="translate({x} {y})""#)
}

pub(super) struct LegendEntry {
    pub(super) frame: Rectangle,
    pub(super) drawing: String,
}

/// An entry for each kind of thing that the picture holds.
pub(super) fn legend(picture: &Picture, sheet: &Sheet) -> Vec<LegendEntry> {
    let entry = |sample: String, sample_width: f64, label: &str| {
        let x = sample_width + 6.0;
        LegendEntry {
            frame: Rectangle::sized(x + text_width(label, LEGEND_SIZE), 18.0),
            drawing: format!(
                r#"<g {}>{sample}</g><text x="{x}" y="12" font-size="{LEGEND_SIZE}">{label}</text>"#,
                shift(1.0, 1.0)
            ),
        }
    };
    let swatch = |kind, is_reference| outline(kind, None, is_reference, (20.0, 14.0));
    let kinds = picture.kinds().into_iter();
    let mut entries: Vec<_> =
        kinds.map(|it| entry(swatch(it, false), 21.0, it.paint().label)).collect();
    let mut cards = sheet.panels.iter().flat_map(|it| &it.islands).flat_map(|it| &it.cards);
    if cards.any(|it| it.is_reference) {
        entries.push(entry(swatch(Kind::Function, true), 21.0, "from another file"));
    }
    for arrow in picture.arrows() {
        entries.push(entry(
            format!(r#"<path d="M0 7H30" {}/>"#, stroke(arrow)),
            32.0,
            arrow.label(),
        ));
    }
    if picture.nodes.iter().any(|it| it.is_autouse) {
        entries.push(entry(badge("autouse"), badge_width("autouse"), "set up unasked"));
    }
    if picture.nodes.iter().any(|it| it.params.is_some()) {
        entries.push(entry(badge("×n"), badge_width("×n"), "parameters"));
    }
    for severity in [Severity::Error, Severity::Warning] {
        if picture.nodes.iter().any(|it| it.severity == Some(severity)) {
            entries.push(entry(alarm(severity), 17.0, severity.name()));
        }
    }
    entries
}

/// Sets the entries like words in lines, and returns the whole.
fn wrap(entries: &mut [LegendEntry], width: f64) -> Rectangle {
    let (mut x, mut y) = (0.0, 0.0);
    for LegendEntry { frame, .. } in &mut *entries {
        if x + frame.width > width {
            (x, y) = (0.0, y + LEGEND_ROW);
        }
        (frame.x, frame.y) = (x, y);
        x += frame.width + 18.0;
    }
    Rectangle::around(entries.iter().map(|it| it.frame))
}
