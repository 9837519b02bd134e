//! What the tests of several rooms share: a project in memory, seeds, and real Python.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use fastrand::Rng;
use serde_json::Value as Json;

use crate::project::{Invocation, Memory, Project};

/// The files lie below `/p`. There is no environment.
pub(crate) fn project(files: &[(&str, &[u8])]) -> Result<Project, crate::Error> {
    let invocation = Invocation { cwd: "/p".into(), arguments: Vec::new(), python: None };
    Project::discover(Arc::new(Memory::of(files.iter().copied())), &invocation)
}

/// A generator for each of `count` inputs. `FIXTURECHECK_ROUNDS` multiplies their number.
pub(crate) fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    let rounds = std::env::var("FIXTURECHECK_ROUNDS").map_or(1, |it| it.parse().expect("a number"));
    (0..count * rounds).map(Rng::with_seed)
}

/// Up to `most` of the pieces, in any order.
pub(crate) fn jumble(random: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..random.usize(..=most)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

fn interpreter() -> PathBuf {
    let made = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../.cache/envs/newest/bin/python");
    let default = if made.exists() { made } else { "python3".into() };
    std::env::var_os("FIXTURECHECK_PYTHON").map_or(default, PathBuf::from)
}

/// What the function `answer` in `script` gives for each question, in one process.
pub(crate) fn ask_python<T: serde::Serialize>(script: &str, questions: &[T]) -> Vec<Json> {
    const MAIN: &str = "
import json, sys
json.dump([answer(it) for it in json.loads(sys.stdin.buffer.read())], sys.stdout)";
    const HELP: &str = "run `make test`, or set FIXTURECHECK_PYTHON to a Python with pytest";
    let python = interpreter();
    let mut child = Command::new(&python)
        .args(["-W", "ignore", "-c", &format!("{script}{MAIN}")])
        .env("PYTHONHASHSEED", "0")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap_or_else(|error| panic!("cannot run {}: {error}; {HELP}", python.display()));
    // If it has stopped already, its own message says more than the broken pipe.
    _ = child.stdin.take().unwrap().write_all(&serde_json::to_vec(questions).unwrap());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}{HELP}", String::from_utf8_lossy(&output.stderr));
    let answers: Vec<Json> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(answers.len(), questions.len());
    answers
}

/// Holds `ours` against Python, whose `null` is a refusal. Both answers must be common.
pub(crate) fn assert_agree<T: serde::Serialize + std::fmt::Debug>(
    script: &str,
    questions: &[T],
    ours: impl Fn(&T) -> Json,
) {
    let answers = ask_python(script, questions);
    let pairs = questions.iter().zip(&answers).map(|(it, theirs)| (it, ours(it), theirs));
    let mut differences: Vec<_> = pairs
        .filter(|(_, ours, theirs)| ours != *theirs)
        .map(|(question, ours, theirs)| format!("{question:?}: we give {ours}, Python {theirs}"))
        .collect();
    let count = differences.len();
    differences.sort_by_key(String::len);
    differences.dedup();
    differences.truncate(12);
    assert!(count == 0, "{count} differences:\n{}", differences.join("\n"));
    let refused = answers.iter().filter(|it| it.is_null()).count();
    assert!(refused.min(answers.len() - refused) * 20 > answers.len(), "{refused} were refused");
}
