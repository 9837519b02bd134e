//! Which collected tests a run keeps: node ids, and `-m`, `-k` and `--deselect` in `addopts`.

use std::iter::Peekable;
use std::path::Path;

use crate::interpreter::Applied;
use crate::project::Project;
use crate::suite::Test;
use crate::truth::{Truth, all, any};
use crate::{Error, Name};

pub(super) struct Selection {
    /// For each target, whether a test has matched it.
    matched: Vec<bool>,
}

impl Selection {
    pub(super) fn new(project: &Project) -> Self {
        let matched = project.targets.iter().map(|target| target.selector.is_empty()).collect();
        Self { matched }
    }

    /// `parts` are the test's classes and its name.
    pub(super) fn is_targeted(
        &mut self,
        project: &Project,
        file: &Path,
        parts: impl Iterator<Item = Name> + Clone,
    ) -> bool {
        if project.targets.iter().all(|target| target.selector.is_empty()) {
            return true;
        }
        let mut is_targeted = false;
        for (target, matched) in project.targets.iter().zip(&mut self.matched) {
            let mut parts = parts.clone();
            if file.starts_with(&target.path)
                && target.selector.iter().all(|it| parts.next().is_some_and(|part| part == *it))
            {
                (*matched, is_targeted) = (true, true);
            }
        }
        is_targeted
    }

    /// A file that cannot be read matches whatever is asked of it.
    pub(super) fn excuse(&mut self, project: &Project, file: &Path) {
        project
            .targets
            .iter()
            .zip(&mut self.matched)
            .for_each(|(target, matched)| *matched |= target.path == file);
    }

    pub(super) fn check_all_matched(&self, project: &Project) -> Result<(), Error> {
        match project.targets.iter().zip(&self.matched).find(|(_, matched)| !**matched) {
            Some((it, _)) => Err(Error::NoSuchTest(format!(
                "{}::{}",
                project.display_path(&it.path),
                it.selector.join("::")
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn may_deselect(project: &Project) -> bool {
        ["-m", "-k", "--deselect"].iter().any(|it| project.addopts.has(it))
    }

    /// Whether the configured options keep a test, whose id from the rootdir is given on demand.
    pub(super) fn keeps(
        project: &Project,
        test: &Test,
        marks: &[Applied],
        id: impl Fn() -> String,
    ) -> Truth {
        let has_mark = |wanted: &str| {
            let on_rows = test.parameters.iter().flat_map(|it| &it.row_marks);
            let perhaps = on_rows.filter(|it| **it == wanted).map(|_| None);
            let own = marks.iter().filter(|it| it.mark.name == wanted || it.mark.is_unknown());
            any(own.map(|it| it.is_certain.then_some(true)).chain(perhaps))
        };
        let has_keyword = |word: &str| {
            let word = word.to_lowercase();
            let in_marks = marks.iter().any(|it| it.mark.name.to_lowercase().contains(&word));
            (id().to_lowercase().contains(&word) || in_marks)
                .then_some(true)
                .or(test.parameters.is_empty().then_some(false))
        };
        let option = |option, lookup: &dyn Fn(&str) -> Truth| match project.addopts.last(option) {
            Some(expression) if !expression.trim().is_empty() => evaluate(expression, lookup),
            _ => Some(true),
        };
        let is_deselected =
            project.addopts.all(&["--deselect"]).any(|prefix| id().starts_with(prefix));
        all([option("-m", &has_mark), option("-k", &has_keyword), Some(!is_deselected)])
    }
}

/// A `-m` or `-k` expression. One that we cannot read is unknown.
fn evaluate(expression: &str, lookup: &dyn Fn(&str) -> Truth) -> Truth {
    let spaced = expression.replace('(', " ( ").replace(')', " ) ");
    let mut words = spaced.split_whitespace().peekable();
    let truth = disjunction(&mut words, lookup);
    truth.filter(|_| words.next().is_none())
}

type Words<'a> = Peekable<std::str::SplitWhitespace<'a>>;

fn disjunction(words: &mut Words, lookup: &dyn Fn(&str) -> Truth) -> Truth {
    let mut alternatives = vec![vec![operand(words, lookup)]];
    while let Some(operator) = words.next_if(|it| matches!(*it, "and" | "or")) {
        let next = operand(words, lookup);
        match alternatives.last_mut() {
            Some(last) if operator == "and" => last.push(next),
            _ => alternatives.push(vec![next]),
        }
    }
    any(alternatives.into_iter().map(all))
}

fn operand(words: &mut Words, lookup: &dyn Fn(&str) -> Truth) -> Truth {
    match words.next()? {
        "not" => operand(words, lookup).map(|truth| !truth),
        "(" => {
            let inner = disjunction(words, lookup);
            words.next_if_eq(&")").and(inner)
        }
        word => lookup(word),
    }
}

#[cfg(test)]
mod tests {
    use super::evaluate;

    #[test]
    fn expressions_have_three_values() {
        let lookup = |word: &str| (word != "odd").then_some(word == "slow");
        assert_eq!(evaluate("not slow", &lookup), Some(false));
        assert_eq!(evaluate("not (fast or slow) or slow and not fast", &lookup), Some(true));
        assert_eq!(evaluate("slow and odd", &lookup), None);
        assert_eq!(evaluate("fast and odd", &lookup), Some(false));
        assert_eq!(evaluate("slow(n=1)", &lookup), None);
    }
}
