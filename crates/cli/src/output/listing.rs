//! `list`, as text and as JSON.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::sync::Arc;

use fixturecheck_engine::rules::broken_tests;
use fixturecheck_engine::suite::{ExposureId, Suite, Test};
use serde::Serialize;

use super::{EMPHASIS, JSON_VERSION, Location, printable, write_json};

/// What every listing says of a fixture.
#[derive(Clone, Serialize)]
pub(crate) struct Fixture {
    pub(crate) name: &'static str,
    pub(crate) path: String,
    #[serde(skip)]
    pub(super) short_path: String,
    pub(crate) line: usize,
    pub(crate) scope: &'static str,
}

impl Fixture {
    pub(crate) fn of(suite: &Suite, exposure: ExposureId) -> Self {
        let definition = suite.definition(exposure);
        let Location { path, short_path, line, .. } = Location::of(suite, definition.place);
        Self {
            name: suite[exposure].name.as_str(),
            path,
            short_path,
            line,
            scope: definition.scope.name(),
        }
    }

    pub(crate) fn place(&self) -> String {
        format!("{}:{}", self.short_path, self.line)
    }
}

#[derive(Serialize)]
pub(crate) struct Defined {
    #[serde(flatten)]
    fixture: Fixture,
    autouse: bool,
    /// The number of test functions.
    users: usize,
    /// The names of its arguments.
    requests: Vec<&'static str>,
    parametrized: bool,
    #[serde(skip)]
    is_foreign: bool,
}

#[derive(Serialize)]
struct Used {
    #[serde(flatten)]
    fixture: Fixture,
    via: &'static str,
}

#[derive(Serialize)]
struct ListedTest {
    id: String,
    verified: bool,
    broken: bool,
    #[serde(serialize_with = "as_slice")]
    fixtures: Arc<[Used]>,
}

fn as_slice<S: serde::Serializer>(used: &Arc<[Used]>, out: S) -> Result<S::Ok, S::Error> {
    used[..].serialize(out)
}

/// What one or more suites list.
#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) fixtures: Vec<Defined>,
    tests: Vec<ListedTest>,
    /// The test files, with those that are skipped or have no test.
    modules: Vec<String>,
}

impl Listing {
    pub(crate) fn of_fixtures(suite: &Suite, with_unused_plugins: bool) -> Self {
        let users = suite.user_counts();
        let mut seen = HashSet::new();
        let mut fixtures = Vec::new();
        for (id, exposure) in
            suite.exposures().filter(|(_, it)| seen.insert((it.name, it.definition)))
        {
            let (definition, users) = (suite.definition(id), users[exposure.definition.index()]);
            if definition.is_owned || users > 0 || with_unused_plugins {
                fixtures.push(Defined {
                    fixture: Fixture::of(suite, id),
                    autouse: definition.is_autouse,
                    users,
                    requests: definition.requests.iter().map(|it| it.name.as_str()).collect(),
                    parametrized: definition.params.is_some(),
                    is_foreign: !definition.is_owned,
                });
            }
        }
        Self { fixtures, ..Self::default() }
    }

    pub(crate) fn of_tests(suite: &Suite) -> Self {
        let broken = broken_tests(suite);
        let mut closures = HashMap::<_, Arc<[Used]>>::new();
        let tests = suite.tests().map(|(id, test)| ListedTest {
            id: suite.test_id(test),
            verified: suite.is_verified(test),
            broken: broken.contains(&id),
            fixtures: closures
                .entry(test.closure)
                .or_insert_with(|| closure_of(suite, test))
                .clone(),
        });
        let modules = suite.test_files.iter().map(|it| suite.project.display_path(&it.path));
        Self { fixtures: Vec::new(), tests: tests.collect(), modules: modules.collect() }
    }

    /// The projects' own fixtures by place, then those of pytest and its plugins. One that several
    /// projects share is listed once.
    pub(crate) fn joined(listings: Vec<Self>) -> Self {
        let mut all = Self::default();
        let mut earlier = HashMap::<_, usize>::new();
        let identity = |it: &Defined| (it.fixture.name, it.fixture.path.clone(), it.fixture.line);
        for Self { fixtures, tests, modules } in listings {
            let start = all.fixtures.len();
            for defined in fixtures {
                match earlier.get(&identity(&defined)) {
                    Some(index) => all.fixtures[*index].users += defined.users,
                    None => all.fixtures.push(defined),
                }
            }
            earlier.extend(all.fixtures[start..].iter().map(identity).zip(start..));
            all.tests.extend(tests);
            all.modules.extend(modules);
        }
        all.fixtures
            .sort_by_cached_key(|it| (it.is_foreign, it.fixture.path.clone(), it.fixture.line));
        all
    }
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
    let rows = fixtures.iter().map(|Defined { fixture, autouse, users, .. }| {
        let scope = format!("{}{}", fixture.scope, if *autouse { ", autouse" } else { "" });
        [fixture.name.into(), scope, users.to_string(), fixture.place()]
    });
    write_table(out, "", &std::iter::once(header).chain(rows).collect::<Vec<_>>())
}

pub(crate) fn tests_as_json(out: &mut dyn Write, listing: &Listing) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        version: u32,
        tests: &'a [ListedTest],
        modules: &'a [String],
    }
    write_json(
        out,
        &Document { version: JSON_VERSION, tests: &listing.tests, modules: &listing.modules },
    )
}

pub(crate) fn tests_as_text(out: &mut dyn Write, listing: &Listing) -> io::Result<()> {
    for test in &listing.tests {
        let state = match (test.broken, test.verified) {
            (true, _) => " (broken)",
            (false, false) => " (unverified)",
            (false, true) => "",
        };
        writeln!(out, "{EMPHASIS}{}{EMPHASIS:#}{state}", printable(&test.id))?;
        let row = |Used { fixture, via }: &Used| {
            [fixture.name.into(), fixture.scope.into(), String::from(*via), fixture.place()]
        };
        write_table(out, "  ", &test.fixtures.iter().map(row).collect::<Vec<_>>())?;
    }
    Ok(())
}

fn closure_of(suite: &Suite, test: &Test) -> Arc<[Used]> {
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
