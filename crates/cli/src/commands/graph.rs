use clap::Args;

use super::Outcome;

#[derive(Args)]
pub(super) struct Graph {}

impl Graph {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        anyhow::bail!("`graph` is not available yet")
    }
}
