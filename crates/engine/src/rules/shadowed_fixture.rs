use super::{Findings, Level, Rule};
use crate::suite::Suite;

pub(super) static RULE: Rule =
    Rule { name: "shadowed-fixture", level: Level::Off, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"An override that does not request what it hides.

That is often deliberate, and sometimes a clash of names.

```python
@pytest.fixture
def tmp_path(): ...  # shadowed-fixture
```

Rename it, or request its own name to build on the outer fixture.";

fn check(suite: &Suite, findings: &mut Findings) {
    for (id, exposure) in suite.exposures() {
        let definition = suite.definition(id);
        if !definition.is_owned || definition.code.is_none() || definition.asks_for(exposure.name) {
            continue;
        }
        let hidden = suite.overridden(id).map(|it| suite.definition(it));
        if let Some(hidden) = hidden.filter(|it| {
            it.place != definition.place && !it.body().is_some_and(|it| it.is_placeholder)
        }) {
            findings.add(
                definition.place,
                &format!("`{}` hides an outer fixture of that name", exposure.name),
                [],
                |finding| {
                    finding.note(hidden.place, "hidden");
                    finding.help = Some(format!(
                        "rename it, or request `{}` to build on the other",
                        exposure.name
                    ));
                },
            );
        }
    }
}
