use super::{Findings, Level, Rule};
use crate::suite::{Fault, Site, Suite};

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
                });
            }
        }
    }
}
