use super::{Findings, Level, Rule};
use crate::suite::Suite;

pub(super) static RULE: Rule = Rule {
    name: "fixture-copied-by-import",
    level: Level::Warning,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"A session fixture that is set up again because another module imports it.

An import registers the fixture anew, with a cache of its own. A server starts twice, and the tests
of two modules do not share what they seem to share.

```python
# conftest.py
@pytest.fixture(scope="session", autouse=True)
def server():
    yield start_server()

# test_a.py
def test_a(): ...

# test_b.py
from conftest import server  # fixture-copied-by-import

def test_b(): ...
```

Remove the import, and define or import the fixture in one conftest above all its users. The rule
also covers package scope within one directory. It is silent on a fixture that calls nothing, and
on a copy that is built from other fixtures than the first."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for copy in suite.copies() {
        let (name, definition) = (suite[copy.exposure].name, suite.definition(copy.exposure));
        let message = format!(
            "this import sets the {}-scoped fixture `{name}` up once more",
            definition.scope.narrowest.name()
        );
        findings.add(copy.import, &message, copy.tests, |finding| {
            finding.note(copy.first, "another instance comes from here");
            let is_visible =
                suite.providers(suite[copy.exposure].node, name).into_iter().any(|it| {
                    it != copy.exposure && suite[it].definition == suite[copy.exposure].definition
                });
            finding.help = Some(match is_visible {
                true => "remove the import; the fixture is visible here without it".into(),
                false => "import it in one conftest above all its users, and nowhere else".into(),
            });
        });
    }
}
