//! `explain NODEID`

use std::io::{self, Write};

use fixturecheck_engine::plural;
use fixturecheck_engine::rules::{self, Finding};
use fixturecheck_engine::suite::{Factor, Link, Site, Suite, Test, TestId, Via};
use serde::Serialize;

use super::{Line, Parameters};
use crate::output::listing::{Fixture, write_table};
use crate::output::{self, EMPHASIS, ERROR, JSON_VERSION, WARNING, printable};

/// The most characters in which the text names all the fixtures that need another.
const NAMES_WIDTH: usize = 30;

#[derive(Serialize)]
pub(crate) struct Explanation {
    id: String,
    #[serde(flatten)]
    at: Line,
    verified: bool,
    broken: bool,
    errors: Vec<Problem>,
    doubts: Vec<Problem>,
    fixtures: Vec<Step>,
    cases: Option<u64>,
    factors: Vec<Multiplier>,
}

#[derive(Serialize)]
struct Problem {
    #[serde(skip_serializing_if = "Option::is_none")]
    rule: Option<&'static str>,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<String>,
    #[serde(flatten)]
    at: Line,
}

/// The setup of one fixture.
#[derive(Serialize)]
struct Step {
    #[serde(flatten)]
    fixture: Fixture,
    via: &'static str,
    needed_by: Vec<&'static str>,
    parameters: Option<Parameters>,
    /// Nearest first.
    overrides: Vec<Fixture>,
    #[serde(skip)]
    why: String,
}

#[derive(Serialize)]
struct Multiplier {
    names: Vec<&'static str>,
    count: Option<u64>,
    #[serde(flatten)]
    at: Line,
}

pub(crate) fn explain_all(suite: &Suite) -> Vec<Explanation> {
    let errors = rules::errors(suite);
    suite.tests().map(|(id, _)| Explanation::of(suite, id, &errors)).collect()
}

pub(crate) fn write_json(out: &mut dyn Write, tests: &[Explanation]) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        version: u32,
        tests: &'a [Explanation],
    }
    output::write_json(out, &Document { version: JSON_VERSION, tests })
}

pub(crate) fn write_text(out: &mut dyn Write, tests: &[Explanation]) -> io::Result<()> {
    for (index, test) in tests.iter().enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        test.write_verdict(out)?;
        test.write_steps(out)?;
        test.write_cases(out)?;
    }
    Ok(())
}

impl Explanation {
    fn of(suite: &Suite, id: TestId, errors: &[Finding]) -> Self {
        let test = &suite[id];
        let errors = errors.iter().filter(|it| it.tests.binary_search(&id).is_ok());
        let errors = errors.map(|it| Problem {
            rule: Some(it.rule.name),
            message: it.message.clone(),
            help: it.help.clone(),
            at: Line::of(suite, it.place),
        });
        let errors: Vec<_> = errors.collect();
        let doubts = suite.doubts(test).map(|it| Problem {
            rule: None,
            message: it.to_string(),
            help: None,
            at: Line::of(suite, it.place),
        });
        let factors = suite.factors(test);
        let (cases, is_known) = Factor::product(&factors);
        let multipliers = factors.iter().map(|it| Multiplier {
            names: it.names.iter().map(|name| name.as_str()).collect(),
            count: it.count,
            at: Line::of(suite, it.place),
        });
        Self {
            id: suite.test_id(test),
            at: Line::of(suite, test.place),
            verified: suite.is_verified(test),
            broken: !errors.is_empty(),
            errors,
            doubts: doubts.collect(),
            fixtures: steps(suite, test, &factors),
            cases: is_known.then_some(cases),
            factors: multipliers.collect(),
        }
    }

    /// Whether a node id ends in this function, and not in its class or file.
    pub(crate) fn is_named_by(&self, node_id: &str) -> bool {
        let selector = node_id.split_once("::").and_then(|(_, it)| it.split('[').next());
        selector == self.id.split_once("::").map(|(_, own)| own)
    }

    pub(crate) fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Document<'a> {
            version: u32,
            #[serde(flatten)]
            test: &'a Explanation,
        }
        output::write_json(out, &Document { version: JSON_VERSION, test: self })
    }

    fn write_verdict(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{EMPHASIS}{}{EMPHASIS:#}", printable(&self.id))?;
        let kinds = [("broken", ERROR, &self.errors), ("unverified", WARNING, &self.doubts)];
        for (state, style, problems) in kinds {
            for Problem { rule, message, help, at } in problems {
                let rule = rule.map(|it| format!(" [{it}]")).unwrap_or_default();
                let text = format!("{message}, at {}{rule}", at.place());
                writeln!(out, "  {style}{state}:{style:#} {}", printable(&text))?;
                help.iter().try_for_each(|it| writeln!(out, "    help: {}", printable(it)))?;
            }
        }
        Ok(())
    }

    fn write_steps(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.fixtures.is_empty() {
            return writeln!(out, "  no fixtures");
        }
        let mut rows = vec![["#", "fixture", "scope", "why", "defined at"].map(String::from)];
        let detail = |text, place| [String::new(), String::new(), String::new(), text, place];
        for (Step { fixture, why, parameters, overrides, .. }, number) in
            self.fixtures.iter().zip(1..)
        {
            let (name, scope) = (fixture.name.into(), fixture.scope.into());
            rows.push([format!("{number}"), name, scope, why.clone(), fixture.place()]);
            rows.extend(parameters.iter().map(|it| detail(it.describe(), it.at.place())));
            rows.extend(overrides.iter().map(|it| detail("overrides".into(), it.place())));
        }
        write_table(out, "  ", &rows)
    }

    fn write_cases(&self, out: &mut dyn Write) -> io::Result<()> {
        let count = |it: &Multiplier| it.count.map_or("?".into(), |count| count.to_string());
        let total = match self.cases {
            Some(cases) => plural(cases as usize, "case"),
            None => "an unknown number of cases".into(),
        };
        let product = match &self.factors[..] {
            [] | [_] => String::new(),
            all => format!(" = {}", all.iter().map(count).collect::<Vec<_>>().join(" x ")),
        };
        writeln!(out, "  {EMPHASIS}{total}{EMPHASIS:#}{product}")?;
        let rows = self.factors.iter().map(|it| [count(it), it.names.join(", "), it.at.place()]);
        write_table(out, "    ", &rows.collect::<Vec<_>>())
    }
}

fn steps(suite: &Suite, test: &Test, factors: &[Factor]) -> Vec<Step> {
    let links = &suite[test.closure].links;
    let mut requesters = vec![Vec::new(); links.len()];
    for link in links {
        let name = suite[link.exposure].name.as_str();
        for edge in &link.needs {
            if requesters[edge.link].last() != Some(&name) {
                requesters[edge.link].push(name);
            }
        }
    }
    let step = |(link, mut needed_by): (&Link, Vec<_>)| {
        // A request under a condition is answered after its requester, and leaves no edge.
        if needed_by.is_empty() {
            needed_by.extend(link.site.requester().map(|it| suite[it].name.as_str()));
        }
        let overridden = |it: &_| suite.overridden(*it);
        let hidden = std::iter::successors(overridden(&link.exposure), overridden);
        Step {
            fixture: Fixture { scope: link.scope.name(), ..Fixture::of(suite, link.exposure) },
            via: link.via.name(),
            why: why(link, &needed_by),
            needed_by,
            parameters: parameters(suite, test, link, factors),
            overrides: hidden.map(|it| Fixture::of(suite, it)).collect(),
        }
    };
    links.iter().zip(requesters).map(step).collect()
}

fn why(link: &Link, needed_by: &[&str]) -> String {
    let mut names = needed_by.join(", ");
    if let [first, _, ..] = needed_by
        && names.len() > NAMES_WIDTH
    {
        names = format!("{first} and {} more", needed_by.len() - 1);
    }
    match (link.via, link.site) {
        (Via::Fixture, _) => format!("needed by {names}"),
        (Via::Dynamic, Site::Test(_)) => "at run time, by the test".into(),
        (Via::Dynamic, _) => format!("at run time, by {names}"),
        (via, _) => via.name().into(),
    }
}

fn parameters(suite: &Suite, test: &Test, link: &Link, factors: &[Factor]) -> Option<Parameters> {
    let name = suite[link.exposure].name;
    let factor = factors.iter().find(|it| it.names.contains(&name))?;
    let definition = suite.definition(link.exposure);
    if definition.params.as_ref().is_some_and(|it| it.place == factor.place) {
        return Parameters::of(suite, definition);
    }
    test.parameters.iter().any(|it| it.place == factor.place).then(|| Parameters {
        count: factor.count,
        source: None,
        indirect: true,
        at: Line::of(suite, factor.place),
    })
}
