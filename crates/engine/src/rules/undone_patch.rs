use super::{Findings, Level, Rule};
use crate::facts::UndonePatch;
use crate::suite::Suite;

pub(super) static RULE: Rule =
    Rule { name: "undone-patch", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A fixture whose patch has ended before the test starts.

`return` leaves the `with` block, so the test gets a mock that nothing calls, and runs the real code.

```python
from unittest import mock

@pytest.fixture
def send():
    with mock.patch("shop.mail.send") as fake:
        return fake  # undone-patch

def test_silent(send):
    send.assert_not_called()
```

Use `yield` inside the `with` block. `@patch` on a fixture ends as soon: a generator's body then
never runs, and the test gets the generator. The rule also knows `MonkeyPatch.context`, freezegun,
time-machine, responses, respx, requests-mock and moto. It is silent where the block calls other
code, which the patch may be for."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for closure in suite.closures() {
        for link in &closure.links {
            let (name, definition) = (suite[link.exposure].name, suite.definition(link.exposure));
            let undone = definition.conduct().and_then(|it| it.undone_patch);
            let Some(undone) = undone.filter(|_| definition.is_owned) else { continue };
            let (source, tests) = (suite.source(definition.place), closure.tests.iter().copied());
            match undone {
                UndonePatch::Returned { patch, exit } => {
                    let message = format!("the fixture `{name}` undoes its patch as it returns");
                    findings.add(source.at(exit), &message, tests, |finding| {
                        finding.note(source.at(patch), "ends before the test starts");
                        finding.help = Some("`yield` inside a `with` block instead".into());
                    })
                }
                UndonePatch::AroundGenerator(patch) => {
                    let message =
                        format!("`@patch` keeps the body of the fixture `{name}` from running");
                    findings.add(source.at(patch), &message, tests, |finding| {
                        finding.help = Some("patch in a `with` block around the `yield`".into());
                    })
                }
            };
        }
    }
}
