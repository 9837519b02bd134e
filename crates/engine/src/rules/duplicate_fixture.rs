use super::{Findings, Level, Rule};
use crate::suite::FlawKind;
use crate::suite::Suite;

pub(super) static RULE: Rule =
    Rule { name: "duplicate-fixture", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"One name defined twice in a module or class.

Only one of the two counts, for the tests above it too.

```python
@pytest.fixture
def rate(): ...

@pytest.fixture
def rate(): ...  # duplicate-fixture
```

Rename or delete one. Definitions in different branches of an `if` or `try` are no duplicates.";

fn check(suite: &Suite, findings: &mut Findings) {
    for flaw in suite.flaws.iter().filter(|it| suite.project.owns(&suite.source(it.place).path)) {
        if let FlawKind::Duplicate { name, earlier } = flaw.kind {
            findings.add(
                flaw.place,
                &format!("the fixture `{name}` is defined twice"),
                [],
                |finding| {
                    finding.note(earlier, "first defined here");
                    finding.help =
                        Some("only one of them counts; rename or delete the other".into());
                },
            );
        }
    }
}
