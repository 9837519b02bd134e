use super::{Findings, Level, Rule};
use crate::suite::{Site, Suite};

pub(super) static RULE: Rule =
    Rule { name: "missing-param", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"`request.param` is read unguarded, and some test gives no parameter.

The read raises `AttributeError` during that test's setup.

```python
@pytest.fixture
def voltage(request):
    return request.param  # missing-param

def test_circuit(voltage): ...
```

Give the fixture `params`, parametrize it with `indirect=True`, or read
`getattr(request, "param", default)`."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for closure in suite.closures_for(findings.audience()) {
        for link in closure.links.iter().filter(|it| it.is_certain && it.has_param == Some(false)) {
            let (name, definition) = (suite[link.exposure].name, suite.definition(link.exposure));
            let Some(span) = definition.body().and_then(|it| it.unguarded_param) else { continue };
            if definition.doubt.is_some() || definition.params.is_some() {
                continue;
            }
            let site = Site::Fixture(link.exposure, suite.source(definition.place).at(span));
            findings.add_at(
                closure,
                site,
                &format!("`{name}` reads `request.param`, but is given no parameter"),
                |finding, test| {
                    finding.note(test.place, format!("this test does not parametrize `{name}`"));
                    finding.help = Some(
                        "parametrize it with `indirect=True`, or give the read a default".into(),
                    );
                },
            );
        }
    }
    let audience = findings.audience();
    for (id, test) in suite
        .tests_for(audience)
        .filter(|(_, it)| audience.includes(it) && it.has_exact_signature())
    {
        if let Some(place) = test.unguarded_param {
            findings.add(place, "a test's own `request` never has a `param`", [id], |finding| {
                finding.help = Some("take the parameter as an argument".into());
            });
        }
    }
}
