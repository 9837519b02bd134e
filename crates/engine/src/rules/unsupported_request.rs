use super::{Findings, Level, Rule};
use crate::suite::{Fault, Site, Suite};

pub(super) static RULE: Rule =
    Rule { name: "unsupported-request", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A request in a form that pytest cannot serve.

pytest passes no fixture to an argument of a `unittest.TestCase` method, nor to a positional-only
one. It cannot set up a fixture with `params` for a test that was not parametrized for it during
collection, as with `getfixturevalue` or any `TestCase`.

```python
class Checks(unittest.TestCase):
    def test_files(self, tmp_path): ...  # unsupported-request
```

In a `TestCase`, let an autouse fixture store the value on `self`. In place of `getfixturevalue`,
use an argument or `lazy_fixture`.";

const POSITIONAL_HELP: &str = "move it after the `/`";

fn check(suite: &Suite, findings: &mut Findings) {
    let positional =
        |name| format!("pytest passes fixtures by keyword, but `{name}` is positional-only");
    let audience = findings.audience();
    for (id, test) in suite.tests_for(audience).filter(|(_, it)| audience.includes(it)) {
        for &(name, place) in &test.unfilled {
            let (message, help) = match test.is_test_case {
                true => (
                    format!("pytest passes no `{name}` to a `TestCase` method"),
                    "let an autouse fixture store it on `self`",
                ),
                false => (positional(name), POSITIONAL_HELP),
            };
            findings.add(place, &message, [id], |finding| finding.help = Some(help.into()));
        }
    }
    for closure in suite.closures_for(findings.audience()) {
        for link in closure.links.iter().filter(|it| it.is_certain) {
            for &(name, place) in &suite.definition(link.exposure).positional_only {
                let site = Site::Fixture(link.exposure, place);
                findings.add_at(closure, site, &positional(name), |finding, _| {
                    finding.help = Some(POSITIONAL_HELP.into())
                });
            }
        }
        for fault in &closure.faults {
            let Fault::Unparametrized { provider, site } = *fault else { continue };
            let message = format!(
                "`{}` has `params`, but the test is not parametrized for it",
                suite[provider].name
            );
            findings.add_at(closure, site, &message, |finding, test| {
                finding.note(suite.definition(provider).place, "defined with `params` here");
                let help = if test.is_test_case {
                    "a `TestCase` cannot be parametrized"
                } else {
                    "make it an argument of the test, so that pytest sees it during collection"
                };
                finding.help = Some(help.into());
            });
        }
    }
}
