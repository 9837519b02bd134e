//! Why tests are broken.

use super::{Finding, Findings, Level, RULES, Rule, Severity};
use crate::suite::Suite;

/// The warnings that some versions of pytest, or some filters, make errors.
static MAY_FAIL: &[&Rule] = &[
    &super::ignored_setup::RULE,
    &super::one_shot_parameters::RULE,
    &super::unstable_parameters::RULE,
    &super::wide_fixture_method::RULE,
];

/// The findings that make pytest fail, whatever is selected or suppressed.
pub fn errors(suite: &Suite) -> Vec<Finding> {
    let rules = RULES.iter().filter(|rule| rule.level == Level::Error);
    let findings = rules.chain(MAY_FAIL).flat_map(|rule| Findings::of(rule, suite));
    findings.filter(|it| it.severity == Severity::Error).collect()
}
