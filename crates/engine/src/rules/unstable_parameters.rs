use super::{Findings, Level, Rule, Severity};
use crate::suite::{Instability, Suite, Variation};

pub(super) static RULE: Rule = Rule {
    name: "unstable-parameters",
    level: Level::Warning,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"Test ids that differ from one process to the next, in a project that uses xdist.

Each worker collects the tests for itself, and the run stops if their lists differ. A set of
strings has another order in each process, and `random`, `uuid` and the clock give other values.

```python
# With xdist installed:
@pytest.mark.parametrize("bird", {"wren", "rook"})  # unstable-parameters
def test_song(bird): ...
```

Sort the set, or give the rows ids of their own. A project uses xdist if that is installed or
`addopts` has `-n`. It is an error if `addopts` asks for two or more workers and the ids can never
agree, as with `uuid4`. Sets are left alone where `PYTHONHASHSEED` is set, and `random` where it
is seeded."#;

fn check(suite: &Suite, findings: &mut Findings) {
    let project = suite.project;
    if !Instability::matters_to(project) {
        return;
    }
    let workers = Instability::workers(project).and_then(|it| it.parse::<u32>().ok());
    let compares = workers > Some(1) && project.addopts.last("--dist") != Some("each");
    let hashes_are_fixed = std::cell::LazyCell::new(|| fixes_hashes(suite));
    for (id, test) in suite.tests().filter(|(_, it)| it.is_surely_collected) {
        let fixtures = suite[test.closure].parametrized.iter();
        let of_fixtures = fixtures.filter_map(|it| suite.definition(*it).params.as_ref());
        // A helper that makes marks by rules of its own has its own ids too.
        let own = test.parameters.iter().map(|it| &**it).filter(|it| it.is_checked || !it.is_mark);
        for parameters in own.chain(of_fixtures) {
            let Some(it) = parameters.instability.as_deref() else { continue };
            if (it.cause == Variation::SetOrder && *hashes_are_fixed)
                || !project.owns(&suite.source(it.given_at).path)
            {
                continue;
            }
            let (message, help) = wording(it.cause);
            let finding = findings.add(it.given_at, message, [id], |finding| {
                (finding.consequence, finding.help) = ("fail to collect", Some(help.into()));
                let is_apart = |source: &crate::project::Place| {
                    source.file != it.given_at.file || !it.given_at.span.contains_range(source.span)
                };
                it.source.filter(is_apart).into_iter().for_each(|it| finding.note(it, "from here"));
            });
            if compares && it.is_sure && parameters.is_certain {
                finding.severity = Severity::Error;
            }
        }
    }
}

fn wording(cause: Variation) -> (&'static str, &'static str) {
    const NAME_THEM: &str = "use fixed values, or give the rows ids with `ids=` or `pytest.param`";
    match cause {
        Variation::SetOrder => (
            "these ids come from a set of strings, whose order differs in each xdist worker",
            "wrap the set in `sorted(...)`",
        ),
        Variation::Shuffling => (
            "these ids are shuffled, so their order differs in each xdist worker",
            "call `random.seed` first, or leave the order alone",
        ),
        Variation::Random => {
            ("these ids are random, so they differ in each xdist worker", NAME_THEM)
        }
        Variation::Uuid => {
            ("these ids hold a new UUID, so they differ in each xdist worker", NAME_THEM)
        }
        Variation::Clock => {
            ("these ids hold the time, so they differ in each xdist worker", NAME_THEM)
        }
    }
}

/// Workers inherit the variable, also from a conftest or from pytest-env's option.
fn fixes_hashes(suite: &Suite) -> bool {
    const VARIABLE: &str = "PYTHONHASHSEED";
    let project = suite.project;
    let config = project.config.path.as_ref().and_then(|it| project.files.read_lossy(it));
    let mut conftests = suite.own_files.iter().filter(|it| it.path.ends_with("conftest.py"));
    !matches!(project.host.text(VARIABLE).as_str(), "" | "random")
        || config.is_some_and(|it| it.contains(VARIABLE))
        || conftests.any(|it| it.mentions(VARIABLE))
}
