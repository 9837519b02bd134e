use super::{Findings, Level, Rule};
use crate::nearest;
use crate::suite::{Remedy, Suite};

pub(super) static RULE: Rule =
    Rule { name: "misspelt-mark", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A near miss of `usefixtures`.

pytest takes it for a custom mark, and sets nothing up.

```python
@pytest.mark.usefixture("database")  # misspelt-mark
def test_rows(): ...
```

A mark that the project registers under `markers` is left alone."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for (id, test) in suite.tests() {
        for &(mark, place) in &test.custom_marks {
            if nearest(&mark, ["usefixtures"]).is_some()
                && mark != "fixtures"
                && !suite.registered_marks.contains(&mark)
            {
                findings.add(
                    place,
                    &format!("pytest ignores the mark `{mark}`"),
                    [id],
                    |finding| {
                        finding.help = Some("did you mean `usefixtures`?".into());
                        finding.remedy = Some(Remedy::RespellMark {
                            place,
                            from: mark,
                            to: "usefixtures".into(),
                        });
                    },
                );
            }
        }
    }
}
