use super::{Findings, Level, Rule};
use crate::suite::{Audience, Misuse, Remedy, Suite, TestId};

pub(super) static RULE: Rule =
    Rule { name: "fixture-as-value", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A fixture function used as a parameter value, or in a body that never requested it.

The code gets the function, not its value, and often passes by accident.

```python
@pytest.fixture
def empty_list(): ...

@pytest.mark.parametrize("value", [empty_list])  # fixture-as-value
def test_truthy(value): ...
```

In parameters, write `lazy_fixture(empty_list)`. In a body, add the name to the arguments."#;

fn check(suite: &Suite, findings: &mut Findings) {
    let mut add = |misuse: &Misuse, tests: &[TestId], help: String, remedy| {
        let message = format!("`{}` is the fixture function, not its value", misuse.name);
        findings.add(misuse.place, &message, tests.iter().copied(), |finding| {
            finding.note(misuse.definition, "defined as a fixture here");
            (finding.help, finding.remedy) = (Some(help), remedy);
        });
    };
    for (id, test) in suite.tests().filter(|(_, it)| !it.picks_fixtures_by_value) {
        let fixtures = suite[test.closure].parametrized.iter().map(|it| suite.definition(*it));
        let of_fixtures =
            fixtures.filter(|it| it.run_time_requests.is_empty()).flat_map(|it| &it.params);
        for misuse in test
            .parameters
            .iter()
            .map(|it| &**it)
            .chain(of_fixtures)
            .flat_map(|it| &it.fixture_values)
        {
            add(
                misuse,
                &[id],
                format!("write `lazy_fixture({})`, from `pytest_fixturecheck`", misuse.name),
                None,
            );
        }
    }
    suite.each_misuse(Audience::Running, |misuse, tests, _| {
        if !misuse.is_call {
            let remedy = Remedy::AddArgument { within: misuse.place, name: misuse.name };
            add(misuse, &tests, format!("add `{}` to the arguments", misuse.name), Some(remedy));
        }
    });
}
