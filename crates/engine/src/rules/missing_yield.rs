use super::{Finding, Findings, Level, Rule, Severity};
use crate::facts::Literal;
use crate::suite::{EarlyEnd, Site, Suite, When};

pub(super) static RULE: Rule =
    Rule { name: "missing-yield", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A generator fixture that can end without yielding.

One `yield` anywhere makes the whole function a generator. On a path without one, pytest fails the
setup with `did not yield a value`, even if that path returns a value.

```python
@pytest.fixture(params=["disk", "memory"])
def store(request):
    if request.param == "memory":
        return {}  # missing-yield
    yield open_store()

def test_store(store): ...
```

Write `yield` before the `return`, or call `pytest.skip`. It is an error if the path is always
taken, or for one of the fixture's `params`, and a warning if that depends on something else."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for closure in suite.closures_for(findings.audience()) {
        for link in &closure.links {
            let (name, definition) = (suite[link.exposure].name, suite.definition(link.exposure));
            if definition.early_ends.is_empty() {
                continue;
            }
            let message = format!("the fixture `{name}` can end without yielding");
            let sure = suite.sure_ends(link.exposure, &closure.parametrized);
            for end in sure.filter(|_| link.is_certain) {
                let site = Site::Fixture(link.exposure, end.place);
                findings.add_at(closure, site, &message, |finding, _| describe(finding, end));
            }
        }
    }
    for closure in suite.closures() {
        for link in &closure.links {
            let (name, definition) = (suite[link.exposure].name, suite.definition(link.exposure));
            let ends = &definition.early_ends;
            let is_unsure = |end: &&EarlyEnd| {
                definition.is_owned
                    && ends.iter().all(|it| it.place != end.place || it.when == When::Perhaps)
            };
            for end in ends.iter().filter(is_unsure) {
                let message = format!("the fixture `{name}` can end without yielding");
                findings.add(end.place, &message, closure.tests.iter().copied(), |finding| {
                    finding.severity = Severity::Warning;
                    describe(finding, end);
                });
            }
        }
    }
}

fn describe(finding: &mut Finding, end: &EarlyEnd) {
    let advice = match end.is_return {
        true => "`yield` before this `return`, or skip the test",
        false => "`yield` where this condition fails too, or skip the test",
    };
    let When::ForParameter(Some(parameter)) = end.when else {
        return finding.help = Some(advice.into());
    };
    let parameter = match parameter {
        Literal::None => "None".into(),
        Literal::Bool(it) => if it { "True" } else { "False" }.into(),
        Literal::Int(it) => it.to_string(),
        Literal::Str(it) => format!("{:?}", it.as_str()),
    };
    finding.help = Some(format!("the parameter `{parameter}` gets here; {advice}"));
}
