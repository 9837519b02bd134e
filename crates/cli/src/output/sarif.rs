//! `check --format sarif`: SARIF 2.1.0, for code scanning services.

use std::io::{self, Write};
use std::path::Path;

use fixturecheck_engine::rules::{Level, RULES, Rule};
use serde_json::{Value, json};

use super::{Diagnostic, Location, Report, Spot, printable, write_json};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/// Stands for the current directory.
const BASE: &str = "%SRCROOT%";

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let base = format!("{}/", file_uri(&report.cwd).trim_end_matches('/'));
    let results = report.diagnostics.iter().map(|it| result(&report.cwd, it));
    let run = json!({
        "tool": {"driver": {
            "name": "fixturecheck",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": RULES.map(rule).to_vec(),
        }},
        "columnKind": "unicodeCodePoints",
        "originalUriBaseIds": {BASE: {"uri": base}},
        "results": results.collect::<Vec<_>>(),
    });
    write_json(out, &json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}))
}

fn rule(rule: &Rule) -> Value {
    json!({
        "id": rule.name,
        "shortDescription": {"text": rule.summary()},
        "fullDescription": {"text": description(rule)},
        "help": {"text": rule.documentation, "markdown": rule.documentation},
        "defaultConfiguration": {
            "enabled": rule.level != Level::Off,
            "level": if rule.level == Level::Error { "error" } else { "warning" },
        },
    })
}

/// The prose of a rule's documentation, on one line.
fn description(rule: &Rule) -> String {
    let prose = rule.documentation.split("```").step_by(2);
    prose.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

fn result(cwd: &Path, Diagnostic { finding, spot, notes, .. }: &Diagnostic) -> Value {
    // Code scanning shows a result's message, and none of its properties.
    let help = finding.help.as_ref().map(|it| format!(". Help: {it}")).unwrap_or_default();
    let related = notes.iter().enumerate().map(|(id, (spot, text))| {
        json!({"id": id, "physicalLocation": location(cwd, spot), "message": message(text)})
    });
    json!({
        "ruleId": finding.rule.name,
        "ruleIndex": RULES.iter().position(|it| it.name == finding.rule.name),
        "level": finding.severity.name(),
        "message": message(&format!("{}{help}", finding.message)),
        "locations": [{"physicalLocation": location(cwd, spot)}],
        "relatedLocations": related.collect::<Vec<_>>(),
        "properties": {"affectedTests": finding.tests.len(), "help": finding.help},
    })
}

/// Even in plain text, SARIF reads `{0}` as a placeholder and `[text](target)` as a link.
fn message(text: &str) -> Value {
    let mut text = printable(text).replace('{', "{{").replace('}', "}}");
    if text.contains("](") {
        text = text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]");
    }
    json!({"text": text})
}

fn location(cwd: &Path, spot: &Spot) -> Value {
    let path = &spot.file;
    let artifact = match path.strip_prefix(cwd) {
        Ok(relative) => json!({"uri": encode(relative), "uriBaseId": BASE}),
        Err(_) => json!({"uri": file_uri(path)}),
    };
    let Location { line, column, end_line, end_column, .. } = spot.location;
    json!({
        "artifactLocation": artifact,
        "region": {
            "startLine": line,
            "startColumn": column,
            "endLine": end_line,
            "endColumn": end_column,
        },
    })
}

fn file_uri(path: &Path) -> String {
    let encoded = encode(path);
    match encoded.split_once("%3A") {
        Some((drive, rest)) if cfg!(windows) => format!("file:///{drive}:{rest}"),
        _ => format!("file://{encoded}"),
    }
}

fn encode(path: &Path) -> String {
    let encode_byte = |&byte: &u8| match char::from(byte) {
        separator if std::path::is_separator(separator) => "/".into(),
        plain if plain.is_ascii_alphanumeric() || "-._~".contains(plain) => plain.to_string(),
        _ => format!("%{byte:02X}"),
    };
    path.as_os_str().as_encoded_bytes().iter().map(encode_byte).collect()
}
