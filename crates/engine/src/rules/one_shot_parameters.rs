use indexmap::IndexMap;

use super::{Finding, Findings, Level, Rule, Severity};
use crate::project::{Behaviour, Place};
use crate::suite::{OneShot, Remedy, Suite, TestId, Warning};

pub(super) static RULE: Rule = Rule {
    name: "one-shot-parameters",
    level: Level::Warning,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"An iterator as parameters.

The first test that reads an iterator uses it up, and pytest skips the others that share it: the
methods of a class, the tests of a module, or those that name the same variable. The run stays
green. pytest 9.1 deprecates an iterator in `parametrize` even for a single test.

```python
@pytest.mark.parametrize("size,price", zip(SIZES, PRICES))  # one-shot-parameters
class TestTile:
    def test_width(self, size, price): ...
    def test_height(self, size, price): ...
```

Make it a list where it is made. It is an error if `filterwarnings` makes the deprecation one, or
if `empty_parameter_set_mark` is `fail_at_collect`. A fixture makes a tuple of its `params`, so it
may have an iterator to itself."#;

const DEPRECATION: Warning = Warning {
    message: "Passing a non-Collection iterable to parametrize is deprecated.",
    classes: Warning::REMOVED_IN_10,
    module: "_pytest.python",
    is_error_by_default: false,
};

/// A place where an iterator is given, with the tests that it is meant for.
struct Use<'a> {
    iterator: &'a OneShot,
    is_for_fixture: bool,
    tests: Vec<TestId>,
}

impl Use<'_> {
    /// A fixture reads it once for all its tests.
    fn readers(&self) -> usize {
        if self.is_for_fixture { 1 } else { self.tests.len() }
    }
}

fn check(suite: &Suite, findings: &mut Findings) {
    let is_deprecated = suite.project.pytest_has(Behaviour::DeprecatesIterators);
    let refuses_no_rows =
        suite.project.config.text("empty_parameter_set_mark") == Some("fail_at_collect");
    for uses in uses_by_iterator(suite).values() {
        let is_shared = uses.iter().map(Use::readers).sum::<usize>() > 1;
        for it in uses.iter().filter(|it| is_shared || (is_deprecated && !it.is_for_fixture)) {
            let place = it.iterator.given_at;
            if !suite.project.owns(&suite.source(place).path) {
                continue;
            }
            let message = match is_shared {
                true => "this iterator is used up once, and then its other tests are skipped",
                false => "pytest deprecates an iterator as parameters",
            };
            let finding = findings.add(place, message, it.tests.iter().copied(), |finding| {
                describe(suite, it.iterator, finding)
            });
            let is_refused =
                is_deprecated && !it.is_for_fixture && suite.fails_on(&DEPRECATION, None);
            if is_refused || (is_shared && refuses_no_rows) {
                finding.severity = Severity::Error;
            }
        }
    }
}

fn uses_by_iterator<'a>(suite: &'a Suite) -> IndexMap<u32, Vec<Use<'a>>> {
    let mut found: IndexMap<u32, Vec<Use>> = IndexMap::new();
    let mut add = |iterator: &'a OneShot, is_for_fixture, test| {
        let uses = found.entry(iterator.number).or_default();
        match uses.iter_mut().rfind(|it| it.iterator.given_at == iterator.given_at) {
            Some(known) => known.tests.push(test),
            None => uses.push(Use { iterator, is_for_fixture, tests: vec![test] }),
        }
    };
    for (id, test) in suite.tests().filter(|(_, it)| it.is_surely_collected) {
        // A helper that makes marks by rules of its own reads the rows itself.
        let given =
            test.parameters.iter().filter(|it| it.is_certain && (it.is_checked || !it.is_mark));
        given.filter_map(|it| it.one_shot.as_deref()).for_each(|it| add(it, false, id));
        let fixtures = suite[test.closure].parametrized.iter();
        let params = fixtures.filter_map(|it| suite.definition(*it).params.as_ref());
        params.filter_map(|it| it.one_shot.as_deref()).for_each(|it| add(it, true, id));
    }
    found
}

fn describe(suite: &Suite, iterator: &OneShot, finding: &mut Finding) {
    finding.consequence = "fail to collect";
    let given = iterator.given_at;
    let is_apart = |made: &Place| made.file != given.file || !given.span.contains_range(made.span);
    let elsewhere = iterator.made_at.filter(is_apart);
    elsewhere.into_iter().for_each(|made| finding.note(made, "it is made here"));
    finding.help = Some(match elsewhere {
        Some(_) => "wrap it in `list(...)` where it is made".into(),
        None => "wrap it in `list(...)`".into(),
    });
    let can_be_list = |made: &Place| {
        !iterator.must_wait
            && suite.project.owns(&suite.source(*made).path)
            && !(elsewhere.is_some() && may_be_stepped(suite, given, *made))
    };
    finding.remedy = iterator.made_at.filter(can_be_list).map(Remedy::MakeList);
}

/// Whether code that runs later may call `next` on the variable that holds the iterator.
fn may_be_stepped(suite: &Suite, given: Place, made: Place) -> bool {
    let (user, maker) = (suite.source(given), suite.source(made));
    let assignment = maker.text()[..made.span.start().into()].trim_end_matches([' ', '=']);
    let names = [assignment, &user.text()[given.span]].map(|it| {
        it.rsplit(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap_or_default()
    });
    suite.own_files.iter().any(|file| {
        let mut stepped = file.text().split("next(").skip(1);
        stepped.any(|rest| {
            let argument = rest.split([',', ')']).next().unwrap_or_default().trim();
            names.contains(&argument.rsplit('.').next().unwrap_or_default())
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::suite::Depth;

    /// The code that is to become a list, for a test whose rows are `rows`.
    fn wrapped(before: &str, rows: &str, after: &str) -> Option<String> {
        let test = format!("@pytest.mark.parametrize('n', {rows})\ndef test_it(n): ...");
        let text = format!("import pytest\n{before}\n{test}\n{after}\n");
        let project = crate::tests::project(&[("/p/test_it.py", text.as_bytes())]).unwrap();
        let suite = Suite::load(&project, Depth::CheckedPaths).unwrap();
        let [finding] = &Findings::of(&RULE, &suite)[..] else { panic!("one finding in {text}") };
        let Remedy::MakeList(place) = finding.remedy? else { panic!("another remedy") };
        Some(text[place.span].into())
    }

    #[test]
    fn the_list_is_made_where_the_iterator_is() {
        for (before, rows, expected) in [
            ("", "(n for n in 'ab')", "(n for n in 'ab')"),
            ("ROWS = zip('a', 'b')", "ROWS", "zip('a', 'b')"),
            ("def rows(): return iter('a')", "rows()", "rows()"),
            ("def rows(): yield len('a')", "rows()", "rows()"),
            ("ROWS = iter('a')\ndef rows(): return ROWS", "rows()", "iter('a')"),
        ] {
            assert_eq!(wrapped(before, rows, "").as_deref(), Some(expected));
        }
    }

    #[test]
    fn no_list_is_made_where_it_would_do_something_else() {
        for (before, rows, after) in [
            ("", "(later(n) for n in 'ab')", "def later(n): ..."),
            ("def rows(): yield LATER", "rows()", "LATER = 1"),
            ("ROWS = iter('ab')\nnext(ROWS)", "ROWS", ""),
            ("ROWS = iter('ab')", "ROWS", "def test_more(): next(ROWS, None)"),
        ] {
            assert_eq!(wrapped(before, rows, after), None, "{before} {rows} {after}");
        }
    }
}
