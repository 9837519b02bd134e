use rustc_hash::FxHashMap;

use super::{Findings, Level, Rule};
use crate::suite::{Crossing, Runs, Suite, Test};

pub(super) static RULE: Rule =
    Rule { name: "loop-mismatch", level: Level::Warning, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A test in one event loop, with a fixture that holds something of another.

pytest-asyncio has a loop for each scope, and runs one at a time. A connection, task or server of
another loop fails with `attached to a different loop`, or never answers.

```python
import asyncio, pytest_asyncio

@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def link():
    return await asyncio.open_connection("localhost", 8000)

@pytest.mark.asyncio
async def test_ping(link): ...  # loop-mismatch
```

Give the test and the fixture one `loop_scope`, or set both of the plugin's default loop scopes.
The same goes for an async fixture that takes the value. The rule knows the loops, tasks, servers
and connections of asyncio and of common clients such as aiohttp and asyncpg, where the fixture
itself makes them. It reports the first test of each file."#;

fn check(suite: &Suite, findings: &mut Findings) {
    let mut first_requests = FxHashMap::default();
    let is_async = |test: &Test| test.call.driver.is_some();
    for (id, test) in
        suite.tests().filter(|(_, it)| is_async(it) && !matches!(it.runs, Runs::No(_)))
    {
        for Crossing { holder, origin, own_loop, taker, request, other_loop } in
            suite.crossings(test)
        {
            let key = (holder.exposure, taker.map(|it| it.exposure), request.file, other_loop);
            let place = *first_requests.entry(key).or_insert(request);
            let (name, own, other) =
                (suite[holder.exposure].name, own_loop.name(), other_loop.name());
            let message = format!(
                "`{name}` holds something of the {own}-scoped event loop, and is used in the {other}-scoped one"
            );
            findings.add(place, &message, [id], |finding| {
                finding.note(origin, format!("tied to the {own}-scoped loop here"));
                let wider = own_loop.max(other_loop).name();
                finding.help = Some(match taker.map(|it| suite[it.exposure].name) {
                    _ if own_loop < other_loop => format!("give `{name}` `loop_scope=\"{wider}\"`"),
                    Some(taker) => format!("give `{taker}` `loop_scope=\"{wider}\"`"),
                    None => format!("mark the test `asyncio(loop_scope=\"{wider}\")`"),
                });
            });
        }
    }
}
