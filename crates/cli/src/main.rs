//! The `fixturecheck` command.

mod atomic;
mod baseline;
mod commands;
mod output;

use std::process::ExitCode;

use fixturecheck_engine::workspace::Threads;

use crate::commands::{Cli, Outcome};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const COULD_NOT_RUN: u8 = 2;

fn main() -> ExitCode {
    let cli = Cli::from_arguments();
    // The panic itself comes back as an error, which lacks only its place.
    std::panic::set_hook(Box::new(|panic| {
        panic.location().iter().for_each(|it| output::warn(&format!("a check broke off at {it}")));
    }));
    let outcome = Threads::new().and_then(|threads| threads.run(move || cli.run()));
    match outcome.map_err(Into::into).flatten() {
        Ok(Outcome::Clean) => ExitCode::SUCCESS,
        Ok(Outcome::Faulty) => ExitCode::FAILURE,
        Ok(Outcome::Incomplete) => ExitCode::from(COULD_NOT_RUN),
        Err(error) => {
            output::complain(&format!("{error:#}"));
            ExitCode::from(COULD_NOT_RUN)
        }
    }
}
