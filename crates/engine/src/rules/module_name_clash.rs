use super::{Findings, Level, Rule, Severity};
use crate::suite::{Clash, ImportProblem, Suite};

pub(super) static RULE: Rule =
    Rule { name: "module-name-clash", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"Test modules or conftests that pytest cannot both import.

pytest names a file after the packages around it, so two `test_orders.py` outside any package have
one name, and so do two packages called `tests`. The second fails to collect.

```python
# api/test_orders.py
def test_list(): ...

# cli/test_orders.py
def test_print(): ...  # module-name-clash
```

Rename one, add `__init__.py` files up to a common directory, or run the two apart.
`--import-mode=importlib` ends the clash outside packages. Inside them, since pytest 8.1, it
silently runs the first module's tests in place of the second's, which is a warning. The rule is
silent under `consider_namespace_packages`.";

fn check(suite: &Suite, findings: &mut Findings) {
    for fault in &suite.import_faults {
        let ImportProblem::Clash { kind, name, earlier } = fault.problem else { continue };
        let message = match kind {
            Clash::Modules => format!("another file is already imported as `{name}`"),
            Clash::Packages => format!("another package is already imported as `{name}`"),
            Clash::Replaced => format!("pytest runs another file's `{name}` in place of this one"),
        };
        findings.add(fault.place, &message, suite.tests_within(fault), |finding| {
            finding.consequence = "fail to collect";
            finding.note(earlier, "imported first");
            finding.help = Some(match name.contains('.') || kind == Clash::Packages {
                true => "rename one of the packages, or run them apart".into(),
                false => {
                    "rename one, add `__init__.py` files, or use `--import-mode=importlib`".into()
                }
            });
            if !fault.is_sure {
                finding.severity = Severity::Warning;
            }
        });
    }
}
