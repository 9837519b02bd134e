//! Findings in many places that have one cause outside the code, such as an absent plugin.
//!
//! They stay apart until they are shown, so that a comment or a baseline can speak of each.

use rustc_hash::FxHashMap;

use super::{Finding, Severity};
use crate::Name;
use crate::rules::Rule;
use crate::suite::TestId;

/// How many names a message lists.
const LISTED: usize = 3;

#[derive(Clone)]
pub(in crate::rules) struct Cause {
    /// Findings with the same rule and reason are one. An empty reason leaves the message as it
    /// is, and joins only those with the same name.
    pub(in crate::rules) rule: &'static Rule,
    pub(in crate::rules) reason: String,
    /// The message's start, which ends in a noun for `name`.
    pub(in crate::rules) lead: &'static str,
    pub(in crate::rules) name: Name,
}

impl Finding {
    /// Makes one finding of those that share a cause, in the place of the first. `join` is told
    /// of each that is dropped.
    pub fn by_cause<T>(
        all: Vec<T>,
        finding: impl Fn(&mut T) -> &mut Self,
        join: impl Fn(&mut T, &T),
    ) -> Vec<T> {
        let mut kept: Vec<T> = Vec::new();
        let mut groups = FxHashMap::<_, (usize, &str, Vec<Name>)>::default();
        for mut item in all {
            let Some(Cause { rule, reason, lead, name }) = finding(&mut item).cause.take() else {
                kept.push(item);
                continue;
            };
            let (index, _, names) = groups
                .entry((rule.name, reason.is_empty().then_some(name), reason))
                .or_insert((kept.len(), lead, Vec::new()));
            names.extend((!names.contains(&name)).then_some(name));
            match kept.get_mut(*index) {
                Some(first) => {
                    join(first, &item);
                    finding(first).absorb(finding(&mut item));
                }
                None => {
                    finding(&mut item).rule = rule;
                    kept.push(item);
                }
            }
        }
        for ((.., reason), (index, lead, names)) in groups {
            let finding = finding(&mut kept[index]);
            if !reason.is_empty() {
                finding.message = format!("{lead}{}: {reason}", listed(&names));
            }
            finding.tests.sort_unstable();
            finding.tests.dedup();
        }
        kept
    }

    /// Keeps its tests apart from those of the projects before it, which have `count` in all.
    pub fn number_tests_from(&mut self, count: usize) {
        self.tests.iter_mut().for_each(|it| *it = TestId::at(it.index() + count));
    }

    fn absorb(&mut self, other: &mut Self) {
        self.tests.append(&mut other.tests);
        if other.severity == Severity::Error {
            self.severity = Severity::Error;
        }
    }
}

fn listed(names: &[Name]) -> String {
    let mut quoted: Vec<_> = names.iter().map(|it| format!("`{it}`")).collect();
    if names.len() > LISTED + 1 {
        quoted.splice(LISTED.., [format!("{} more", names.len() - LISTED)]);
    }
    match &quoted[..] {
        [most @ .., last] if !most.is_empty() => format!("s {} and {last}", most.join(", ")),
        _ => format!(" {}", quoted.concat()),
    }
}
