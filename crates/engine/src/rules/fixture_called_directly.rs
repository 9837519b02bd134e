use super::{Finding, Severity};
use super::{Findings, Level, Rule};
use crate::Name;
use crate::facts::Reach;
use crate::project::Place;
use crate::suite::FlawKind;
use crate::suite::Suite;

pub(super) static RULE: Rule = Rule {
    name: "fixture-called-directly",
    level: Level::Error,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"A call of a fixture function.

pytest fails with `Fixture "sizes" called directly`, during collection or in the test.

```python
@pytest.fixture
def sizes(): ...

def test_sizes():
    assert sizes()  # fixture-called-directly
```

Request the fixture as an argument, move the shared code into a plain function, or use
`try_fixture`. A call in a branch that may never run is a warning."#;

fn check(suite: &Suite, findings: &mut Findings) {
    let message = |name| format!("the fixture `{name}` is called directly");
    for flaw in &suite.flaws {
        if let FlawKind::FixtureCalled { name, definition } = flaw.kind {
            findings.add_flaw(flaw, &message(name), |finding| {
                finding.note(definition, "a fixture, which has no value until a test runs");
                finding.help = Some("move the code into a plain function, and call that".into());
            });
        }
    }
    suite.each_misuse(findings.audience(), |misuse, tests, is_certain| {
        if misuse.is_call {
            let finding = findings.add(misuse.place, &message(misuse.name), tests, |it| {
                advise(it, misuse.name, misuse.definition)
            });
            if is_certain && misuse.reach == Reach::Always {
                finding.severity = Severity::Error;
            }
        }
    });
}

fn advise(finding: &mut Finding, name: Name, definition: Place) {
    finding.severity = Severity::Warning;
    finding.note(definition, "defined as a fixture here");
    finding.help = Some(format!("request `{name}` as an argument, and use its value"));
}
