use clap::Args;

use super::Outcome;

#[derive(Args)]
pub(super) struct Explain {}

impl Explain {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        anyhow::bail!("`explain` is not available yet")
    }
}
