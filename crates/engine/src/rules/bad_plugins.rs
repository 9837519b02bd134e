use super::{Findings, Level, Rule, Severity};
use crate::suite::{ImportProblem, Suite};

pub(super) static RULE: Rule =
    Rule { name: "bad-plugins", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"`pytest_plugins` where pytest refuses it, or with a module of the project that it cannot import.

A plugin serves every test, so only a conftest that is loaded before collection may name one: a
conftest at or above a path of the run, or in a `test*` directory right below it.

```python
# shop/checks/conftest.py
pytest_plugins = ["pytester"]  # bad-plugins

# shop/checks/test_till.py
def test_till(): ...
```

Move the list to the conftest in the rootdir, or name the directory in `testpaths`. A module of the
project is reported if neither `pytest` nor `python -m pytest` finds it; correct its name, or set
`pythonpath`. That is a warning where a conftest changes `sys.path`."#;

fn check(suite: &Suite, findings: &mut Findings) {
    for fault in &suite.import_faults {
        let (message, help) = match &fault.problem {
            ImportProblem::Clash { .. } => continue,
            ImportProblem::MisplacedPlugins => (
                "`pytest_plugins` is not allowed in a conftest that is loaded during collection"
                    .into(),
                "move it to the conftest in the rootdir".into(),
            ),
            ImportProblem::PluginOutOfReach { name, root } => (
                format!("the plugin `{name}` cannot be imported"),
                match name.starts_with('.') {
                    true => "give its full name; pytest takes no relative one".into(),
                    false => format!(
                        "it is in `{}`, which is not on `sys.path`; add that to `pythonpath`",
                        suite.project.display_path(root)
                    ),
                },
            ),
            ImportProblem::PluginAbsent { name, near } => (
                format!("the plugin `{name}` cannot be imported"),
                near.map_or("its package has no such module".into(), |it| {
                    format!("did you mean `{it}`?")
                }),
            ),
        };
        findings.add(fault.place, &message, suite.tests_within(fault), |finding| {
            finding.consequence = "fail to collect";
            finding.help = Some(help);
            if !fault.is_sure {
                finding.severity = Severity::Warning;
            }
        });
    }
}
