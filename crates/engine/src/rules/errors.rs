//! Why tests are broken.

use super::{Finding, Findings, Level, RULES, Severity};
use crate::suite::Suite;

/// The findings that make pytest fail, whatever is selected or suppressed.
pub fn errors(suite: &Suite) -> Vec<Finding> {
    let rules = RULES.iter().filter(|rule| rule.level == Level::Error);
    let findings = rules.flat_map(|rule| Findings::of(rule, suite));
    findings.filter(|it| it.severity == Severity::Error).collect()
}
