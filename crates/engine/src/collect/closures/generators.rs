//! `pytest_generate_tests`, followed for each test that is subject to one.

use std::rc::Rc;

use super::{Collected, Resolver};
use crate::collect::rows::parametrization;
use crate::interpreter::Value;
use crate::models::pytest::hooks::generate_tests;
use crate::models::pytest::stand_ins::{Observed, Subject};
use crate::project::Place;
use crate::suite::*;

impl Resolver<'_, '_> {
    pub(super) fn run_generators(&mut self, collected: &mut Collected) {
        let test = &collected.test;
        // A class's hook is not called for the classes nested in it.
        let applies = |node: &NodeId| {
            *node == test.node || !matches!(self.tree.suite[*node].kind, NodeKind::Class(_))
        };
        let nodes = self
            .tree
            .suite
            .lineage(test.node)
            .filter(applies)
            .filter(|_| !test.is_test_case && !test.is_unlisted);
        let hooks: Vec<Value> = nodes.flat_map(|it| self.tree.generators(it)).cloned().collect();
        if hooks.is_empty() {
            return;
        }
        let subject = self.subject(collected);
        for hook in &hooks {
            let observed = generate_tests(self.python, hook, &subject);
            let place = hook.as_function().map_or(collected.test.place, |it| it.original().place());
            self.apply_generator(&mut collected.test, &subject, observed, place);
        }
    }

    /// The test as hooks and fixtures see it.
    pub(super) fn subject(&mut self, collected: &Collected) -> Rc<Subject> {
        let Collected { test, context, .. } = collected;
        let fixture_names = self.fixture_names(test);
        Rc::new(Subject {
            name: test.name,
            parents: context.path.clone(),
            function: collected.function.clone(),
            class: context.class.clone().map_or(Value::None, Value::Class),
            module: context.module.clone(),
            marks: collected.applied.clone(),
            fixture_names,
            is_parametrized: test.would_fail && !self.tree.suite.factors(test).is_empty(),
        })
    }

    fn apply_generator(
        &mut self,
        test: &mut Test,
        subject: &Subject,
        observed: Observed,
        hook: Place,
    ) {
        let added = observed.added_marks.iter().filter(|it| it.mark.name == "parametrize");
        // A skip that we cannot work out is not taken to hit every test.
        let mut skips = observed.skips.or(Some(false));
        for (args, is_certain) in
            observed.calls.into_iter().chain(added.map(|it| (it.mark.args.clone(), false)))
        {
            let mut read = parametrization(self.python, &args, args.place);
            read.is_certain = is_certain && read.other_names.is_none();
            (read.is_mark, read.is_checked) = (false, false);
            skips = skips.filter(|_| read.skips == Some(false));
            test.parameters.push(Rc::new(read));
        }
        if skips != Some(false) {
            test.runs = test.runs.unless(None, Doubt::new(Reason::MaybeSkipped, hook));
        }
        // A hook can add names, which are then set up like any other.
        for added in
            observed.fixture_names.map(|it| self.python.items(it).listed).unwrap_or_default()
        {
            let doubt = added.may_be_unbound().then_some(Reason::ConditionalRequest);
            if let Some(name) =
                added.bound().as_str().filter(|it| !subject.fixture_names.contains(it))
            {
                test.requests.push(Request::new(name, test.place, Via::Usefixtures).unless(doubt));
            }
        }
    }
}
