use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{anyhow, bail};
use clap::Args;
use fixturecheck_engine::suite::{Depth, Suite};
use fixturecheck_engine::{Error, nearest};

use super::{Format, Outcome, Projects, Python, Results, abandon};
use crate::output::explanation::{fixture, test};
use crate::output::overview::{self, Overview};
use crate::output::{self, printable};

/// How many near matches an error offers.
const OFFERED: usize = 5;

/// Show what a test sets up and why, or where a fixture is defined and who uses it
#[derive(Args)]
#[command(after_help = "Examples:
  fixturecheck explain tests/test_cart.py::test_total
  fixturecheck explain client tests/api --format json")]
pub(super) struct Explain {
    /// The node id of a test, class or file, or the name of a fixture
    #[arg(value_name = "NODEID|NAME")]
    subject: String,
    /// Where to look for a name [default: `testpaths`, or the current directory]
    paths: Vec<String>,
    /// List all of a fixture's tests and neighbours, however many they are
    #[arg(long)]
    all: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    projects: Projects,
}

impl Explain {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let path = Path::new(file_of(&self.subject));
        // A bare word is a fixture first: `app` often names a directory as well.
        let is_word = self.subject.chars().all(|it| it.is_alphanumeric() || it == '_');
        if path.exists() && !is_word {
            return self.explain_tests();
        }
        let Results { overviews, values, is_complete } =
            self.each(&self.paths, |suite| {
                match suite.exposures().any(|(_, it)| it.name == self.subject.as_str()) {
                    true => Ok(fixture::Explanation::of(suite, &self.subject)),
                    false => Err(known_subjects(suite, &self.subject)),
                }
            })?;
        let (mut found, mut known) = (Vec::new(), BTreeSet::new());
        values
            .into_iter()
            .for_each(|it| it.map_or_else(|all| known.extend(all), |it| found.push(it)));
        if found.is_empty() && path.exists() {
            return self.explain_tests();
        }
        overview::write_caveats(&overviews);
        let explanation = found.into_iter().reduce(fixture::Explanation::join);
        let explanation = explanation.ok_or_else(|| unknown(&known, &self.subject))?;
        output::to_stdout(|out| match self.format {
            Format::Text => explanation.write_text(out, self.all),
            Format::Json => output::write_json(out, &explanation),
        })?;
        Ok(Outcome::Clean.if_complete(is_complete))
    }

    fn explain_tests(&self) -> anyhow::Result<Outcome> {
        let ids = [std::slice::from_ref(&self.subject), &self.paths].concat();
        let Results { overviews, values, is_complete } = self.each(&ids, test::explain_all)?;
        overview::write_caveats(&overviews);
        let tests: Vec<_> = values.into_iter().flatten().collect();
        if tests.is_empty() {
            bail!("found no tests in {}", printable(&ids.join(", ")));
        }
        output::to_stdout(|out| match (self.format, &tests[..]) {
            (Format::Text, _) => test::write_text(out, &tests),
            (Format::Json, [only]) if only.is_named_by(&self.subject) => only.write_json(out),
            (Format::Json, _) => test::write_json(out, &tests),
        })?;
        Ok(Outcome::Clean.if_complete(is_complete))
    }

    fn each<T: Send>(
        &self,
        paths: &[String],
        explain: impl Fn(&Suite) -> T + Sync,
    ) -> anyhow::Result<Results<T>> {
        self.projects.each(paths, None, |project| {
            let suite = Suite::load_before_exit(project, Depth::CheckedPaths)
                .map_err(|error| with_near_ids(&self.projects.python, error))?;
            let explained = (Overview::of(&suite), explain(&suite));
            abandon(suite);
            Ok(explained)
        })
    }
}

/// Adds the nearest node ids of the same file to the error for one that matches no test.
pub(super) fn with_near_ids(python: &Python, error: Error) -> anyhow::Error {
    if let Error::NoSuchTest(id) = &error
        && let Ok(project) = python.discover_quietly(&[file_of(id).into()])
        && let Ok(suite) = Suite::load(&project, Depth::CheckedPaths)
    {
        return unknown(&known_subjects(&suite, id), id);
    }
    error.into()
}

fn file_of(id: &str) -> &str {
    id.split_once("::").map_or(id, |(file, _)| file)
}

fn is_node_id(subject: &str) -> bool {
    subject.contains("::") || subject.contains('/') || subject.ends_with(".py")
}

/// All that could be meant by something of the subject's kind.
fn known_subjects(suite: &Suite, subject: &str) -> BTreeSet<String> {
    let mut known = BTreeSet::new();
    for (_, test) in suite.tests() {
        let id = suite.test_id(test);
        known.extend(id.match_indices("::").map(|(end, _)| id[..end].to_string()));
        known.insert(id);
    }
    if !is_node_id(subject) {
        known.extend(suite.exposures().map(|(_, it)| it.name.to_string()));
    }
    known
}

fn unknown(known: &BTreeSet<String>, subject: &str) -> anyhow::Error {
    if subject == "request" {
        return anyhow!("`request` has no definition: pytest makes one for each test and fixture");
    }
    let is_id = is_node_id(subject);
    let mut near = near_matches(subject.split('[').next().unwrap_or_default(), known);
    if near.is_empty() {
        let file = format!("{}::", file_of(subject));
        near.extend(known.iter().map(String::as_str).filter(|it| it.starts_with(&file)));
    }
    let problem = if is_id { "no test matches" } else { "no fixture is named" };
    let offers: String =
        near.iter().take(OFFERED).map(|it| format!("\n  {}", printable(it))).collect();
    let advice = match (offers.is_empty(), is_id) {
        (false, _) => "the nearest matches are:",
        (true, true) => "`fixturecheck list --tests` shows the tests",
        (true, false) => "`fixturecheck list` shows the fixtures",
    };
    anyhow!("{problem} `{}`; {advice}{offers}", printable(subject))
}

/// Misspellings of the whole, then of the last part alone, then what holds that part.
fn near_matches<'a>(wanted: &str, known: &'a BTreeSet<String>) -> Vec<&'a str> {
    fn last_part(id: &str) -> &str {
        id.rsplit([':', '/']).next().unwrap_or(id)
    }
    let word = last_part(wanted);
    let rank = |candidate: &str| {
        let part = last_part(candidate);
        let is_near_whole = nearest(wanted, [candidate]).is_some();
        let is_near_part = part == word || nearest(word, [part]).is_some();
        let holds_it = word.len() > 2 && part.to_lowercase().contains(&word.to_lowercase());
        let is_test_for_name = !wanted.contains("::") && candidate.contains("::") && part != word;
        let distance = strsim::osa_distance(word, part);
        (is_near_whole || is_near_part || holds_it).then_some((
            is_test_for_name,
            !is_near_whole,
            distance,
        ))
    };
    let mut ranked: Vec<_> = known.iter().filter_map(|it| Some((rank(it)?, it.as_str()))).collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, candidate)| candidate).collect()
}
