//! `check --format junit`: a test case for each finding.

use std::io::{self, Write};

use fixturecheck_engine::rules::Finding;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Location, Report, printable};

const NAME: &str = "fixturecheck";

type Xml<'a> = Writer<&'a mut dyn Write>;

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let failures = report.findings.iter().filter(|it| report.fails_on(it)).count();
    let [tests, failures, skipped] =
        [report.findings.len().max(1), failures, report.findings.len() - failures]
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
    if report.findings.is_empty() {
        let names = [("classname", NAME), ("name", "no problems")];
        xml.create_element("testcase").with_attributes(names).write_empty()?;
    }
    report.findings.iter().try_for_each(|finding| write_case(xml, report, finding))
}

fn write_case(xml: &mut Xml, report: &Report, finding: &Finding) -> io::Result<()> {
    let place = Location::of(report.suite, finding.place);
    let name = format!("{} at {place}", finding.rule.name);
    let [name, path, message] =
        [&name, &place.path, &finding.message].map(|it| in_xml(&printable(it)));
    let line = place.line.to_string();
    let attributes = [("classname", &path), ("name", &name), ("file", &path), ("line", &line)];
    let case = xml.create_element("testcase");
    let case = case.with_attributes(attributes.map(|(key, value)| (key, value.as_str())));
    case.write_inner_content(|xml| {
        let verdict = match report.fails_on(finding) {
            true => xml.create_element("failure").with_attribute(("type", finding.rule.name)),
            false => xml.create_element("skipped"),
        };
        let verdict = verdict.with_attribute(("message", message.as_str()));
        verdict.write_text_content(BytesText::new(&in_xml(&report.describe(finding)))).map(drop)
    })?;
    Ok(())
}

/// XML cannot hold these two characters, even as references.
fn in_xml(text: &str) -> String {
    text.replace('\u{fffe}', "\\u{fffe}").replace('\u{ffff}', "\\u{ffff}")
}
