use rustc_hash::FxHashSet;

use super::findings::{Absent, Cause, Verdict};
use super::{Findings, Level, Rule, Severity};
use crate::project::Project;
use crate::suite::{Definition, Scopes, Suite, Test};

pub(super) static RULE: Rule = Rule {
    name: "unhandled-async-fixture",
    level: Level::Error,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r"An async fixture that no installed plugin will run.

pytest fails the setup of every test that reaches it.

```python
@pytest.fixture
async def stream(): ...

def test_stream(stream): ...  # unhandled-async-fixture
```

With pytest-asyncio, use `@pytest_asyncio.fixture` or `asyncio_mode = auto`. With anyio or
pytest-trio, mark the test. A runner that is not installed gives one finding for all its
fixtures. Before pytest 9.0 the test gets a coroutine instead of an error, so there it is a
warning, as it is where no environment holds pytest. pytest-trio runs only function-scoped
fixtures, and only for its own tests.";

const ASYNCIO: &str = "pytest-asyncio";
const TRIO: &str = "pytest-trio";
pub(super) const RUNNERS: [&str; 3] = [ASYNCIO, TRIO, "anyio"];

fn check(suite: &Suite, findings: &mut Findings) {
    super::refusals::trio_limits(suite, findings);
    let (project, absent) = (suite.project, Absent::new(suite.project));
    let links = || {
        suite.closures().flat_map(|closure| closure.links.iter().map(move |link| (closure, link)))
    };
    // A wide fixture that one test has had set up is there for the others.
    let shared = links().filter(|(_, it)| {
        suite.definition(it.exposure).is_async
            && !it.is_unhandled_async
            && it.scope != Scopes::FUNCTION
    });
    let shared: FxHashSet<_> = shared.map(|(_, it)| it.exposure).collect();
    for (closure, link) in links()
        .filter(|(_, it)| it.is_unhandled_async && it.is_certain && !shared.contains(&it.exposure))
    {
        let message =
            format!("no plugin will run the async fixture `{}`", suite[link.exposure].name);
        let (name, definition) = (suite[link.exposure].name, suite.definition(link.exposure));
        let Some(test) = closure.tests.first().map(|it| &suite[*it]) else { continue };
        let imported = imported_runner(suite, definition);
        let marked = marked_runner(test);
        // What imports a runner has it installed, and so has what bears a mark that is enough.
        let implied = imported.or(marked.filter(|it| *it != ASYNCIO));
        if !project.has_environment() && implied.is_some_and(|it| !absent.is_wanted(it)) {
            continue;
        }
        let runner = imported.or(marked);
        findings.add_at(closure, link.site, &message, |finding, _| {
            finding.note(definition.place, "defined with `async def` here");
            finding.subject = Some(name);
            let decorator = if definition.is_owned { "`@pytest_asyncio.fixture` or " } else { "" };
            finding.help = Some(format!(
                "use {decorator}`asyncio_mode = auto`, or mark the test for anyio or trio"
            ));
            let lead = "no plugin will run the async fixture";
            if let Some(Verdict { reason, help }) = missing_runner(project, &absent, runner) {
                finding.cause = Some(Cause { rule: &RULE, reason, lead, name });
                finding.help = Some(help);
            } else if !project.has_environment() {
                let reason =
                    "not decorated or marked for a runner that the project declares".into();
                finding.cause = Some(Cause { rule: &RULE, reason, lead, name });
            }
            if !project.fails_on_deprecations() {
                finding.severity = Severity::Warning;
            }
        });
    }
}

fn imported_runner(suite: &Suite, fixture: &Definition) -> Option<&'static str> {
    let source = suite.source(fixture.place);
    [ASYNCIO, TRIO].into_iter().find(|it| source.mentions(&it.replace('-', "_")))
}

fn marked_runner(test: &Test) -> Option<&'static str> {
    let has_mark = |mark: &str| test.custom_marks.iter().any(|(it, _)| it == mark);
    RUNNERS.into_iter().find(|it| has_mark(it.trim_start_matches("pytest-")))
}

pub(super) fn missing_runner(
    project: &Project,
    absent: &Absent,
    meant: Option<&'static str>,
) -> Option<Verdict> {
    let is_there = |package: &str| match project.has_environment() {
        true => project.environment.has(package),
        false => absent.is_wanted(package),
    };
    let wanted = || RUNNERS.into_iter().find(|it| absent.is_wanted(it));
    let usual = || (!RUNNERS.into_iter().any(is_there)).then_some(ASYNCIO);
    let package = meant.or_else(wanted).or_else(usual)?;
    (!is_there(package)).then(|| absent.lacks(package))
}
