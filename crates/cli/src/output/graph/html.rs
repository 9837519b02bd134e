//! `graph --format html`: the drawing, its facts and the viewer in one file.

use std::io::{self, Write};

use super::layout::Sheet;
use super::picture::Picture;
use super::svg::{self, LegendEntry};

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPTS: [&str; 4] = [
    include_str!("page/camera.js"),
    include_str!("page/isolation.js"),
    include_str!("page/sidebar.js"),
    include_str!("page/page.js"),
];

pub(crate) fn write(out: &mut dyn Write, picture: &Picture) -> io::Result<()> {
    let sheet = Sheet::of(picture);
    // The page is cut up before anything is filled in, so the user's text is never a slot.
    for (index, piece) in PAGE.split("@@").enumerate() {
        match (index % 2 == 1).then_some(piece) {
            Some("title") => write!(out, "{}", svg::escape(&picture.title))?,
            Some("style") => write!(out, "{STYLE}")?,
            Some("lettering") => write!(out, "{}", svg::lettering())?,
            Some("sheet") => svg::write_sheet(out, picture, &sheet)?,
            Some("legend") => write_legend(out, picture, &sheet)?,
            // Without a `<`, nothing can end the script element that holds it.
            Some("facts") => {
                write!(out, "{}", serde_json::to_string(picture)?.replace('<', r"\u003c"))?
            }
            Some("scripts") => write!(out, "{}", SCRIPTS.join("\n"))?,
            _ => write!(out, "{piece}")?,
        }
    }
    Ok(())
}

fn write_legend(out: &mut dyn Write, picture: &Picture, sheet: &Sheet) -> io::Result<()> {
    svg::legend(picture, sheet).into_iter().try_for_each(|LegendEntry { frame, drawing }| {
        let (width, height, lettering) = (frame.width, frame.height, svg::lettering());
        writeln!(out, r#"<svg width="{width}" height="{height}" {lettering}>{drawing}</svg>"#)
    })
}
