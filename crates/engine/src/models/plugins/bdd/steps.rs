//! Step functions, and which of them a line of a scenario means.

use std::rc::Rc;

use super::features::Scenario;
use crate::Name;
use crate::interpreter::{Function, Value};
use crate::project::glob::fnmatch;
use crate::suite::{Reason, Request, Via};

/// What pytest-bdd itself passes to a step.
const SUPPLIED: [&str; 3] = ["request", "datatable", "docstring"];

pub(super) struct Step {
    /// `None` if it serves any kind of line.
    pub(super) kind: Option<&'static str>,
    /// `None` if the parser is unknown.
    pub(super) pattern: Option<Pattern>,
    pub(super) function: Rc<Function>,
}

pub(super) struct Pattern {
    /// It matches at least the lines that the parser does.
    glob: String,
    /// The arguments that the parser fills.
    fields: Vec<String>,
}

impl Pattern {
    pub(super) fn of(parser: &Value) -> Option<Self> {
        let (kind, text) = match parser {
            Value::Str(text) => ("string", *text),
            Value::Record(kind, args) => (kind.as_str(), args.get(0, "name").as_str()?),
            _ => return None,
        };
        let names_after = |opening: &str| {
            let is_in_name = |it: char| it.is_alphanumeric() || it == '_';
            let name = |rest: &str| rest.chars().take_while(|it| is_in_name(*it)).collect();
            text.split(opening).skip(1).map(name).collect()
        };
        // `parse` ignores case.
        let literal = |text: &str| text.to_lowercase().replace(['[', '*'], "?");
        Some(match kind {
            "re" => {
                let plain = text
                    .trim_start_matches('^')
                    .split(|it: char| !it.is_alphanumeric() && it != ' ')
                    .next()?;
                // A quantifier may follow the last letter, and an alternative the whole.
                let sure = if text.contains('|') {
                    ""
                } else {
                    plain.trim_end_matches(char::is_alphanumeric).trim_end()
                };
                Self { glob: literal(sure) + "*", fields: names_after("(?P<") }
            }
            "string" => Self { glob: literal(&text), fields: Vec::new() },
            _ => {
                let between =
                    text.split('{').map(|it| literal(it.rsplit('}').next().unwrap_or(it)));
                Self { glob: between.collect::<Vec<_>>().join("*"), fields: names_after("{") }
            }
        })
    }

    fn may_match(&self, line: &str) -> bool {
        // An outline's line differs for each example.
        match line.to_lowercase().split_once('<') {
            Some((start, _)) => start
                .chars()
                .zip(self.glob.chars())
                .take_while(|(_, it)| *it != '*')
                .all(|(a, b)| a == b || b == '?'),
            None => fnmatch(&self.glob, &line.to_lowercase()),
        }
    }
}

/// The fixtures that a scenario's steps ask for. Where just one step can be meant, it either runs
/// or the test fails for want of it.
pub(super) fn requests(scenario: &Scenario, steps: &[Step]) -> Vec<Request> {
    let mut requests = Vec::new();
    for (kind, line) in &scenario.steps {
        let fits = |it: &&Step| {
            it.kind.is_none_or(|it| it == *kind)
                && it.pattern.as_ref().is_none_or(|it| it.may_match(line))
        };
        let candidates: Vec<_> = steps.iter().filter(fits).collect();
        let is_sure = candidates.len() == 1 && !scenario.has_tags;
        for (step, pattern) in candidates.iter().filter_map(|it| Some((it, it.pattern.as_ref()?))) {
            let traits = step.function.traits.borrow();
            let is_plain = traits.unknown_decorator.is_none() && !traits.is_patched;
            let doubt = (!is_sure || !is_plain).then_some(Reason::ConditionalRequest);
            let is_supplied = |name: Name| {
                SUPPLIED.contains(&name.as_str())
                    || pattern.fields.iter().chain(&scenario.columns).any(|it| name == *it)
            };
            let parameters = step.function.parameters().into_iter();
            let asked = parameters.filter(|it| it.is_required() && !is_supplied(it.name));
            requests.extend(
                asked.map(|it| Request::new(it.name, it.place, Via::Dynamic).unless(doubt)),
            );
        }
    }
    requests
}
