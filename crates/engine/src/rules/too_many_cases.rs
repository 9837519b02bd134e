use super::{Findings, Level, Rule};
use crate::suite::{Factor, Suite};

pub(super) static RULE: Rule =
    Rule { name: "too-many-cases", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"One function multiplies to over 10,000 cases.

pytest builds every case before it runs one. The setting `max-cases` changes the limit.

```python
@pytest.mark.parametrize("x", range(200))
@pytest.mark.parametrize("y", range(200))
def test_grid(x, y): ...  # too-many-cases
```

Trim a factor, or draw the cases one at a time with `stream`."#;

fn check(suite: &Suite, findings: &mut Findings) {
    let limit = suite.project.settings.max_cases;
    for (id, test) in suite.tests().filter(|(_, it)| suite.least_cases(it) > limit) {
        let factors = suite.factors(test);
        let (cases, is_exact) = Factor::product(&factors);
        let shown = factors.iter().filter_map(|it| Some(format!("{} ({})", it.count?, it.label())));
        let at_least = if is_exact { "" } else { "at least " };
        let message = format!(
            "`{}` has {at_least}{cases} cases: {}",
            test.name,
            shown.collect::<Vec<_>>().join(" x ")
        );
        findings.add(test.place, &message, [id], |finding| {
            finding.help = Some(
                "trim a factor, or draw the cases with `stream`, from `pytest_fixturecheck`".into(),
            );
        });
    }
}
