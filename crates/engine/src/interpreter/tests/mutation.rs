//! Damaged programs and config files give some answer, and no panic.

use std::path::Path;

use fastrand::Rng;

use super::grammar::{Grammar, PRELUDE};
use super::{MAIN, project};
use crate::rules::{self, Choice, Selection};
use crate::suite::Suite;
use crate::tests::seeds;

const SPLINTERS: [&str; 24] = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "*",
    ",",
    "'",
    "\\",
    "\r",
    "\n",
    "\n    ",
    "é",
    "\0",
    "-1",
    "0",
    "9223372036854775807",
    "None",
    "[]",
    "''",
    "lambda: ",
    "%",
    "# coding: cp932\n",
];

const CONFIGS: [&str; 2] = [
    "[pytest]\naddopts = -n 2 --strict -o 'python_classes=[A-Z]*'\npython_files = test_[!x-z]*.py\n",
    "[pytest]\nnorecursedirs = \"a b\" */[]]\nfilterwarnings =\n  error\n  ignore:.*(a|b)\n",
];

/// The Python files in tests/cases, and the files that `FIXTURECHECK_SAMPLES` lists.
fn samples() -> Vec<String> {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/cases");
    let mut paths: Vec<_> =
        std::fs::read_dir(cases).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    let mut found = Vec::new();
    for text in paths.iter().filter_map(|it| std::fs::read_to_string(it).ok()) {
        let files = text.split("\n-- ").filter_map(|it| it.split_once(".py --\n"));
        found.extend(files.map(|(_, code)| format!("{code}\n")));
    }
    let listed = std::env::var_os("FIXTURECHECK_SAMPLES").unwrap_or_default();
    found.extend(std::env::split_paths(&listed).filter_map(|it| std::fs::read_to_string(it).ok()));
    found
}

/// Most changes swap whole words or lines, so that the result often still parses.
fn damage(text: &str, donor: &str, random: &mut Rng) -> Vec<u8> {
    let mut text = text.to_owned();
    for _ in 0..random.usize(1..4) {
        let by_line = random.u8(..3) == 0;
        let ends = |it: char| if by_line { it == '\n' } else { !it.is_alphanumeric() && it != '_' };
        let mut pieces: Vec<&str> = text.split_inclusive(ends).collect();
        let spare: Vec<&str> = [&text, donor][random.usize(..2)].split_inclusive(ends).collect();
        let (Some(at), Some(other)) = (random.choice(0..pieces.len()), random.choice(spare)) else {
            break;
        };
        let end = &pieces[at][pieces[at].trim_end_matches(ends).len()..];
        let replacement = match random.u8(..6) {
            0 => String::new(),
            1 => pieces[at].repeat(random.usize(2..40)),
            2 => format!("{}{end}", random.choice(SPLINTERS).unwrap()),
            _ => format!("{}{end}", other.trim_end_matches(ends)),
        };
        pieces[at] = &replacement;
        text = pieces.concat();
    }
    let mut bytes = text.into_bytes();
    if let Some(at) = random.choice(0..bytes.len()).filter(|_| random.u8(..16) == 0) {
        bytes[at] = random.u8(..);
    }
    bytes
}

/// Says whether the program was read.
fn check(program: &[u8], conftest: &[u8], config: &[u8]) -> Result<bool, crate::Error> {
    let project =
        project(&[(MAIN, program), ("/p/conftest.py", conftest), ("/p/pytest.ini", config)])?;
    let selection = Selection::new(&project.settings, Choice::default())?;
    rules::check(&Suite::load(&project, selection.depth())?, &selection)?;
    Ok(project.sources.open(Path::new(MAIN)).code().is_ok())
}

#[test]
fn damaged_files_cause_no_panic() {
    let (grammar, samples) = (Grammar::read(), samples());
    let (mut runs, mut read) = (0, 0);
    for mut random in seeds(200) {
        let [sample, donor] = [(); 2].map(|()| random.choice(&samples).unwrap());
        let program = if random.bool() {
            damage(sample, donor, &mut random)
        } else {
            let code = grammar.program(&mut random).join("\n");
            [PRELUDE.as_bytes(), &damage(&code, &code, &mut random)].concat()
        };
        let config = random.choice(CONFIGS).unwrap();
        let config = if random.u8(..4) == 0 {
            damage(config, CONFIGS[0], &mut random)
        } else {
            config.into()
        };
        let outcome = std::panic::catch_unwind(|| check(&program, donor.as_bytes(), &config));
        let shown =
            || [&program, donor.as_bytes(), &config].map(String::from_utf8_lossy).join("\n----\n");
        let outcome = outcome.unwrap_or_else(|_| panic!("these files cause it:\n{}", shown()));
        runs += 1;
        read += usize::from(outcome.unwrap_or(false));
    }
    assert!(read * 10 > runs, "only {read} of {runs} programs were read");
}

#[test]
fn rows_that_hold_each_other_are_searched_in_bounded_time() {
    let program = "import pytest
rows = []
rows += [rows] * 1000
@pytest.mark.parametrize('row', rows)
def test_it(row): ...";
    assert!(check(program.as_bytes(), b"", b"").unwrap());
}
