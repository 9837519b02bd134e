//! `check --format junit`: a test case for each finding.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Diagnostic, Report, printable};

const NAME: &str = "fixturecheck";

type Xml<'a> = Writer<&'a mut dyn Write>;

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let failures = report.diagnostics.iter().filter(|it| it.fails).count();
    let [tests, failures, skipped] =
        [report.diagnostics.len().max(1), failures, report.diagnostics.len() - failures]
            .map(|count| count.to_string());
    let totals = [("name", NAME), ("tests", &tests), ("failures", &failures), ("errors", "0")];

    let mut xml = Xml::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").with_attributes(totals).write_inner_content(|xml| {
        let suite = xml.create_element("testsuite").with_attributes(totals);
        let suite = suite.with_attribute(("skipped", skipped.as_str()));
        suite.write_inner_content(|xml| write_cases(xml, report)).map(drop)
    })?;
    writeln!(xml.get_mut())
}

fn write_cases(xml: &mut Xml, report: &Report) -> io::Result<()> {
    // Some servers take a report without a case for a broken one.
    if report.diagnostics.is_empty() {
        let verdict = if report.counts.tests == 0 { "no tests" } else { "no problems" };
        let names = [("classname", NAME), ("name", verdict)];
        xml.create_element("testcase").with_attributes(names).write_empty()?;
    }
    report.diagnostics.iter().try_for_each(|it| write_case(xml, it))
}

fn write_case(xml: &mut Xml, diagnostic: &Diagnostic) -> io::Result<()> {
    let (finding, place) = (&diagnostic.finding, &diagnostic.spot.location);
    let name = format!("{} at {place}", finding.rule.name);
    let [name, path, message] =
        [&name, &place.path, &finding.message].map(|it| in_xml(&printable(it)));
    let line = place.line.to_string();
    let attributes = [("classname", &path), ("name", &name), ("file", &path), ("line", &line)];
    let case = xml.create_element("testcase");
    let case = case.with_attributes(attributes.map(|(key, value)| (key, value.as_str())));
    case.write_inner_content(|xml| {
        let verdict = match diagnostic.fails {
            true => xml.create_element("failure").with_attribute(("type", finding.rule.name)),
            false => xml.create_element("skipped"),
        };
        let verdict = verdict.with_attribute(("message", message.as_str()));
        verdict.write_text_content(BytesText::new(&in_xml(&diagnostic.describe()))).map(drop)
    })?;
    Ok(())
}

/// XML cannot hold these two characters, even as references.
fn in_xml(text: &str) -> String {
    text.replace('\u{fffe}', "\\u{fffe}").replace('\u{ffff}', "\\u{ffff}")
}
