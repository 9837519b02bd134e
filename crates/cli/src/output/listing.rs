//! `list`, as text and as JSON.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use fixturecheck_engine::rules::broken_tests;
use fixturecheck_engine::suite::{ExposureId, Suite, Test};
use serde::Serialize;

use super::{EMPHASIS, JSON_VERSION, Location, printable, write_json};

/// What every listing says of a fixture.
#[derive(Clone, Serialize)]
pub(crate) struct Fixture {
    pub(crate) name: &'static str,
    pub(crate) path: String,
    pub(crate) line: usize,
    pub(crate) scope: &'static str,
}

impl Fixture {
    pub(crate) fn of(suite: &Suite, exposure: ExposureId) -> Self {
        let definition = suite.definition(exposure);
        let Location { path, line, .. } = Location::of(suite, definition.place);
        Self { name: suite[exposure].name.as_str(), path, line, scope: definition.scope.name() }
    }

    pub(crate) fn place(&self) -> String {
        format!("{}:{}", self.path, self.line)
    }
}

#[derive(Serialize)]
pub(crate) struct Defined {
    #[serde(flatten)]
    fixture: Fixture,
    autouse: bool,
    /// The number of test functions.
    users: usize,
}

#[derive(Serialize)]
struct Used {
    #[serde(flatten)]
    fixture: Fixture,
    via: &'static str,
}

#[derive(Serialize)]
struct ListedTest<'a> {
    id: String,
    verified: bool,
    broken: bool,
    fixtures: &'a [Used],
}

/// The project's own fixtures by place, then those of pytest and its plugins.
pub(crate) fn fixtures(suite: &Suite, with_unused_plugins: bool) -> Vec<Defined> {
    let users = suite.user_counts();
    let mut seen = HashSet::new();
    let mut listed = Vec::new();
    for (id, exposure) in suite.exposures().filter(|(_, it)| seen.insert((it.name, it.definition)))
    {
        let (definition, users) = (suite.definition(id), users[exposure.definition.index()]);
        if definition.is_owned || users > 0 || with_unused_plugins {
            listed.push((
                !definition.is_owned,
                Defined { fixture: Fixture::of(suite, id), autouse: definition.is_autouse, users },
            ));
        }
    }
    listed.sort_by_cached_key(|(is_foreign, it)| {
        (*is_foreign, it.fixture.path.clone(), it.fixture.line)
    });
    listed.into_iter().map(|(_, defined)| defined).collect()
}

pub(crate) fn fixtures_as_json(out: &mut dyn Write, fixtures: &[Defined]) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        version: u32,
        fixtures: &'a [Defined],
    }
    write_json(out, &Document { version: JSON_VERSION, fixtures })
}

pub(crate) fn fixtures_as_text(out: &mut dyn Write, fixtures: &[Defined]) -> io::Result<()> {
    let header = ["fixture", "scope", "tests", "defined at"].map(String::from);
    let rows = fixtures.iter().map(|Defined { fixture, autouse, users }| {
        let scope = format!("{}{}", fixture.scope, if *autouse { ", autouse" } else { "" });
        [fixture.name.into(), scope, users.to_string(), fixture.place()]
    });
    write_table(out, "", &std::iter::once(header).chain(rows).collect::<Vec<_>>())
}

pub(crate) fn tests_as_json(out: &mut dyn Write, suite: &Suite) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        version: u32,
        tests: Vec<ListedTest<'a>>,
    }
    let broken = broken_tests(suite);
    let mut closures = HashMap::new();
    suite.tests().for_each(|(_, test)| {
        _ = closures.entry(test.closure).or_insert_with(|| closure_of(suite, test))
    });
    let tests = suite.tests().map(|(id, test)| ListedTest {
        id: suite.test_id(test),
        verified: suite.is_verified(test),
        broken: broken.contains(&id),
        fixtures: &closures[&test.closure],
    });
    write_json(out, &Document { version: JSON_VERSION, tests: tests.collect() })
}

pub(crate) fn tests_as_text(out: &mut dyn Write, suite: &Suite) -> io::Result<()> {
    let broken = broken_tests(suite);
    for (id, test) in suite.tests() {
        let state = match (broken.contains(&id), suite.is_verified(test)) {
            (true, _) => " (broken)",
            (false, false) => " (unverified)",
            (false, true) => "",
        };
        writeln!(out, "{EMPHASIS}{}{EMPHASIS:#}{state}", printable(&suite.test_id(test)))?;
        let row = |Used { fixture, via }| {
            [fixture.name.into(), fixture.scope.into(), String::from(via), fixture.place()]
        };
        write_table(out, "  ", &closure_of(suite, test).into_iter().map(row).collect::<Vec<_>>())?;
    }
    Ok(())
}

fn closure_of(suite: &Suite, test: &Test) -> Vec<Used> {
    let links = suite[test.closure].links.iter();
    links
        .map(|link| Used { fixture: Fixture::of(suite, link.exposure), via: link.via.name() })
        .collect()
}

/// Aligned columns. The cells may hold text from the user's files.
pub(crate) fn write_table<const N: usize>(
    out: &mut dyn Write,
    indent: &str,
    rows: &[[String; N]],
) -> io::Result<()> {
    let width = |column: usize| {
        rows.iter().map(|row| printable(&row[column]).chars().count()).max().unwrap_or(0)
    };
    let widths: [usize; N] = std::array::from_fn(|column| width(column).min(60));
    for row in rows {
        let cells =
            row.iter().zip(widths).map(|(cell, width)| format!("{:width$}", printable(cell)));
        writeln!(out, "{indent}{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}
