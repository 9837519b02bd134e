use super::{Findings, Level, Rule};
use crate::suite::{Remedy, Suite};

pub(super) static RULE: Rule =
    Rule { name: "unused-fixture", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A project fixture that no test can reach.

```python
@pytest.fixture
def pallet(): ...  # unused-fixture
```

Delete it, or move it to where its tests are. A fixture that every test overrides, or replaces by a
parameter, is unused too. When only some paths are checked, tests elsewhere still count as users, as
do doctests, skipped and ignored tests, and any computed name that could match. The rule leaves
alone what the project publishes as a plugin, overrides of a plugin's fixtures, and placeholders
that only raise.";

fn check(suite: &Suite, findings: &mut Findings) {
    for &(name, place) in &suite.unused {
        findings.add(place, &format!("no test uses the fixture `{name}`"), [], |finding| {
            finding.remedy = Some(Remedy::DeleteFixture(place));
        });
    }
}
