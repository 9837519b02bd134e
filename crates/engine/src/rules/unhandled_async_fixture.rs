use super::Severity;
use super::{Findings, Level, Rule};
use crate::suite::{Scopes, Suite};
use rustc_hash::FxHashSet;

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
pytest-trio, mark the test. Before pytest 9.0 the test gets a coroutine instead of an error, so
there it is a warning, as it is where no environment holds pytest.";

fn check(suite: &Suite, findings: &mut Findings) {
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
        findings.add_at(closure, link.site, &message, |finding, _| {
            finding.note(suite.definition(link.exposure).place, "defined with `async def` here");
            finding.help = Some("use `@pytest_asyncio.fixture` or `asyncio_mode = auto`, or mark the test for anyio or trio".into());
            if !suite.project.fails_on_deprecations() || suite.project.environment.pytest.is_none() {
                finding.severity = Severity::Warning;
            }
        });
    }
}
