use super::Severity;
use super::{Findings, Level, Rule};
use crate::project::Place;
use crate::suite::FlawKind;
use crate::suite::{Audience, Parametrization, Suite, Test, TestId};
use crate::{Name, nearest};

pub(super) static RULE: Rule =
    Rule { name: "bad-parametrize", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A `parametrize` that pytest refuses.

Collection fails when a name is unused, reserved or given twice, when a row or the `ids` have the
wrong length, when two rows have the same id under `strict` or `strict_parametrization_ids`, and
when the mark is spelt `parameterize`. The rows of `params` and the names in `only` and `only_if`
are checked too.

```python
@pytest.mark.parametrize("low,high", [(1, 2), (3,)])  # bad-parametrize
def test_range(low, high): ...
```

A misspelling that pytest ignores, and that leaves no argument unanswered, is a warning."#;

/// pytest refuses these outright, and ignores other misspellings.
const REFUSED_SPELLINGS: [&str; 3] = ["parameterize", "parametrise", "parameterise"];

const CONSEQUENCE: &str = "fail to collect";

fn check(suite: &Suite, findings: &mut Findings) {
    for flaw in &suite.flaws {
        if let FlawKind::BadParameters(problem) = &flaw.kind {
            findings.add_flaw(flaw, problem, |finding| {
                finding.help = Some("a row is `(id, *values, *marks)`".into())
            });
        }
    }
    // pytest collects a skipped test, so only one that it may not collect can hide these faults.
    let audience = findings.audience();
    let counts = |test: &Test| test.is_surely_collected == (audience == Audience::Running);
    for (id, test) in suite.tests_for(audience).filter(|(_, it)| counts(it)) {
        let mut check = Check { suite, findings, id, test };
        for (index, parameters) in
            test.parameters.iter().enumerate().filter(|(_, it)| it.is_certain)
        {
            check.problems(parameters);
            check.spelling(parameters);
            if parameters.is_checked {
                check.names(parameters, index);
            }
        }
        for exposure in &suite[test.closure].parametrized {
            suite.definition(*exposure).params.iter().for_each(|it| check.problems(it));
        }
        test.filters.iter().for_each(|(name, place)| check.filter(*name, *place));
    }
}

fn comma_help(name: Name) -> String {
    format!(
        "pytest 9.1 reads the comma in `\"{name},\"` as asking for rows of one value; remove it"
    )
}

struct Check<'a, 'f> {
    suite: &'a Suite<'a>,
    findings: &'a mut Findings<'f>,
    id: TestId,
    test: &'a Test,
}

impl Check<'_, '_> {
    fn add(
        &mut self,
        place: Place,
        message: &str,
        note: Option<(Place, &str)>,
        help: Option<String>,
    ) -> &mut super::Finding {
        self.findings.add(place, message, [self.id], |finding| {
            (finding.consequence, finding.help) = (CONSEQUENCE, help);
            note.into_iter().for_each(|(place, text)| finding.note(place, text));
        })
    }

    fn problems(&mut self, parameters: &Parametrization) {
        for (problem, detail) in &parameters.problems {
            let is_elsewhere = detail.file != parameters.place.file
                || !parameters.place.span.contains_range(detail.span);
            self.add(
                parameters.place,
                problem,
                is_elsewhere.then_some((*detail, "written here")),
                parameters.stray_comma.filter(|_| problem.starts_with("row ")).map(comma_help),
            );
        }
    }

    fn spelling(&mut self, parameters: &Parametrization) {
        let Some(spelling) = parameters.misspelling else { return };
        let lacks_fixture = |(name, _): &(Name, _)| {
            let chain = self.suite.chain(self.test.node, *name);
            self.test.surely_runs()
                && chain.exposures.is_empty()
                && chain.doubt_at(0).is_none()
                && self.suite.asks_for(self.test, *name)
        };
        let fails = REFUSED_SPELLINGS.contains(&spelling.as_str())
            || self.suite.project.has_strict_markers()
            || parameters.names.iter().any(lacks_fixture);
        let help = Some("did you mean `parametrize`?".into());
        let finding =
            self.add(parameters.place, &format!("pytest has no mark `{spelling}`"), None, help);
        if fails || finding.tests.len() == 1 {
            finding.severity = if fails { Severity::Error } else { Severity::Warning };
        }
    }

    fn names(&mut self, parameters: &Parametrization, index: usize) {
        let test = self.test;
        for &(name, _) in parameters.names.iter().filter(|(it, _)| it != "request") {
            let mut later = test.parameters[index + 1..]
                .iter()
                .filter(|it| it.is_certain && it.misspelling.is_none());
            if let Some(other) = later.find(|it| it.supplies(name)) {
                self.add(
                    parameters.place,
                    &format!("`{name}` is parametrized twice"),
                    Some((other.place, "and here")),
                    None,
                );
            } else if !self.suite.asks_for(test, name) && self.suite.knows_all_names(test) {
                let arguments = test
                    .requests
                    .iter()
                    .map(|it| it.name)
                    .filter(|it| !test.parameters.iter().any(|all| all.supplies(*it)));
                let help = nearest(&name, arguments.map(|it| it.as_str()))
                    .map(|it| format!("did you mean `{it}`?"));
                let help = help
                    .unwrap_or_else(|| format!("add `{name}` as an argument without a default"));
                let note = Some((test.place, "neither this test nor its fixtures ask for it"));
                self.add(
                    parameters.place,
                    &format!("the parameter `{name}` is not used"),
                    note,
                    Some(help),
                );
            }
        }
    }

    fn filter(&mut self, name: Name, place: Place) {
        let known: Vec<_> =
            self.suite.factors(self.test).into_iter().flat_map(|it| it.names).collect();
        let is_open =
            self.test.parameters.iter().any(|it| it.other_names.is_some() || it.supplies(name));
        // On a class or module, it is enough that one of the tests has the name.
        let is_elsewhere = || {
            self.suite.tests().any(|(_, other)| {
                other.filters.contains(&(name, place))
                    && self.suite.factors(other).iter().any(|it| it.names.contains(&name))
            })
        };
        if !known.contains(&name)
            && !is_open
            && self.suite.knows_all_names(self.test)
            && !is_elsewhere()
        {
            let listed: Vec<_> = known.iter().map(|it| format!("`{it}`")).collect();
            let help = if listed.is_empty() {
                "the test has no parameters".into()
            } else {
                format!("its parameters are {}", listed.join(", "))
            };
            self.add(
                place,
                &format!("the filter names `{name}`, which is not parametrized"),
                None,
                Some(help),
            );
        }
    }
}
