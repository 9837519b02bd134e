use super::{Findings, Level, Rule};
use crate::suite::Suite;
use rustc_hash::FxHashMap;

pub(super) static RULE: Rule = Rule {
    name: "conflicting-patches",
    level: Level::Warning,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"Two unrelated fixtures in one closure patch the same target, so only the last counts.

```python
@pytest.fixture
def paid(monkeypatch):
    monkeypatch.setattr("shop.plan", "paid")

@pytest.fixture
def trial(monkeypatch):
    monkeypatch.setattr("shop.plan", "trial")  # conflicting-patches

def test_plans(paid, trial): ...
```

Use one of them per case, as with `lazy_fixture`. If the later one is meant to win, let it request
the earlier. The rule reads `monkeypatch.setattr` and `setenv`, `mocker.patch`, and `mock.patch`
around a `yield`."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for closure in suite.closures() {
        let mut latest = FxHashMap::default();
        for (index, link) in closure.links.iter().enumerate().filter(|(_, it)| it.is_certain) {
            let definition = suite.definition(link.exposure);
            for patch in definition
                .body()
                .into_iter()
                .flat_map(|it| &it.patches)
                .filter(|_| definition.is_owned)
            {
                let place = suite.source(definition.place).at(patch.span);
                let Some((earlier, first)) = latest.insert(patch.target, (index, place)) else {
                    continue;
                };
                if first == place || closure.dependencies(index)[earlier] {
                    continue;
                }
                let [loser, winner] =
                    [earlier, index].map(|it| suite[closure.links[it].exposure].name);
                let message = format!(
                    "`{winner}` patches `{}`, which undoes the patch of `{loser}`",
                    patch.target
                );
                findings.add(place, &message, closure.tests.iter().copied(), |finding| {
                    finding.note(first, "patched first here");
                    closure
                        .tests
                        .first()
                        .iter()
                        .for_each(|test| finding.note(suite[**test].place, "this test has both"));
                    finding.help = Some(format!(
                        "drop one, or let `{winner}` request `{loser}` if it is meant to win"
                    ));
                });
            }
        }
    }
}
