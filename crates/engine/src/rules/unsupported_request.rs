use super::{Finding, Findings, Level, Rule, Severity};
use crate::suite::{Barrier, Fault, Site, Suite, Unfilled};

pub(super) static RULE: Rule =
    Rule { name: "unsupported-request", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A request in a form that pytest cannot serve.

pytest passes no fixture to an argument of a `unittest.TestCase` method or of a setup function
such as `setup_method`, nor to one that is positional-only or hidden by a wrapper without
`functools.wraps`. It cannot set up a fixture with `params` for a test that was not parametrized for
it during collection, as with `getfixturevalue` or any `TestCase`.

```python
class Checks(unittest.TestCase):
    def test_files(self, tmp_path): ...  # unsupported-request
```

In a `TestCase`, let an autouse fixture store the value on `self`. In place of `getfixturevalue`,
use an argument or `lazy_fixture`.";

fn check(suite: &Suite, findings: &mut Findings) {
    let audience = findings.audience();
    for (id, test) in suite.tests_for(audience).filter(|(_, it)| audience.includes(it)) {
        for unfilled in &test.unfilled {
            let is_subject = matches!(unfilled.barrier, Barrier::SetupSubject(_));
            let is_usual =
                ["method", "function", "func", "module", "cls"].contains(&unfilled.name.as_str());
            if !is_subject
                || (!is_usual && !suite.chain(test.node, unfilled.name).exposures.is_empty())
            {
                findings.add(unfilled.place, &message(unfilled), [id], |it| advise(it, unfilled));
            }
        }
    }
    for closure in suite.closures_for(audience) {
        for link in closure.links.iter().filter(|it| it.is_certain) {
            for unfilled in &suite.definition(link.exposure).unfilled {
                let site = Site::Fixture(link.exposure, unfilled.place);
                findings.add_at(closure, site, &message(unfilled), |it, _| advise(it, unfilled));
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

fn message(Unfilled { name, barrier, .. }: &Unfilled) -> String {
    match barrier {
        Barrier::PositionalOnly => {
            format!("pytest passes fixtures by keyword, but `{name}` is positional-only")
        }
        Barrier::TestCase => format!("pytest passes no `{name}` to a `TestCase` method"),
        Barrier::Wrapper(_) => {
            format!("a decorator hides the argument `{name}` from pytest, and passes none")
        }
        Barrier::Setup(function) => format!("pytest passes no `{name}` to `{function}`"),
        Barrier::SetupSubject(function) => {
            format!("`{function}` is passed what it sets up, and not the fixture `{name}`")
        }
    }
}

fn advise(finding: &mut Finding, unfilled: &Unfilled) {
    let help = match unfilled.barrier {
        Barrier::PositionalOnly => "move it after the `/`",
        Barrier::TestCase => "let an autouse fixture store it on `self`",
        Barrier::Wrapper(wrapper) => {
            finding.note(wrapper, "pytest sees this signature");
            "put `functools.wraps` on the wrapper"
        }
        Barrier::Setup(_) | Barrier::SetupSubject(_) => "make the function an autouse fixture",
    };
    finding.help = Some(help.into());
    // It fails only if the wrong object is put to use.
    if matches!(unfilled.barrier, Barrier::SetupSubject(_)) {
        finding.severity = Severity::Warning;
    }
}
