use super::{Findings, Level, Rule, Severity};
use crate::suite::Suite;

pub(super) static RULE: Rule =
    Rule { name: "fixture-not-reset", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A function-scoped fixture as an argument under Hypothesis' `@given`.

The fixture is set up once for all the examples of a test, so Hypothesis fails its health check
`function_scoped_fixture`.

```python
from hypothesis import given, strategies

@given(strategies.text())
def test_save(tmp_path, text): ...  # fixture-not-reset
```

Make the value inside the test, or widen the fixture. If sharing it is harmless, suppress the
health check in `@settings`. The rule is silent where the test's settings or any profile may do
that, and a warning where Hypothesis' plugin is not loaded.";

fn check(suite: &Suite, findings: &mut Findings) {
    for (id, test) in suite.tests() {
        let Some(check) = test.call.health_check else { continue };
        for (request, link) in suite.unreset_fixtures(test) {
            let message = format!(
                "the function-scoped fixture `{}` is not reset between examples",
                request.name
            );
            let finding = findings.add(request.place, &message, [id], |finding| {
                finding.severity = Severity::Warning;
                finding
                    .note(suite.definition(link.exposure).place, "set up once for the whole test");
                finding.help = Some(
                    "make the value in the test, or suppress `HealthCheck.function_scoped_fixture`"
                        .into(),
                );
            });
            if check.is_enforced && link.is_certain && test.surely_runs() {
                finding.severity = Severity::Error;
            }
        }
    }
}
