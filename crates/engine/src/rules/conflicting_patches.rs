use super::{Findings, Level, Rule};
use crate::suite::{Link, Suite, Via};
use ruff_text_size::TextRange;
use rustc_hash::FxHashMap;

pub(super) static RULE: Rule = Rule {
    name: "conflicting-patches",
    level: Level::Warning,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"Two fixtures that a test names patch the same target, so only the last counts.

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
around a `yield`. It leaves alone two
patches of the same value, and a fixture that refines an autouse, wider or outer one."#;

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
                let Some((earlier, first, replaced)) =
                    latest.insert(patch.target, (index, place, patch.replacement))
                else {
                    continue;
                };
                let text = |place, span: Option<TextRange>| {
                    Some(suite.source(place).text()[span?].to_owned())
                };
                let is_same = || {
                    text(place, patch.replacement)
                        .is_some_and(|it| text(first, replaced) == Some(it))
                };
                if first == place
                    || refines(suite, link, &closure.links[earlier])
                    || closure.dependencies(index)[earlier]
                    || is_same()
                {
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

/// A default is there to be replaced: an autouse or wider fixture, or one from further out.
fn refines(suite: &Suite, later: &Link, earlier: &Link) -> bool {
    let is_further_out = suite
        .lineage(suite[later.exposure].node)
        .skip(1)
        .any(|it| it == suite[earlier.exposure].node);
    let is_named = |it: &Link| it.via < Via::Autouse && !suite.definition(it.exposure).is_autouse;
    !is_named(earlier) || !is_named(later) || earlier.scope != later.scope || is_further_out
}
