use super::findings::{Absent, Cause, Verdict};
use super::unhandled_async_fixture::{RUNNERS, missing_runner};
use super::{Findings, Level, Rule, Severity};
use crate::project::Behaviour;
use crate::suite::{Runs, Suite, Test, Unawaited, Warning};

pub(super) static RULE: Rule =
    Rule { name: "unhandled-async-test", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r"An async test that no plugin will run.

pytest fails it. Before 8.4 it skips the test, and in a plain `unittest.TestCase` the test passes
though its body never runs, so there it is a warning.

```python
async def test_post(): ...  # unhandled-async-test
```

Mark it `asyncio`, `anyio` or `trio`, or turn on that plugin's auto mode. For unittest, derive from
`IsolatedAsyncioTestCase`. A runner that is not installed gives one finding for all its tests. The
rule is silent where a hook, a decorator or another plugin may run the test.";

const LEAD: &str = "no plugin will run the async test";

const SKIPPED: Warning = Warning {
    message: "async def functions are not natively supported and have been skipped.",
    classes: &["PytestUnhandledCoroutineWarning"],
    module: "_pytest.python",
    is_error_by_default: false,
};

fn check(suite: &Suite, findings: &mut Findings) {
    let (project, absent) = (suite.project, Absent::new(suite.project));
    for (id, test) in suite.tests() {
        let Some(unawaited) = test.call.unawaited else { continue };
        let (name, meant) = (test.name, meant_runner(test));
        let missing = missing_runner(project, &absent, meant);
        // A test may well be skipped for want of its plugin, or bear the mark of one that we cannot see.
        let is_excused = match test.runs {
            Runs::Yes => !project.has_environment() && meant.is_some(),
            Runs::Perhaps(_) => missing.is_some() || meant.is_some(),
            Runs::No(_) => true,
        };
        if is_excused {
            continue;
        }
        let fails = unawaited == Unawaited::Unclaimed
            && test.surely_runs()
            && (project.pytest_has(Behaviour::AsyncTestsFail)
                || suite.fails_on(&SKIPPED, Some(test)));
        let message = match unawaited {
            Unawaited::InTestCase => format!("unittest will not await the async test `{name}`"),
            _ => format!("{LEAD} `{name}`"),
        };
        let finding = findings.add(test.place, &message, [id], |finding| {
            finding.severity = Severity::Warning;
            finding.help = Some(match (unawaited, missing) {
                (Unawaited::InTestCase, _) => {
                    "it passes without running; derive from `unittest.IsolatedAsyncioTestCase`".into()
                }
                (_, Some(Verdict { reason, help })) => {
                    finding.cause = Some(Cause { rule: &RULE, reason, lead: LEAD, name });
                    help
                }
                (Unawaited::MarkedLate(mark), _) => format!(
                    "the installed plugin has looked for `{mark}` before this mark is added; mark the function"
                ),
                (Unawaited::Unclaimed, _) => {
                    "mark it `asyncio`, `anyio` or `trio`, or turn on that plugin's auto mode".into()
                }
            });
        });
        if fails {
            finding.severity = Severity::Error;
        }
    }
}

fn meant_runner(test: &Test) -> Option<&'static str> {
    let has_mark = |mark: &str| test.custom_marks.iter().any(|(it, _)| it == mark);
    RUNNERS.into_iter().find(|it| has_mark(it.trim_start_matches("pytest-")))
}
