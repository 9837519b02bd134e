use super::{Finding, Severity};
use super::{Findings, Level, Rule};
use crate::suite::{ExposureId, Fault, NodeId, NodeKind, Remedy, Suite};
use crate::{Name, nearest};
use rustc_hash::FxHashMap;

pub(super) static RULE: Rule =
    Rule { name: "unknown-fixture", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"A request that nothing answers.

pytest reports `fixture 'invoce' not found` for every test that reaches it.

```python
@pytest.fixture
def invoice(): ...

def test_refund(invoce): ...  # unknown-fixture
```

Correct the name, or move the definition to a conftest above the test. List names that exist
only at run time under `known-fixtures`. Where no environment holds pytest this is a warning,
since a plugin might supply the name.";

/// How many definitions out of sight are shown.
const SHOWN: usize = 2;

/// How many names are compared for near misses in all, which bounds a run with thousands of each.
const COMPARISONS: usize = 200_000;

fn check(suite: &Suite, findings: &mut Findings) {
    let mut hints = Hints { suite, by_name: None, near: FxHashMap::default(), comparisons: 0 };
    for closure in suite.closures_for(findings.audience()) {
        for fault in &closure.faults {
            let Fault::Missing { name, site } = *fault else { continue };
            findings.add_at(
                closure,
                site,
                &format!("no fixture `{name}` is visible here"),
                |finding, test| {
                    if site.requester().is_some() {
                        finding.note(test.place, "needed by this test, which does not see it");
                    }
                    hints.add(finding, name, closure.viewpoint);
                    if suite.project.environment.pytest.is_none() {
                        finding.severity = Severity::Warning;
                    }
                },
            );
        }
    }
}

struct Hints<'a> {
    suite: &'a Suite<'a>,
    by_name: Option<FxHashMap<Name, Vec<ExposureId>>>,
    near: FxHashMap<(Name, NodeId), Option<&'static str>>,
    comparisons: usize,
}

impl Hints<'_> {
    fn add(&mut self, finding: &mut Finding, name: Name, viewpoint: NodeId) {
        let suite = self.suite;
        let by_name = self.by_name.get_or_insert_with(|| {
            let mut all = FxHashMap::<_, Vec<_>>::default();
            suite.all_exposures().for_each(|(id, it)| all.entry(it.name).or_default().push(id));
            all
        });
        let elsewhere = by_name.get(&name).map_or(&[][..], Vec::as_slice);
        for &exposure in elsewhere.iter().take(SHOWN) {
            let seen_by = suite.node_id(suite[exposure].node);
            finding.note(
                suite.definition(exposure).place,
                format!("defined here, visible only to {seen_by}"),
            );
        }
        if let Some(place) = suite.unexposed.get(&name).filter(|_| elsewhere.is_empty()) {
            finding.note(*place, "defined here, in a module that is no conftest or plugin");
            finding.help =
                Some("import it into a conftest, or name its module in `pytest_plugins`".into());
            return;
        }
        let near = self.near.entry((name, viewpoint));
        let near = near.or_insert_with(|| {
            let candidates =
                (self.comparisons < COMPARISONS).then(|| suite.visible_names(viewpoint))?;
            nearest(&name, candidates.inspect(|_| self.comparisons += 1).map(|it| it.as_str()))
        });
        finding.remedy =
            near.map(|it| Remedy::RespellRequest { place: finding.place, to: it.into() });
        finding.help = match (elsewhere.first(), *near) {
            (Some(&exposure), None) => {
                Some(format!("move it to {}", shared_home(suite, exposure, viewpoint, finding)))
            }
            (_, Some(near)) => Some(format!("did you mean `{near}`?")),
            (None, None) => renamed(suite, name, viewpoint)
                .map(|it| format!("`name=` calls that fixture `{it}`")),
        };
    }
}

/// The nearest place that serves both the definition's tests and the failing one.
fn shared_home(
    suite: &Suite,
    exposure: ExposureId,
    viewpoint: NodeId,
    finding: &Finding,
) -> String {
    let node = finding.tests.first().map_or(viewpoint, |test| suite[*test].node);
    let [defined, needed] = [suite[exposure].node, node].map(|it| suite.source(suite[it].place));
    if defined.id == needed.id && suite[suite[exposure].node].kind != NodeKind::Directory {
        return "the top level of the module".into();
    }
    let shared = defined
        .path
        .ancestors()
        .skip(1)
        .find(|it| needed.path.starts_with(it))
        .unwrap_or(&defined.path);
    suite.project.display_path(&shared.join("conftest.py"))
}

/// The name of a visible fixture whose function is called `name`.
fn renamed(suite: &Suite, name: Name, viewpoint: NodeId) -> Option<Name> {
    let renamed = suite
        .renamed_fixtures(name)
        .filter(|it| suite.lineage(viewpoint).any(|node| node == suite[*it].node));
    renamed.map(|it| suite[it].name).next()
}
