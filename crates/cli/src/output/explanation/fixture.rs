//! `explain NAME`

use std::collections::BTreeSet;
use std::io::{self, Write};

use fixturecheck_engine::plural;
use fixturecheck_engine::suite::{FixtureGraph, Suite, TestId, Vertex};
use serde::Serialize;

use super::{Parameters, visibility};
use crate::output::listing::{Fixture, write_table};
use crate::output::{EMPHASIS, JSON_VERSION, printable};

/// How many items of a list the text shows, unless all are asked for.
const SHOWN: usize = 20;

#[derive(Serialize)]
pub(crate) struct Explanation<'a> {
    version: u32,
    name: &'a str,
    definitions: Vec<Defined>,
    #[serde(flatten)]
    users: Users,
}

#[derive(Serialize)]
struct Defined {
    #[serde(flatten)]
    fixture: Fixture,
    autouse: bool,
    docstring: Option<String>,
    visible_to: Vec<String>,
    parameters: Option<Parameters>,
    needs: Vec<Fixture>,
    /// Its arguments that no fixture answers.
    unanswered: Vec<&'static str>,
    needed_by: Vec<Fixture>,
    overrides: Vec<Fixture>,
    overridden_by: Vec<Fixture>,
    #[serde(flatten)]
    users: Users,
}

#[derive(Serialize)]
struct Users {
    tests: Vec<String>,
    possible_tests: Vec<String>,
}

impl Users {
    fn join(&mut self, other: Self) {
        self.tests.extend(other.tests);
        self.possible_tests.extend(other.possible_tests);
    }

    fn of(suite: &Suite, sure: &BTreeSet<TestId>, possible: &BTreeSet<TestId>) -> Self {
        let id = |test: &TestId| suite.test_id(&suite[*test]);
        Self {
            tests: sure.iter().map(id).collect(),
            possible_tests: possible.difference(sure).map(id).collect(),
        }
    }
}

impl<'a> Explanation<'a> {
    pub(crate) fn of(suite: &Suite, name: &'a str) -> Self {
        let graph = FixtureGraph::of(suite);
        let (mut all_sure, mut all_possible) = (BTreeSet::new(), BTreeSet::new());
        let mut definitions = Vec::new();
        for index in (0..graph.vertices.len()).filter(|it| graph[*it].name == name) {
            let sure = graph[index].tests.iter().copied().collect();
            let possible = graph.possible_users(suite, index).into_iter().collect();
            definitions.push(Defined::of(suite, &graph, index, Users::of(suite, &sure, &possible)));
            all_sure.extend(sure);
            all_possible.extend(possible);
        }
        let users = Users::of(suite, &all_sure, &all_possible);
        Self { version: JSON_VERSION, name, definitions, users }
    }

    /// Takes in what another project says of the name.
    pub(crate) fn join(mut self, other: Self) -> Self {
        let own = self.definitions.len();
        for defined in other.definitions {
            let place = |it: &Defined| (it.fixture.path.clone(), it.fixture.line);
            match self.definitions[..own].iter_mut().find(|it| place(it) == place(&defined)) {
                Some(shared) => {
                    shared.needed_by.extend(defined.needed_by);
                    shared.overridden_by.extend(defined.overridden_by);
                    shared.users.join(defined.users);
                }
                None => self.definitions.push(defined),
            }
        }
        self.users.join(other.users);
        self
    }

    pub(crate) fn write_text(&self, out: &mut dyn Write, shows_all: bool) -> io::Result<()> {
        let limit = if shows_all { usize::MAX } else { SHOWN };
        for definition in &self.definitions {
            definition.write_text(out, limit)?;
            writeln!(out)?;
        }
        let definitions = plural(self.definitions.len(), "definition");
        let tests = plural(self.users.tests.len(), "test");
        let possible = match self.users.possible_tests.len() {
            0 => String::new(),
            count => format!(", and perhaps by {count} more"),
        };
        writeln!(out, "{definitions}, used by {tests}{possible}.")
    }
}

impl Defined {
    fn of(suite: &Suite, graph: &FixtureGraph, index: usize, users: Users) -> Self {
        let vertex = &graph[index];
        let definition = suite.definition(vertex.exposure());
        let describe = |it: &Vertex| Fixture::of(suite, it.exposure());
        let those = |is_wanted: &dyn Fn(&Vertex) -> bool| {
            graph.vertices.iter().filter(|it| is_wanted(it)).map(describe).collect()
        };
        let needs: Vec<_> = vertex.needs.keys().map(|it| describe(&graph[*it])).collect();
        let unanswered = (definition.requests.iter().map(|it| it.name.as_str()))
            .filter(|name| *name != "request" && needs.iter().all(|it| it.name != *name));
        Self {
            fixture: describe(vertex),
            autouse: definition.is_autouse,
            docstring: suite.docstring(definition),
            visible_to: visibility(suite, vertex).collect(),
            parameters: Parameters::of(suite, definition),
            unanswered: unanswered.collect(),
            needs,
            needed_by: those(&|it| it.needs.contains_key(&index)),
            overrides: vertex.overrides.iter().map(|it| describe(&graph[*it])).collect(),
            overridden_by: those(&|it| it.overrides.contains(&index)),
            users,
        }
    }

    fn write_text(&self, out: &mut dyn Write, limit: usize) -> io::Result<()> {
        let (name, place) = (printable(self.fixture.name), self.fixture.place());
        writeln!(out, "{EMPHASIS}{name}{EMPHASIS:#}  {}", printable(&place))?;
        for line in self.docstring.iter().flat_map(|it| it.lines()) {
            writeln!(out, "{}", format!("  | {}", printable(line)).trim_end())?;
        }
        let scope =
            format!("{}{}", self.fixture.scope, if self.autouse { ", autouse" } else { "" });

        let unanswered = self.unanswered.iter().map(|it| format!("{it}  (no fixture answers it)"));
        let sections: [(&str, Vec<String>); _] = [
            ("scope", vec![scope]),
            ("visible to", self.visible_to.clone()),
            ("takes", self.parameters.iter().map(Parameters::describe).collect()),
            ("overrides", self.overrides.iter().map(Fixture::place).collect()),
            ("overridden by", self.overridden_by.iter().map(Fixture::place).collect()),
            ("needs", with_places(&self.needs).chain(unanswered).collect()),
            ("needed by", with_places(&self.needed_by).collect()),
            ("affects", with_total(&self.users.tests, limit)),
        ];
        let possible = &self.users.possible_tests;
        let perhaps = (!possible.is_empty()).then(|| ("may affect", with_total(possible, limit)));
        let mut rows = Vec::new();
        for (title, items) in sections.into_iter().chain(perhaps) {
            let hidden = items.len().saturating_sub(limit.saturating_add(1));
            let more = (hidden > 0).then(|| format!("and {hidden} more; --all lists them"));
            let shown = items[..items.len() - hidden].iter().cloned().chain(more);
            let titles = std::iter::once(title).chain(std::iter::repeat(""));
            rows.extend(titles.zip(shown).map(|(title, item)| [title.into(), item]));
        }
        write_table(out, "  ", &rows)
    }
}

fn with_places(fixtures: &[Fixture]) -> impl Iterator<Item = String> {
    let width = fixtures.iter().map(|it| it.name.chars().count()).max().unwrap_or(0).min(40);
    fixtures.iter().map(move |it| format!("{:width$}  {}", it.name, it.place()))
}

/// The number of tests, then their ids, or their files if they are more than `limit`.
fn with_total(ids: &[String], limit: usize) -> Vec<String> {
    fn file(id: &str) -> &str {
        id.split_once("::").map_or(id, |(file, _)| file)
    }
    let total = plural(ids.len(), "test");
    if ids.len() <= limit {
        return [&[total], ids].concat();
    }
    let files = ids.chunk_by(|one, other| file(one) == file(other));
    let files = files.map(|it| format!("{} ({})", file(&it[0]), it.len()));
    std::iter::once(format!("{total}, by file; --all lists them")).chain(files).collect()
}
