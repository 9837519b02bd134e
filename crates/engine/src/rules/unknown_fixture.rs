use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::findings::{Absent, Verdict, is_installed};
use super::{Finding, Findings, Level, Rule};
use crate::project::catalogue;
use crate::project::{FileId, Place, Version};
use crate::suite::{ExposureId, Fault, NodeId, NodeKind, Remedy, Site, Suite, Test, Via};
use crate::{Name, nearest};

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
only at run time under `known-fixtures`. A well-known plugin that is not installed gives one
finding, however many requests it leaves unanswered. Where no environment holds pytest this is a
warning, since a plugin might supply the name.";

/// How many definitions out of sight are shown.
const SHOWN: usize = 2;

/// How many names are compared for near misses in all, which bounds a run with thousands of each.
const COMPARISONS: usize = 200_000;

/// With no environment, more missing names than this are the fixtures of one unseen plugin.
const APART: usize = 8;

/// With no environment, a near miss in more places than this is taken for a plugin's fixture.
const TYPOS: usize = 4;

fn check(suite: &Suite, findings: &mut Findings) {
    let mut hints = Hints::new(suite);
    for closure in suite.closures_for(findings.audience()) {
        for fault in &closure.faults {
            let Fault::Missing { name, site } = *fault else { continue };
            let message = format!("no fixture `{name}` is visible here");
            findings.add_at(closure, site, &message, |finding, test| {
                if site.requester().is_some() {
                    finding.note(test.place, "needed by this test, which does not see it");
                }
                finding.subject = Some(name);
                hints.add(finding, name, site, test);
            });
        }
    }
}

struct Hints<'a> {
    suite: &'a Suite<'a>,
    absent: Absent<'a>,
    missing: OnceCell<FxHashSet<Name>>,
    by_name: OnceCell<FxHashMap<Name, Vec<ExposureId>>>,
    near: FxHashMap<(Name, NodeId), Option<&'static str>>,
    places: OnceCell<FxHashMap<Name, FxHashSet<Place>>>,
    called: FxHashMap<FileId, FxHashSet<Name>>,
    comparisons: usize,
}

impl<'a> Hints<'a> {
    fn new(suite: &'a Suite<'a>) -> Self {
        let (missing, by_name, near, places, called) = Default::default();
        Self {
            suite,
            absent: Absent::new(suite.project),
            missing,
            by_name,
            near,
            places,
            called,
            comparisons: 0,
        }
    }

    /// The surest explanation is tried first.
    fn add(&mut self, finding: &mut Finding, name: Name, site: Site, test: &Test) {
        let suite = self.suite;
        if let Some(verdict) = self.absent.declared_supplier(suite, name) {
            return verdict.explain(finding, name);
        }
        if let Some(help) = stray_receiver(name) {
            finding.help = Some(help);
            return;
        }
        let viewpoint = suite[test.closure].viewpoint;
        let is_in_plugin = is_installed(suite, finding.place);
        let near = self.near(name, viewpoint).filter(|_| !is_in_plugin);
        let respelling = near.map(|it| format!("did you mean `{it}`?"));
        let remedy = near.map(|it| Remedy::RespellRequest { place: finding.place, to: it.into() });
        let missing = self.missing.get_or_init(|| missing_names(suite));
        let outside = removed(suite, name).or_else(|| self.absent.likely_supplier(name, missing));
        // Where the project only wraps a plugin's fixture, moving the wrapper would not help.
        let is_own = |it: &ExposureId| !suite.definition(*it).asks_for(name);
        let is_defined =
            suite.unexposed.contains_key(&name) || self.definitions(name).iter().any(is_own);
        if let Some(verdict) = outside.filter(|_| !is_defined) {
            return verdict.explain(finding, name);
        }
        if let Some(help) = self.out_of_sight(finding, name, test) {
            // Beside a name that the project lacks, its own definition is likely an override.
            if !suite.project.has_environment() && self.lacks_a_foreign_name(test) {
                return self.unseen().explain(finding, name);
            }
            if suite.unexposed.contains_key(&name) {
                finding.help = Some(help);
            } else {
                (finding.help, finding.remedy) = (respelling.or(Some(help)), remedy);
            }
            return;
        }

        finding.depends_on_environment = true;
        if !suite.project.has_environment() && near.is_some() && self.is_widespread(name) {
            return self.unseen().explain(finding, name);
        }
        let helper = self.helper_named_like_a_test(site, test);
        finding.remedy = remedy.filter(|_| helper.is_none());
        finding.help = helper.or(respelling).or_else(|| {
            let renamed = renamed(suite, name, viewpoint);
            renamed.map(|it| format!("`name=` calls that fixture `{it}`"))
        });
        if finding.help.is_none() && is_in_plugin {
            finding.help = Some(format!(
                "define `{name}` in a conftest; the plugin expects it of the project"
            ));
        } else if finding.help.is_none() && !suite.project.has_environment() {
            self.unseen().explain(finding, name);
        }
    }

    /// A test that the collecting module calls is a helper, and its arguments are no requests.
    fn helper_named_like_a_test(&mut self, site: Site, test: &Test) -> Option<String> {
        matches!(site, Site::Test(index) if test.requests[index].via == Via::Argument)
            .then_some(())?;
        let (source, name) = (self.suite.source(self.suite[test.node].place), test.name);
        let called = self.called.entry(source.id).or_insert_with(|| called_names(source.text()));
        called.contains(&name).then(|| {
            format!("`{name}` is called like a helper, but pytest collects it for its name; rename it, or set `{name}.__test__ = False`")
        })
    }

    fn near(&mut self, name: Name, viewpoint: NodeId) -> Option<&'static str> {
        *self.near.entry((name, viewpoint)).or_insert_with(|| {
            let candidates =
                (self.comparisons < COMPARISONS).then(|| self.suite.visible_names(viewpoint))?;
            nearest(&name, candidates.inspect(|_| self.comparisons += 1).map(|it| it.as_str()))
        })
    }

    /// Those of all the project, in sight or not.
    fn definitions(&self, name: Name) -> &[ExposureId] {
        let by_name = self.by_name.get_or_init(|| {
            let mut all = FxHashMap::<_, Vec<_>>::default();
            self.suite
                .all_exposures()
                .for_each(|(id, it)| all.entry(it.name).or_default().push(id));
            all
        });
        by_name.get(&name).map_or(&[], Vec::as_slice)
    }

    /// Points at the definitions that the test does not see, and says how to bring one in sight.
    fn out_of_sight(&self, finding: &mut Finding, name: Name, test: &Test) -> Option<String> {
        let suite = self.suite;
        let elsewhere = self.definitions(name);
        if elsewhere.is_empty() {
            finding.note(
                *suite.unexposed.get(&name)?,
                "defined here, in a module that is no conftest or plugin",
            );
            return Some(
                "import it into a conftest, or name its module in `pytest_plugins`".into(),
            );
        }
        for &exposure in elsewhere.iter().take(SHOWN) {
            let seen_by = suite.node_id(suite[exposure].node);
            finding.note(
                suite.definition(exposure).place,
                format!("defined here, visible only to {seen_by}"),
            );
        }
        let first = *elsewhere.first()?;
        let verb = if is_installed(suite, suite.definition(first).place) {
            "import it into"
        } else {
            "move it to"
        };
        Some(format!("{verb} {}", shared_home(suite, first, test.node)))
    }

    /// Nobody makes the same typo all over a suite.
    fn is_widespread(&self, name: Name) -> bool {
        let places = self.places.get_or_init(|| {
            let mut places = FxHashMap::<_, FxHashSet<_>>::default();
            let requests = self.suite.tests().flat_map(|(_, it)| self.suite.unanswered(it));
            requests.for_each(|(name, _, place)| _ = places.entry(name).or_default().insert(place));
            places
        });
        places.get(&name).is_some_and(|it| it.len() > TYPOS)
    }

    fn lacks_a_foreign_name(&self, test: &Test) -> bool {
        let is_defined = |name: &Name| {
            !self.definitions(*name).is_empty() || self.suite.unexposed.contains_key(name)
        };
        let mut faults = self.suite[test.closure].faults.iter();
        faults.any(|it| matches!(it, Fault::Missing { name, .. } if !is_defined(name)))
    }

    /// Where no plugin can be read, a name that nothing here explains is likely to be one's.
    fn unseen(&self) -> Verdict {
        let wanted = self.absent.wanted();
        let open = wanted.releases.iter().filter(|it| it.plugins.iter().any(|it| it.is_open));
        let suspects: Vec<_> =
            wanted.strangers.iter().map(String::as_str).chain(open.map(|it| it.package)).collect();
        let whose = if suspects.is_empty() { "a plugin".into() } else { suspects.join(" or ") };
        let are_many = self.missing.get_or_init(|| missing_names(self.suite)).len() > APART;
        let reason = "not in the project, nor in a well-known plugin that it declares";
        Verdict {
            reason: if are_many { reason.into() } else { String::new() },
            help: format!("if it comes from {whose}, name the project's environment with --python"),
        }
    }
}

fn missing_names(suite: &Suite) -> FxHashSet<Name> {
    let name =
        |fault: &Fault| if let Fault::Missing { name, .. } = fault { Some(*name) } else { None };
    suite.closures().flat_map(|it| &it.faults).filter_map(name).collect()
}

fn stray_receiver(name: Name) -> Option<String> {
    (name == "self" || name == "cls").then(|| {
        format!(
            "only a method gets `{name}`; move the function into its class, or drop the argument"
        )
    })
}

/// A fixture that another version of pytest or of a plugin has.
fn removed(suite: &Suite, name: Name) -> Option<Verdict> {
    let project = suite.project;
    if let Some(since) =
        catalogue::pytest::introduction(&name).filter(|it| *it > project.pytest().version)
    {
        let other = catalogue::suppliers(&name).next().map(|it| format!(", or install {it}"));
        return Some(Verdict {
            reason: format!("pytest has `{name}` only from {since} on"),
            help: format!("upgrade pytest{}", other.unwrap_or_default()),
        });
    }
    let is_new =
        project.environment.version_of("pytest-asyncio").is_none_or(|it| it >= Version(1, 0));
    (name == "event_loop" && is_new).then(|| Verdict {
        reason: "pytest-asyncio removed it in 1.0".into(),
        help:
            "call `asyncio.get_running_loop()` in async code, and widen a loop with `loop_scope=`"
                .into(),
    })
}

/// The words before an opening bracket, but for definitions, comments and calls through `super()`.
fn called_names(text: &str) -> FxHashSet<Name> {
    let code = text.lines().map(|line| line.split('#').next().unwrap_or_default());
    let calls = code.flat_map(|line| line.match_indices('(').map(|(at, _)| &line[..at]));
    let name = |call| {
        let before = str::trim_end_matches(call, |it: char| it.is_alphanumeric() || it == '_');
        let is_call = !before.trim_end().ends_with("def") && !before.ends_with("super().");
        is_call.then(|| call[before.len()..].into())
    };
    calls.filter_map(name).collect()
}

/// The nearest place that serves both the definition's tests and the failing one.
fn shared_home(suite: &Suite, exposure: ExposureId, node: NodeId) -> String {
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
