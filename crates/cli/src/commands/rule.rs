use std::io::{self, Write};

use clap::Args;
use fixturecheck_engine::rules::{RULES, Rule};

use super::Outcome;
use crate::output;

/// Print a rule's documentation, or list the rules
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck rule scope-mismatch")]
pub(super) struct ShowRule {
    name: Option<String>,
    /// Print the documentation of every rule, as one Markdown page
    #[arg(long, conflicts_with = "name")]
    all: bool,
}

impl ShowRule {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let rule = self.name.as_deref().map(Rule::named).transpose().map_err(anyhow::Error::msg)?;
        output::to_stdout(|out| match rule {
            Some(rule) => document(out, rule),
            None if self.all => manual(out),
            None => RULES.iter().try_for_each(|it| {
                writeln!(out, "{:24} {:15} {}", it.name, it.level.name(), it.summary())
            }),
        })?;
        Ok(Outcome::Clean)
    }
}

fn document(out: &mut dyn Write, rule: &Rule) -> io::Result<()> {
    writeln!(out, "## {}\n\nLevel: {}.\n\n{}", rule.name, rule.level.name(), rule.documentation)
}

fn manual(out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "<!-- Written by `fixturecheck rule --all`, from crates/engine/src/rules. -->\n"
    )?;
    writeln!(out, "# Rules\n\n| rule | level |\n| --- | --- |")?;
    for rule in RULES {
        writeln!(out, "| [{0}](#{0}) | {1} |", rule.name, rule.level.name())?;
    }
    RULES.iter().try_for_each(|rule| writeln!(out).and_then(|()| document(out, rule)))
}
