use super::Severity;
use super::{Findings, Level, Rule};
use crate::suite::FlawKind;
use crate::suite::Suite;

pub(super) static RULE: Rule =
    Rule { name: "unreadable-file", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A test file, conftest or plugin that Python could not decode or parse.

pytest fails while it collects. The tests that depend on the file are counted as unverified, and
get no follow-on findings.

```python
def test_total(cart) assert cart.total  # unreadable-file
```

A file over 16 MiB, or one that nests brackets, blocks or operators over 10,000 deep, is past the
limits of fixturecheck, not of Python. It is not checked, and gets a warning.";

fn check(suite: &Suite, findings: &mut Findings) {
    for flaw in &suite.flaws {
        let FlawKind::Unreadable(unreadable) = &flaw.kind else { continue };
        findings.add_flaw(flaw, &unreadable.problem, |finding| {
            if unreadable.is_our_limit {
                finding.severity = Severity::Warning;
                finding.help = Some(
                    "the file is not checked; list it under `exclude` to say that this is fine"
                        .into(),
                );
            }
        });
    }
}
