//! Whether a test that would fail gets that far. Options, hooks, setup methods and earlier
//! fixtures can each stop it. Following them costs time, so it is done for such tests alone.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Collected, Resolver};
use crate::collect::marks::skip_condition;
use crate::collect::selection::Selection;
use crate::facts::FunctionCode;
use crate::interpreter::Function;
use crate::models::pytest::hooks::prepare_test;
use crate::models::pytest::stand_ins::{Observed, Subject};
use crate::project::Place;
use crate::suite::*;
use crate::truth::{Truth, any};

#[derive(Default)]
pub(super) struct Cache {
    /// For a function and a class, whether it skips, where that is the same for every test.
    verdicts: FxHashMap<(Place, Option<Place>), Truth>,
    /// For a closure and a node, what runs before the failure and is not known never to skip.
    suspects: FxHashMap<(ClosureId, NodeId), Rc<[Step]>>,
}

/// A setup method or fixture, and whether it has parameters.
type Step = (Rc<Function>, bool);

impl Resolver<'_, '_> {
    pub(super) fn check_for_skips(&mut self, collected: &mut Collected) {
        let test = &mut collected.test;
        let fails_itself =
            test.unfilled.iter().any(|it| !matches!(it.barrier, Barrier::SetupSubject(_)))
                || test.unguarded_param.is_some()
                || self.tree.suite.call_fails(test)
                || test.misuses.iter().any(|it| it.is_call);
        test.would_fail =
            fails_itself || self.tree.suite[test.closure].links_before_failure.is_some();
        if let Some(obstacle) = self.tree.suite[test.closure].obstacle {
            test.runs = test.runs.unless(None, obstacle);
        }
        if !test.surely_runs() || !(test.would_fail || self.tree.suite.may_fail_on_warning(test)) {
            return;
        }
        let subject = self.subject(collected);
        let skipping = |place| Doubt::new(Reason::MaybeSkipped, place);
        let obstacle = self
            .skipping_hook(collected, &subject)
            .or_else(|| self.skipping_step(collected, &subject).map(skipping));
        if let Some(obstacle) = obstacle {
            collected.test.runs = Runs::Perhaps(obstacle);
        }
    }

    fn skipping_step(&mut self, collected: &Collected, subject: &Rc<Subject>) -> Option<Place> {
        let key = (collected.test.closure, collected.test.node);
        let steps = self
            .known
            .skips
            .suspects
            .get(&key)
            .cloned()
            .unwrap_or_else(|| self.steps_before_failure(collected));
        let skipping =
            steps.iter().find(|(it, has_params)| self.may_skip(it, *has_params, subject));
        let is_suspect = |(it, _): &&Step| {
            self.known.skips.verdicts.get(&verdict_key(it, subject)) != Some(&Some(false))
        };
        let suspects = steps.iter().filter(is_suspect).cloned().collect();
        self.known.skips.suspects.insert(key, suspects);
        skipping.map(|(it, _)| it.original().place())
    }

    fn steps_before_failure(&mut self, collected: &Collected) -> Rc<[Step]> {
        let methods =
            collected.context.setup_methods(self.python).into_iter().map(|it| (it, false));
        let closure = &self.tree.suite[collected.test.closure];
        let links = &closure.links[..closure.links_before_failure.unwrap_or(closure.links.len())];
        let fixtures = links.iter().map(|it| self.tree.suite[it.exposure].definition);
        let fixtures = fixtures.filter_map(|it| {
            Some((self.fixtures.function(it)?.clone(), self.tree.suite[it].params.is_some()))
        });
        // A plugin's fixture skips for want of settings that the user may give only to pytest.
        let counts = |(it, _): &Step| it.module.is_owned || it.original().code.body.may_skip;
        methods.chain(fixtures).filter(counts).collect()
    }

    /// A hook or option that may skip or deselect the test.
    fn skipping_hook(&mut self, collected: &Collected, subject: &Rc<Subject>) -> Option<Doubt> {
        let hooks: Vec<_> = self
            .tree
            .holders_above(collected.test.node)
            .flat_map(|it| it.item_hooks.iter().cloned())
            .collect();
        let mut marks = subject.marks.clone();
        for (hook, function) in hooks {
            let observed = prepare_test(self.python, &hook, subject);
            if self.verdict(&observed).unwrap_or_else(|| self.is_named_in(&function.code, subject))
            {
                return Some(Doubt::new(Reason::MaybeSkipped, function.place()));
            }
            marks.extend(observed.added_marks.into_iter().filter(|it| !it.mark.is_unknown()));
        }
        let is_kept = Selection::keeps(self.python.project, &collected.test, &marks, || {
            subject.id(self.python.project.rootdir())
        });
        (is_kept != Some(true)).then(|| Doubt::new(Reason::MaybeDeselected, collected.test.place))
    }

    fn verdict(&mut self, observed: &Observed) -> Truth {
        let by_marks = observed.added_marks.iter().map(|it| skip_condition(self.python, it));
        any(by_marks.chain([observed.skips]).collect::<Vec<_>>())
    }

    /// Code that skips some tests, by rules that we cannot work out, is taken to mean this one
    /// only if one of its strings matches it. Doubting every test would switch the check off.
    fn is_named_in(&self, code: &FunctionCode, subject: &Subject) -> bool {
        let id = subject.id(self.python.project.rootdir());
        let is_custom = |mark: &str| {
            !matches!(mark, "parametrize" | "usefixtures" | "filterwarnings" | "skipif" | "xfail")
        };
        code.body.strings.iter().any(|word| {
            let is_part = word.len() > 2
                && !"tests/test_.py::".contains(word.as_str())
                && id.contains(word.as_str());
            is_part
                || subject.fixture_names.contains(word)
                || subject.marks.iter().any(|it| it.mark.name == *word && is_custom(word))
        })
    }

    fn may_skip(
        &mut self,
        function: &Rc<Function>,
        has_params: bool,
        subject: &Rc<Subject>,
    ) -> bool {
        let original = function.original();
        let key = verdict_key(function, subject);
        let mut is_about_the_test = false;
        let skips = self.known.skips.verdicts.get(&key).copied().unwrap_or_else(|| {
            let callable = self.python.bound_to(function, &subject.class);
            let observed = prepare_test(self.python, &callable, subject);
            let skips = self.verdict(&observed);
            is_about_the_test = observed.looks_at_the_test;
            self.known.skips.verdicts.extend((!is_about_the_test).then_some((key, skips)));
            skips
        });
        // One that skips for some of its parameters leaves the others to run.
        skips.unwrap_or_else(|| {
            !has_params && (!is_about_the_test || self.is_named_in(&original.code, subject))
        })
    }
}

fn verdict_key(function: &Rc<Function>, subject: &Subject) -> (Place, Option<Place>) {
    (function.original().place(), subject.class.as_class().map(|it| it.place))
}
