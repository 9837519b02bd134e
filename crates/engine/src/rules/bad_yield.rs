use super::{Findings, Level, Rule};
use crate::suite::{Site, Suite};

pub(super) static RULE: Rule =
    Rule { name: "bad-yield", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A second `yield` that follows the first.

pytest fails the teardown with `fixture function has more than one 'yield'`.

```python
@pytest.fixture
def storage():
    if IN_MEMORY:
        yield {}
    yield []  # bad-yield

def test_storage(storage): ...
```

End the first branch with `return`. For several values, use `params`.";

fn check(suite: &Suite, findings: &mut Findings) {
    for closure in suite.closures_for(findings.audience()) {
        for link in closure.links.iter().filter(|it| it.is_certain) {
            let definition = suite.definition(link.exposure);
            let Some(spans) =
                definition.body().and_then(|it| it.double_yield).filter(|_| !definition.is_wrapped)
            else {
                continue;
            };
            let [first, second] = spans.map(|span| suite.source(definition.place).at(span));
            let message =
                format!("the fixture `{}` yields a second time", suite[link.exposure].name);
            findings.add_at(
                closure,
                Site::Fixture(link.exposure, second),
                &message,
                |finding, _| {
                    finding.consequence = "fail at teardown";
                    finding.help =
                        Some("a fixture yields once; use `params` for several values".into());
                    if first != second {
                        finding.note(first, "after it has yielded here");
                        finding.help =
                            Some("`return` after the first `yield`, or remove one".into());
                    }
                },
            );
        }
    }
}
