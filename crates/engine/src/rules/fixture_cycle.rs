use super::findings::{Absent, may_be_a_plugins};
use super::{Findings, Level, Rule, Severity};
use crate::suite::{Fault, Site, Suite};
use rustc_hash::FxHashSet;

pub(super) static RULE: Rule =
    Rule { name: "fixture-cycle", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"Fixtures that need each other.

pytest reports `recursive dependency involving fixture`. Each edge of the cycle is a finding.

```python
@pytest.fixture
def price(discount): ...  # fixture-cycle

@pytest.fixture
def discount(price): ...  # fixture-cycle

def test_price(price): ...
```

Move what both need into a third fixture. A fixture may ask for its own name only where it
overrides one from an outer module, directory or plugin; an imported or inherited fixture of that
name is replaced, not overridden.";

/// A longer ring is abridged.
const SHOWN: usize = 8;

fn check(suite: &Suite, findings: &mut Findings) {
    let absent = Absent::new(suite.project);
    for closure in suite.closures_for(findings.audience()) {
        for fault in &closure.faults {
            let Fault::Cycle(edges) = fault else { continue };
            let name_at = |index: usize| suite[edges[index % edges.len()].0].name.as_str();
            for (index, &(exposure, place)) in edges.iter().enumerate() {
                let (name, next) = (name_at(index), name_at(index + 1));
                let message = match edges.len() {
                    1 => format!(
                        "`{name}` asks for itself, and overrides no outer fixture of that name"
                    ),
                    _ => format!("`{name}` asks for `{next}`, which needs `{name}`"),
                };
                findings.add_at(closure, Site::Fixture(exposure, place), &message, |finding, _| {
                    let mut ring: Vec<_> =
                        (index..index + edges.len().min(SHOWN)).map(name_at).collect();
                    ring.extend((edges.len() > SHOWN).then_some("..."));
                    finding.help = (edges.len() > 1)
                        .then(|| format!("break the cycle {} -> {name}", ring.join(" -> ")));
                    // A plugin's fixture under one of the names would answer the last request.
                    let may_end =
                        || edges.len() == 1 || ring.iter().any(|it| may_be_a_plugins(suite, it));
                    if !suite.project.has_environment() && may_end() {
                        finding.severity = Severity::Warning;
                        finding.depends_on_environment = true;
                    }
                    let name = suite[exposure].name;
                    let supplier = || {
                        absent
                            .declared_supplier(suite, name)
                            .or_else(|| absent.likely_supplier(name, &FxHashSet::default()))
                    };
                    if let Some(verdict) = (edges.len() == 1).then(supplier).flatten() {
                        verdict.explain(finding, name);
                    }
                });
            }
        }
    }
}
