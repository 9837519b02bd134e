//! The `fixturecheck` command.

mod atomic;
mod baseline;
mod commands;
mod output;

use std::process::ExitCode;

use fixturecheck_engine::STACK_SIZE;

use crate::commands::{Cli, Outcome};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const COULD_NOT_RUN: u8 = 2;

fn main() -> ExitCode {
    let cli = Cli::from_arguments();
    std::panic::set_hook(Box::new(|panic| {
        output::complain(&format!("internal error, which is a bug in fixturecheck: {panic}"));
        std::process::exit(COULD_NOT_RUN.into());
    }));
    match on_deep_stacks(move || cli.run()) {
        Ok(Outcome::Clean) => ExitCode::SUCCESS,
        Ok(Outcome::Faulty) => ExitCode::FAILURE,
        Err(error) => {
            output::complain(&format!("{error:#}"));
            ExitCode::from(COULD_NOT_RUN)
        }
    }
}

fn on_deep_stacks(
    run: impl FnOnce() -> anyhow::Result<Outcome> + Send + 'static,
) -> anyhow::Result<Outcome> {
    // Inside the pool, the command parses files too whenever it would otherwise wait for one.
    rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build()?.install(run)
}
