//! The rules, one file each with its documentation. A rule asks the model; it walks no syntax.

mod bad_fixture_definition;
mod bad_parametrize;
mod bad_plugins;
mod bad_yield;
mod conflicting_patches;
mod default_hides_fixture;
mod dormant_fault;
mod duplicate_fixture;
mod errors;
mod findings;
mod fixture_as_value;
mod fixture_called_directly;
mod fixture_copied_by_import;
mod fixture_cycle;
mod fixture_not_reset;
mod ignored_setup;
mod loop_mismatch;
mod missing_param;
mod missing_yield;
mod misspelt_mark;
mod module_name_clash;
mod one_shot_parameters;
mod refusals;
mod scope_mismatch;
mod selection;
mod shadowed_fixture;
mod stale_wide_fixture;
mod suppression;
mod teardown_order;
mod too_many_cases;
mod undone_patch;
mod unhandled_async_fixture;
mod unhandled_async_test;
mod unknown_fixture;
mod unreadable_file;
mod unstable_parameters;
mod unsupported_request;
mod unused_fixture;
mod wide_fixture_method;

use rustc_hash::FxHashSet;

pub use self::errors::errors;
use self::findings::Findings;
pub use self::findings::{Finding, Severity};
pub use self::selection::{Choice, Selection};
use crate::Error;
use crate::suite::{Suite, TestId};

pub struct Rule {
    pub name: &'static str,
    pub level: Level,
    /// Markdown, whose first line is a summary.
    pub documentation: &'static str,
    check: fn(&Suite, &mut Findings),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Error,
    Warning,
    /// A warning that is given only when selected.
    Off,
}

pub static RULES: [&Rule; 34] = [
    &unknown_fixture::RULE,
    &scope_mismatch::RULE,
    &fixture_cycle::RULE,
    &fixture_called_directly::RULE,
    &missing_param::RULE,
    &bad_yield::RULE,
    &missing_yield::RULE,
    &bad_parametrize::RULE,
    &bad_fixture_definition::RULE,
    &unhandled_async_fixture::RULE,
    &unhandled_async_test::RULE,
    &fixture_not_reset::RULE,
    &unsupported_request::RULE,
    &module_name_clash::RULE,
    &bad_plugins::RULE,
    &unreadable_file::RULE,
    &dormant_fault::RULE,
    &unused_fixture::RULE,
    &duplicate_fixture::RULE,
    &fixture_as_value::RULE,
    &misspelt_mark::RULE,
    &wide_fixture_method::RULE,
    &ignored_setup::RULE,
    &undone_patch::RULE,
    &fixture_copied_by_import::RULE,
    &stale_wide_fixture::RULE,
    &default_hides_fixture::RULE,
    &loop_mismatch::RULE,
    &conflicting_patches::RULE,
    &too_many_cases::RULE,
    &one_shot_parameters::RULE,
    &unstable_parameters::RULE,
    &shadowed_fixture::RULE,
    &teardown_order::RULE,
];

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Off => "off by default",
        }
    }
}

impl Rule {
    /// The error names the nearest rule.
    pub fn named(name: &str) -> Result<&'static Self, String> {
        RULES.iter().copied().find(|rule| rule.name == name).ok_or_else(|| {
            let known: Vec<_> = RULES.iter().map(|rule| rule.name).collect();
            crate::names::unknown_word("rule", name, &known)
        })
    }

    pub fn summary(&self) -> &'static str {
        self.documentation.lines().next().unwrap_or_default()
    }
}

/// The findings of the selected rules, by path and position.
pub fn check(suite: &Suite, selection: &Selection) -> Result<Vec<Finding>, Error> {
    let mut found = Vec::new();
    for rule in RULES.iter().filter(|rule| selection.includes(rule)) {
        found.extend(Findings::of(rule, suite));
    }
    let suppressions = suppression::Suppressions::read(suite)?;
    found.retain(|it| {
        !suppressions.covers(suite, it)
            && !suite.project.settings.excludes(&suite.source(it.place).path)
    });
    found.sort_by_cached_key(|it| {
        (suite.project.paths_of(&suite.source(it.place))[0].clone(), it.place.span.start())
    });
    Ok(found)
}

/// The tests that an error keeps from passing, whatever is selected or suppressed.
pub fn broken_tests(suite: &Suite) -> FxHashSet<TestId> {
    errors(suite).into_iter().flat_map(|it| it.tests).collect()
}
