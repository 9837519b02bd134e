use rustc_hash::FxHashSet;

use super::{Finding, Findings, Level, Rule, Severity};
use crate::suite::{Audience, Reason, Runs, Suite, Test};

pub(super) static RULE: Rule =
    Rule { name: "dormant-fault", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A test that may not run here, and would fail at setup if it did.

It is skipped, deselected or expected to fail, or lies in a file that may be ignored. So a green run
never shows the fault.

```python
@pytest.mark.skip(reason="needs a drive letter")
def test_root(tmp_pth): ...  # dormant-fault
```

Mend the fault that the message names. The rule is silent about a name that an absent plugin, or code
for another platform, could supply. Where the test may be waiting for a package, it reports a missing
name only if that is a near miss of a fixture. Such a test counts as unverified."#;

/// The rules whose errors a test can hide by not running.
static UNDERLYING: [&Rule; 9] = [
    &super::unknown_fixture::RULE,
    &super::scope_mismatch::RULE,
    &super::fixture_cycle::RULE,
    &super::fixture_called_directly::RULE,
    &super::missing_param::RULE,
    &super::bad_yield::RULE,
    &super::missing_yield::RULE,
    &super::bad_parametrize::RULE,
    &super::unsupported_request::RULE,
];

fn check(suite: &Suite, findings: &mut Findings) {
    for rule in UNDERLYING {
        let mut hidden = Findings::for_audience(rule, suite, Audience::Dormant);
        // With no environment, a missing name is never more than a warning.
        hidden.retain(|it| it.severity == Severity::Error || std::ptr::eq(rule, UNDERLYING[0]));
        if hidden.is_empty() {
            continue;
        }
        // One cause is one finding, so what a running test shows already is left out.
        let shown = Findings::of(rule, suite);
        let causes: FxHashSet<_> =
            shown.iter().flat_map(|it| &it.cause).map(|it| &it.reason).collect();
        let shown: FxHashSet<_> = shown.iter().map(|it| (it.place, &it.message)).collect();
        hidden.retain(|it| {
            !shown.contains(&(it.place, &it.message))
                && it.cause.as_ref().is_none_or(|it| !causes.contains(&it.reason))
        });
        hidden.into_iter().filter_map(|it| dormant(suite, it)).for_each(|it| findings.adopt(it));
    }
}

fn dormant(suite: &Suite, mut finding: Finding) -> Option<Finding> {
    // A test that only has an import in doubt is unverified, and not dormant.
    finding.tests.retain(|it| why_not(&suite[*it]).is_some());
    let test = &suite[*finding.tests.first()?];
    let (why, obstacle) = (why_not(test)?, test.obstacle()?);
    finding.severity = Severity::Warning;
    finding.message = format!("{}, in a test that {why}", finding.message);
    if !obstacle.place.span.is_empty() && obstacle.place != test.place {
        finding.note(obstacle.place, "which is decided here");
    }
    Some(finding)
}

fn why_not(test: &Test) -> Option<&'static str> {
    let is_sure = matches!(test.runs, Runs::No(_));
    Some(match (test.obstacle()?.reason, is_sure) {
        (Reason::MaybeSkipped, true) => "is skipped",
        (Reason::MaybeSkipped, false) => "may be skipped",
        (Reason::ExpectedToFail, true) => "is marked xfail",
        (Reason::ExpectedToFail, false) => "may be marked xfail",
        (Reason::MaybeDeselected, _) => "may be deselected",
        (Reason::MaybeNotCollected, _) => "may be ignored during collection",
        _ => return None,
    })
}
