use rustc_hash::FxHashMap;

use super::{Findings, Level, Rule, Severity};
use crate::suite::{NodeId, Remedy, StraySetup, Suite, TestId, Warning};

pub(super) static RULE: Rule =
    Rule { name: "ignored-setup", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A `setup`, `teardown` or `setUp` that nothing calls.

pytest dropped nose's `setup` and `teardown` in 8.1, and calls `setUp` only in a
`unittest.TestCase`. A lost teardown leaves the suite green, and its state behind.

```python
class TestCache:
    def teardown(self):  # ignored-setup
        CACHE.clear()

    def test_fills(self): ...
```

Give it the name that pytest calls there, such as `teardown_method`, or make it an autouse fixture.
The rule also finds near misses such as `setupClass`, and `setup_method` outside a class. It is
silent if the file, a base class or a conftest refers to the function. pytest 8.0 refuses nose's
methods unless a filter allows them, so there it is an error.";

const NOSE: Warning = Warning {
    message: "Support for nose tests is deprecated and will be removed in a future release.",
    classes: Warning::REMOVED_IN_8,
    module: "_pytest.fixtures",
    is_error_by_default: true,
};

fn check(suite: &Suite, findings: &mut Findings) {
    if suite.stray_setups.is_empty() {
        return;
    }
    let mut tests = FxHashMap::<NodeId, Vec<TestId>>::default();
    for (id, test) in suite.tests() {
        suite.lineage(test.node).for_each(|node| tests.entry(node).or_default().push(id));
    }
    for stray in &suite.stray_setups {
        let Some(tests) = tests.get(&stray.node) else { continue };
        let StraySetup { name, place, proper_name, .. } = *stray;
        let message = match stray.is_deprecated {
            true => format!("`{name}` is a name of nose's, which pytest is dropping"),
            false => format!("nothing calls `{name}`"),
        };
        let finding = findings.add(place, &message, tests.iter().copied(), |finding| {
            finding.help = Some(match proper_name {
                Some(proper) => format!("pytest calls `{proper}` here; rename it, or remove it"),
                None => "make it an autouse fixture, or remove it".into(),
            });
            finding.remedy = proper_name.map(|to| Remedy::RenameFunction { place, to });
        });
        // It has to suit every class that inherits the function.
        let own = proper_name.map(|to| Remedy::RenameFunction { place, to });
        finding.remedy = finding.remedy.filter(|it| stray.is_renamable && Some(*it) == own);
        let fails =
            |it: &TestId| suite[*it].surely_runs() && suite.fails_on(&NOSE, Some(&suite[*it]));
        if stray.is_deprecated && tests.iter().any(fails) {
            finding.severity = Severity::Error;
        }
    }
}
