use super::{Findings, Level, Rule};
use crate::suite::{Link, Scope, Suite};

pub(super) static RULE: Rule =
    Rule { name: "teardown-order", level: Level::Off, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A fixture that outlives the teardown of a parametrized autouse fixture set up before it.

When the parameter changes, pytest tears down only the fixtures that request the autouse one. The
others keep what they built on the old value.

```python
@pytest.fixture(scope="module", autouse=True, params=["a", "b"])
def backend(request): ...

@pytest.fixture(scope="class")
def table(): ...  # teardown-order

def test_table(table): ...
```

Request the autouse fixture, or set the ini option `fixturecheck-stack-teardown`."#;

fn check(suite: &Suite, findings: &mut Findings) {
    if suite.project.config.flag("fixturecheck-stack-teardown") == Some(true) {
        return;
    }
    let is_wide = |link: &Link| link.scope.narrowest > Scope::Function;
    for closure in suite.closures() {
        for (first, changing) in closure.links.iter().enumerate().filter(|(_, it)| is_wide(it)) {
            let parent = suite.definition(changing.exposure);
            if !parent.is_autouse
                || parent.params.as_ref().is_none_or(|it| it.count.is_some_and(|count| count < 2))
            {
                continue;
            }
            for (index, link) in closure.links.iter().enumerate().skip(first + 1) {
                let definition = suite.definition(link.exposure);
                if !is_wide(link)
                    || link.scope.widest > changing.scope.widest
                    || !definition.is_owned
                    || closure.dependencies(index)[first]
                {
                    continue;
                }
                let [name, other] = [link, changing].map(|it| suite[it.exposure].name);
                let message = format!(
                    "`{name}` stays set up when the autouse fixture `{other}` changes its parameter"
                );
                findings.add(
                    definition.place,
                    &message,
                    closure.tests.iter().copied(),
                    |finding| {
                        finding.note(parent.place, "set up before it, and torn down before it");
                        finding.help = Some(format!("add `{other}` to the arguments of `{name}`"));
                    },
                );
            }
        }
    }
}
