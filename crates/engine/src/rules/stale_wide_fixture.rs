use super::{Findings, Level, Rule};
use crate::suite::Suite;

pub(super) static RULE: Rule =
    Rule { name: "stale-wide-fixture", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"An override that a wide fixture, cached before or after, will not follow.

pytest builds a wide fixture once, from what its first test sees. Later tests get that value even
where they see another definition of what it requests, so the result depends on their order.

```python
@pytest.fixture(scope="module")
def voltage():
    return 230

@pytest.fixture(scope="module")
def socket(voltage): ...

def test_europe(socket): ...

class TestAmerica:
    @pytest.fixture(scope="module")
    @staticmethod
    def voltage():  # stale-wide-fixture
        return 120

    def test_america(self, socket): ...
```

Override the wide fixture as well, narrow its scope, or parametrize what it requests. The rule is
silent where a parameter makes pytest build the fixture again."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for stale in suite.stale_values() {
        let [wide, built_on, wanted] = [stale.wide, stale.built_on, stale.wanted];
        let (name, definition) = (suite[wide].name, suite.definition(wide));
        let leaks = suite.lineage(suite[built_on].node).skip(1).any(|it| it == suite[wanted].node);
        let [cause, other] = if leaks { [built_on, wanted] } else { [wanted, built_on] };
        if !suite.definition(cause).is_owned {
            continue;
        }
        let (scope, overriding) = (definition.scope.narrowest.name(), suite[cause].name);
        let message = format!(
            "the {scope}-scoped fixture `{name}` does not follow the override of `{overriding}`"
        );
        findings.add(suite.definition(cause).place, &message, stale.tests, |finding| {
            finding.note(definition.place, "built once, from what its first test sees");
            let (first, other) = (&suite[stale.first_test], suite.definition(other));
            finding.note(first.place, "its first test");
            finding.note(
                other.place,
                if leaks { "later tests expect it to use this" } else { "it is built from this" },
            );
            finding.help = Some(format!("override `{name}` here too, or narrow its scope"));
        });
    }
}
