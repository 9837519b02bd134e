use super::Severity;
use super::{Findings, Level, Rule};
use crate::suite::FlawKind;
use crate::suite::{Fault, Scope, Suite};
use crate::{Name, nearest};

pub(super) static RULE: Rule = Rule {
    name: "bad-fixture-definition",
    level: Level::Error,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"A fixture that pytest refuses to define.

An invalid scope or option, the name `request`, a second fixture decorator, a decorated class and
a mark on a fixture each fail as the file is collected.

```python
@pytest.mark.usefixtures("database")  # bad-fixture-definition
@pytest.fixture
def user(): ...
```

Before pytest 9.0 a mark on a fixture is ignored, so there it is a warning. So is `@classmethod` above
the fixture decorator, which from pytest 9.2 silently leaves no fixture."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for flaw in &suite.flaws {
        let (message, help): (String, String) = match flaw.kind {
            FlawKind::DecoratedTwice => {
                ("the fixture decorator is applied twice".into(), "keep one of the two".into())
            }
            FlawKind::ClassAsFixture => {
                ("a class cannot be a fixture".into(), "return it from a fixture function".into())
            }
            // A request for it is a finding of its own.
            FlawKind::HiddenByClassmethod(name) if !is_missing(suite, name) => (
                format!("`@classmethod` hides the fixture `{name}` from pytest"),
                "put it beneath the fixture decorator".into(),
            ),
            FlawKind::NamedRequest => (
                "the name `request` is reserved".into(),
                "rename the fixture, or pass `name=`".into(),
            ),
            FlawKind::MarkOnFixture => (
                "a mark cannot be applied to a fixture".into(),
                "mark the tests; in place of `usefixtures`, add an argument".into(),
            ),
            FlawKind::BadOption(ref problem) => (
                problem.clone(),
                "the options are `scope=`, `params=`, `autouse=`, `ids=` and `name=`".into(),
            ),
            FlawKind::InvalidScope(scope) => {
                let scopes = Scope::ALL.map(Scope::name);
                let near = nearest(&scope, scopes).map(|it| format!("did you mean `{it}`?"));
                (
                    format!("`{scope}` is no scope"),
                    near.unwrap_or_else(|| format!("use one of {}", scopes.join(", "))),
                )
            }
            _ => continue,
        };
        findings.add_flaw(flaw, &message, |finding| {
            finding.help = Some(help);
            let is_hidden = matches!(flaw.kind, FlawKind::HiddenByClassmethod(_));
            if is_hidden
                || (matches!(flaw.kind, FlawKind::MarkOnFixture)
                    && !suite.project.fails_on_deprecations())
            {
                finding.severity = Severity::Warning;
            }
        });
    }
}

fn is_missing(suite: &Suite, name: Name) -> bool {
    let mut faults = suite.closures().flat_map(|it| &it.faults);
    faults.any(|it| matches!(it, Fault::Missing { name: missing, .. } if *missing == name))
}
