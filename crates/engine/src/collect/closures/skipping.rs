//! Whether a test that would fail gets that far. Options, hooks, setup methods and earlier
//! fixtures can each stop it. Following them costs time, so it is done for such tests alone.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Collected, Resolver};
use crate::Name;
use crate::collect::marks::skip_condition;
use crate::collect::selection::Selection;
use crate::facts::FunctionCode;
use crate::interpreter::{Applied, Function, Value};
use crate::models::pytest::hooks::prepare_test;
use crate::models::pytest::stand_ins::{Interest, Subject};
use crate::project::Place;
use crate::suite::*;
use crate::truth::{Truth, any};

#[derive(Default)]
pub(super) struct Cache {
    /// For a function and a class, whether it leaves every test as it is.
    harmless: FxHashMap<(Place, Option<Place>), bool>,
    /// For a closure and a node, what runs before the failure and is not harmless.
    suspects: FxHashMap<(ClosureId, NodeId), Rc<[Step]>>,
    /// What code that reads only labels has done to a test, and so does to those that are alike.
    effects: FxHashMap<(Place, NodeId, Vec<Label>), Effect>,
    /// The same for code that reads only the path.
    effects_by_node: FxHashMap<(Place, NodeId), Effect>,
}

/// A mark, with the place of any arguments but rows, and whether it surely applies.
type Label = (Name, Option<Place>, bool);

/// A hook, setup method or fixture.
#[derive(Clone)]
pub(super) struct Step {
    callable: Value,
    pub(super) function: Rc<Function>,
    has_params: bool,
}

#[derive(Clone)]
struct Effect {
    skips: Truth,
    marks: Vec<Applied>,
    interest: Interest,
}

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
        let mut hooks = self.item_hooks(collected.test.node);
        hooks.retain(|it| !self.is_harmless(it, None));
        let steps = self.suspect_steps(collected);
        if hooks.is_empty() && steps.is_empty() && !Selection::may_deselect(self.python.project) {
            return;
        }
        let subject = self.subject(collected);
        let obstacle = self.skipping_hook(&hooks, collected, &subject).or_else(|| {
            let skipping =
                steps.iter().find(|it| self.may_skip(it, collected.test.node, &subject))?;
            Some(Doubt::new(Reason::MaybeSkipped, skipping.function.place()))
        });
        if let Some(obstacle) = obstacle {
            collected.test.runs = Runs::Perhaps(obstacle);
        }
    }

    pub(super) fn item_hooks(&self, node: NodeId) -> Vec<Step> {
        let hooks = self.tree.holders_above(node).flat_map(|it| it.item_hooks.iter().cloned());
        hooks.map(|(callable, function)| Step { callable, function, has_params: false }).collect()
    }

    pub(super) fn marks_added_by(&mut self, hook: &Step, collected: &Collected) -> Vec<Applied> {
        if self.is_harmless(hook, None) {
            return Vec::new();
        }
        let subject = self.subject(collected);
        self.effect(hook, collected.test.node, &subject).marks
    }

    fn suspect_steps(&mut self, collected: &Collected) -> Rc<[Step]> {
        let key = (collected.test.closure, collected.test.node);
        if let Some(known) = self.known.skips.suspects.get(&key) {
            return known.clone();
        }
        let class = collected.context.class.as_ref();
        let methods =
            collected.context.setup_methods(self.python).into_iter().map(|it| (it, false));
        let (suite, closure) = (&self.tree.suite, &self.tree.suite[collected.test.closure]);
        let links = &closure.links[..closure.links_before_failure.unwrap_or(closure.links.len())];
        let fixtures = links.iter().map(|it| suite[it.exposure].definition);
        let fixtures = fixtures.filter_map(|it| {
            Some((self.fixtures.function(it)?.clone(), suite[it].params.is_some()))
        });
        // A plugin's fixture skips for want of settings that the user may give only to pytest.
        let counts =
            |(it, _): &(Rc<Function>, bool)| it.module.is_owned || it.original().code.body.may_skip;
        let step = |(function, has_params): (Rc<Function>, bool)| Step {
            callable: self
                .python
                .bound_to(&function, &class.cloned().map_or(Value::None, Value::Class)),
            function: function.original(),
            has_params,
        };
        let mut steps: Vec<_> = methods.chain(fixtures).filter(counts).map(step).collect();
        steps.retain(|it| !self.is_harmless(it, class.map(|it| it.place)));
        self.known.skips.suspects.entry(key).or_insert(steps.into()).clone()
    }

    /// One look with an unknown test clears most code for all tests.
    fn is_harmless(&mut self, step: &Step, class: Option<Place>) -> bool {
        let key =
            (step.function.place(), class.filter(|_| matches!(step.callable, Value::Partial(_))));
        if let Some(known) = self.known.skips.harmless.get(&key) {
            return *known;
        }
        let effect = self.follow(step, None);
        let is_harmless = effect.skips == Some(false)
            && effect.marks.is_empty()
            && effect.interest < Interest::Objects;
        *self.known.skips.harmless.entry(key).or_insert(is_harmless)
    }

    /// A hook or option that may skip or deselect the test.
    fn skipping_hook(
        &mut self,
        hooks: &[Step],
        collected: &Collected,
        subject: &Rc<Subject>,
    ) -> Option<Doubt> {
        let mut marks = subject.marks.clone();
        for hook in hooks {
            let effect = self.effect(hook, collected.test.node, subject);
            if effect.skips.unwrap_or_else(|| self.is_named_in(&hook.function.code, subject)) {
                return Some(Doubt::new(Reason::MaybeSkipped, hook.function.place()));
            }
            marks.extend(effect.marks.into_iter().filter(|it| !it.mark.is_unknown()));
        }
        let project = self.python.project;
        let is_kept =
            Selection::keeps(project, &collected.test, &marks, || subject.id(project.rootdir()));
        (is_kept != Some(true)).then(|| Doubt::new(Reason::MaybeDeselected, collected.test.place))
    }

    fn may_skip(&mut self, step: &Step, node: NodeId, subject: &Rc<Subject>) -> bool {
        let Effect { skips, interest, .. } = self.effect(step, node, subject);
        // One that skips for some of its parameters leaves the others to run.
        skips.unwrap_or_else(|| {
            !step.has_params
                && (interest == Interest::Nothing || self.is_named_in(&step.function.code, subject))
        })
    }

    fn effect(&mut self, step: &Step, node: NodeId, subject: &Rc<Subject>) -> Effect {
        // A test's own name is among its keywords.
        if step.function.code.body.strings.contains(&subject.name) {
            return self.follow(step, Some(subject));
        }
        let label = |Applied { mark, is_certain, .. }: &Applied| {
            let has_arguments = mark.name != "parametrize" && mark.args.values().next().is_some();
            (mark.name, has_arguments.then_some(mark.args.place), *is_certain)
        };
        let (place, known) = (step.function.place(), &self.known.skips);
        let key = (place, node, subject.marks.iter().map(label).collect());
        let by_node = known.effects_by_node.get(&(place, node));
        if let Some(effect) = by_node.or_else(|| known.effects.get(&key)) {
            return effect.clone();
        }
        let effect = self.follow(step, Some(subject));
        match effect.interest {
            Interest::Nothing | Interest::File => {
                self.known.skips.effects_by_node.insert((place, node), effect.clone())
            }
            Interest::Labels => self.known.skips.effects.insert(key, effect.clone()),
            Interest::Names | Interest::Objects => None,
        };
        effect
    }

    fn follow(&mut self, step: &Step, subject: Option<&Rc<Subject>>) -> Effect {
        let observed = prepare_test(self.python, &step.callable, subject);
        let by_marks: Vec<_> =
            observed.added_marks.iter().map(|it| skip_condition(self.python, it)).collect();
        let skips = any(by_marks.into_iter().chain([observed.skips]));
        Effect { skips, marks: observed.added_marks, interest: observed.interest }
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
}
