use super::{Findings, Level, Rule};
use crate::suite::{Defaulted, NodeId, Suite, TestId};

pub(super) static RULE: Rule = Rule {
    name: "default-hides-fixture",
    level: Level::Warning,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r"An argument with a default that has a visible fixture's name.

pytest requests only the arguments that have no default, so the function gets the default and the
fixture is not set up for it.

```python
@pytest.fixture
def refresh():
    return True

def test_golden(refresh=False): ...  # default-hides-fixture
```

Remove the default, or rename the argument. A plugin's fixture counts only if the default is
`None`. The rule is silent on a test that its file calls as a function.";

fn check(suite: &Suite, findings: &mut Findings) {
    for (id, test) in suite.tests() {
        for argument in &test.call.defaulted {
            // pytest refuses that, and `bad-parametrize` says so.
            if !test.parameters.iter().any(|it| it.supplies(argument.name))
                && suite.hidden_by(argument, test.node).is_some()
                && !suite.is_called_by_name(test)
            {
                report(suite, findings, argument, test.node, &[id]);
            }
        }
    }
    for closure in suite.closures() {
        for link in &closure.links {
            let definition = suite.definition(link.exposure);
            for argument in definition.defaulted.iter().filter(|_| definition.is_owned) {
                let could_be_requested = |it| {
                    it != link.exposure && suite.definition(it).scope.widest >= link.scope.narrowest
                };
                if suite.hidden_by(argument, closure.viewpoint).is_some_and(could_be_requested) {
                    report(suite, findings, argument, closure.viewpoint, &closure.tests);
                }
            }
        }
    }
}

fn report(
    suite: &Suite,
    findings: &mut Findings,
    argument: &Defaulted,
    node: NodeId,
    tests: &[TestId],
) {
    let message = format!("`{}` has a default, so it does not get the fixture", argument.name);
    findings.add(argument.place, &message, tests.iter().copied(), |finding| {
        if let Some(hidden) = suite.hidden_by(argument, node) {
            finding.note(suite.definition(hidden).place, "the fixture");
        }
        finding.help = Some("remove the default, or rename the argument".into());
    });
}
