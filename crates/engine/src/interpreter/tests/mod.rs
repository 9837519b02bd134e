//! The interpreter with its models, on small programs in memory.

mod against_python;
mod agreement;
mod examples;
mod grammar;
mod mutation;

use std::path::Path;

use super::{Interpreter, Module};
use crate::models::LIBRARY;
use crate::tests::project;

const MAIN: &str = "/p/test_main.py";

/// Imports `program` as a test module, with the other files beside it.
fn import<T>(
    program: &str,
    others: &[(&str, &[u8])],
    look: impl FnOnce(&mut Interpreter, &Module) -> T,
) -> T {
    let project = project(&[&[(MAIN, program.as_bytes())], others].concat()).unwrap();
    let mut python = Interpreter::new(&project, &LIBRARY);
    let module = python.import_file(project.sources.open(Path::new(MAIN)));
    assert!(module.source.code().is_ok(), "invalid syntax:\n{program}");
    look(&mut python, &module)
}
