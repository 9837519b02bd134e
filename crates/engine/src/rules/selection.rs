//! Which rules run.

use super::{Level, RULES, Rule};
use crate::Error;
use crate::project::Settings;
use crate::suite::Depth;

/// Rule names, or `all`, from the command line or the settings.
#[derive(Clone, Copy, Default)]
pub struct Choice<'a> {
    pub select: Option<&'a [String]>,
    pub extend_select: &'a [String],
    pub ignore: &'a [String],
}

pub struct Selection(Vec<&'static str>);

impl Selection {
    /// The command line is applied after the settings, so it wins.
    pub fn new(settings: &Settings, command_line: Choice) -> Result<Self, Error> {
        let mut selection =
            Self(RULES.iter().filter(|it| it.level != Level::Off).map(|it| it.name).collect());
        let stored = Choice {
            select: settings.select.as_deref(),
            extend_select: &settings.extend_select,
            ignore: &settings.ignore,
        };
        selection.apply(stored).map_err(|problem| {
            Error::config(&settings.path, format!("[tool.fixturecheck]: {problem}"))
        })?;
        selection.apply(command_line).map_err(Error::Selection)?;
        Ok(selection)
    }

    pub fn includes(&self, rule: &Rule) -> bool {
        self.0.contains(&rule.name)
    }

    /// How much of the project the selected rules need.
    pub fn depth(&self) -> Depth {
        if self.includes(&super::unused_fixture::RULE) {
            Depth::WithUnused
        } else {
            Depth::CheckedPaths
        }
    }

    fn apply(&mut self, choice: Choice) -> Result<(), String> {
        if let Some(select) = choice.select {
            self.0 = expand(select)?;
        }
        self.0.extend(expand(choice.extend_select)?);
        let ignored = expand(choice.ignore)?;
        self.0.retain(|name| !ignored.contains(name));
        Ok(())
    }
}

fn expand(names: &[String]) -> Result<Vec<&'static str>, String> {
    let mut rules = Vec::new();
    for name in names.iter().map(|it| it.trim()) {
        if name.eq_ignore_ascii_case("all") {
            rules.extend(RULES.map(|rule| rule.name));
        } else {
            rules.push(Rule::named(name)?.name);
        }
    }
    Ok(rules)
}
