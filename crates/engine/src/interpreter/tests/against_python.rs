//! A value that we call known is the one that Python computes.

use serde_json::Value as Json;

use super::agreement::admits;
use super::examples::show;
use super::grammar::{Grammar, PRELUDE};
use super::import;
use crate::interpreter::Value;
use crate::tests::{ask_python, seeds};

#[derive(Default)]
struct Tally {
    runs: usize,
    completed: usize,
    observed: usize,
    known: usize,
}

fn run(programs: &[Vec<String>], tally: &mut Tally) -> Vec<Option<String>> {
    let texts: Vec<_> = programs.iter().map(|it| format!("{PRELUDE}{}\n", it.join("\n"))).collect();
    let answers = ask_python(include_str!("describe.py"), &texts);
    texts.iter().zip(&answers).map(|(text, worlds)| difference(text, worlds, tally)).collect()
}

fn difference(program: &str, worlds: &Json, tally: &mut Tally) -> Option<String> {
    import(program, &[], |python, module| {
        let observed = module.scope.entries().into_iter().filter(|(it, _)| it.starts_with('r'));
        for (_, value) in observed.filter(|(name, _)| name != "risky") {
            tally.observed += 1;
            tally.known += usize::from(!show(&value).contains(['?', '|']));
        }
        worlds.as_array().unwrap().iter().enumerate().find_map(|(world, variables)| {
            tally.runs += 1;
            // We take it that an import succeeds.
            let variables = variables.as_object()?;
            tally.completed += 1;
            variables.iter().find_map(|(name, object)| {
                let value = module.get(name).unwrap_or(Value::Unbound);
                (!admits(python, &value, object))
                    .then(|| format!("in world {world}, {name} is {object}, not {}", show(&value)))
            })
        })
    })
}

/// Leaves out each statement without which a difference remains.
fn shrink(failures: &mut [(Vec<String>, String)]) {
    for at in (0..failures.first().map_or(0, |(program, _)| program.len())).rev() {
        let without = |(program, _): &(Vec<_>, _)| [&program[..at], &program[at + 1..]].concat();
        let shorter: Vec<_> = failures.iter().map(without).collect();
        let outcomes = run(&shorter, &mut Tally::default());
        for (failure, (program, outcome)) in
            failures.iter_mut().zip(shorter.into_iter().zip(outcomes))
        {
            outcome.into_iter().for_each(|found| *failure = (program.clone(), found));
        }
    }
}

#[test]
fn known_values_are_pythons() {
    let grammar = Grammar::read();
    let programs: Vec<_> = seeds(400).map(|mut random| grammar.program(&mut random)).collect();
    let mut tally = Tally::default();
    let outcomes: Vec<_> = programs.chunks(1000).flat_map(|it| run(it, &mut tally)).collect();
    let mut failures: Vec<_> = programs
        .into_iter()
        .zip(outcomes)
        .filter_map(|(it, outcome)| Some((it, outcome?)))
        .collect();
    let count = failures.len();
    failures.sort_by_key(|(program, _)| program.concat().len());
    failures.truncate(16);
    shrink(&mut failures);
    let shown =
        failures.iter().map(|(program, found)| format!("{}\n# {found}\n", program.join("\n")));
    let shown: Vec<_> = shown.collect();
    assert!(count == 0, "{count} programs differ, such as:\n{}", shown.join("\n"));

    // Neither programs that raise nor calling everything unknown may pass for agreement.
    let Tally { runs, completed, observed, known } = tally;
    assert!(completed * 10 > runs * 8, "{completed} of {runs} runs completed");
    assert!(known * 10 > observed * 4, "{known} of {observed} values were known");
}
