//! Which classes hold tests.

use std::rc::Rc;

use super::{Collector, Context, Origin, read_marks};
use crate::Name;
use crate::interpreter::{Applied, Class, Lineage, Value};
use crate::models::pytest::marks::marks_in;
use crate::names::name;
use crate::project::Behaviour;
use crate::suite::*;
use crate::truth::{Truth, all};

/// Classes can hold each other, and multiply without end. These bound the nesting in one module.
const CLASSES_LIMIT: usize = 20_000;
const CLASS_DEPTH_LIMIT: usize = 32;

impl Collector<'_, '_> {
    pub(super) fn collect_class(
        &mut self,
        outer: &Rc<Context>,
        member: Name,
        class: &Rc<Class>,
        is_certain: bool,
        role: Role,
    ) {
        let is_named = self.python.project.collection.is_test_class(&member);
        let glance = self.python.lineage(class);
        let looks_like_test =
            |(it, _): &(Name, Value)| it.starts_with("test") || it == "__test__" || it == "runTest";
        // unittest takes any name, and a base that cannot be read may be a `TestCase`.
        let sounds_like_test = ["Test", "Tests", "TestCase"].iter().any(|it| member.ends_with(it));
        let may_hold_tests = is_named
            || sounds_like_test
            || glance.order(class).any(|it| it.scope.entries().iter().any(looks_like_test));
        if !may_hold_tests || !self.has_room_in(outer) {
            return;
        }
        let lineage = self.python.thoroughly(|python| python.lineage(class));
        let switch = lineage.find(class, name("__test__"));
        let is_test_case = lineage.is_test_case() && !self.registry.blocks("unittest");
        let made = self.made_item(outer.node, member, &Value::Class(class.clone()));
        let is_made = !matches!(made, Value::None) && made.length() != Some(0);
        let is_certain =
            is_certain && (is_named || is_test_case || !is_made) && made.length() != Some(0);
        if !(is_named
            || is_test_case
            || is_made
            || switch.as_ref().and_then(Value::as_bool) == Some(true))
        {
            // It may be a `TestCase` all the same.
            if lineage.unknown_base.is_none() {
                return;
            }
        }
        let is_collected =
            all([self.test_attribute(switch), self.can_instantiate(class, &lineage)]);
        if is_collected == Some(false) {
            return;
        }

        let node = self.tree.add_node(NodeKind::Class(member), outer.node, outer.module.start());
        let members = self.loader().exposer().expose_class(node, class, &Origin::of(&class.module));
        if members.iter().any(|(it, _)| it == "pytest_generate_tests") {
            let hook = self
                .python
                .attribute(self.python.blank_instance(class), name("pytest_generate_tests"));
            self.tree.holder(node).generators.push(hook);
        }
        let is_certain = is_certain && is_collected.is_some();
        let mut runs = outer.runs.unless(
            is_certain.then_some(false),
            Doubt::new(Reason::MaybeNotCollected, class.place),
        );
        let own = self.class_marks(class, &lineage);
        let marks = read_marks(
            self.python,
            own,
            &outer.marks,
            &self.tree.suite.registered_marks,
            &mut runs,
        );
        let context = self.with_setup(Context {
            setup_misuses: Vec::new(),
            setup_unfilled: Vec::new(),
            is_block: false,
            node,
            module_node: outer.module_node,
            module: outer.module.clone(),
            class: Some(class.clone()),
            path: outer.path.iter().copied().chain([member]).collect(),
            marks,
            runs,
            is_surely_collected: outer.is_surely_collected && is_certain,
            is_test_case,
            role,
        });
        let before = self.items.collected.len();
        self.note_setups(&context, &members);
        self.collect_methods(&context, members);
        let maker = lineage.order(class).find_map(|it| it.scope.computed_callable.get());
        self.note_unlisted_tests(&context, maker, before);
    }

    pub(super) fn has_room_in(&self, outer: &Context) -> bool {
        let is_crowded = self.tree.suite.nodes.len() - outer.module_node.index() > CLASSES_LIMIT;
        outer.path.is_empty() || (outer.path.len() < CLASS_DEPTH_LIMIT && !is_crowded)
    }

    fn collect_methods(&mut self, context: &Rc<Context>, mut members: Vec<(Name, Value)>) {
        let before = self.items.collected.len();
        if context.is_test_case {
            members.sort_by_key(|(member, _)| member.as_str());
        }
        let run_test = members.iter().find(|(member, _)| member == "runTest").cloned();
        members.into_iter().for_each(|(member, value)| self.collect_member(context, member, value));
        if let (Some((member, Value::Function(function))), true) =
            (run_test, context.is_test_case && self.items.collected.len() == before)
        {
            self.collect_function(context, member, &function, true, context.role);
        }
    }

    fn can_instantiate(&self, class: &Rc<Class>, lineage: &Lineage) -> Truth {
        let is_abstract = |(member, _): (Name, Value)| {
            lineage.find(class, member).is_some_and(|it| it.is_abstract())
        };
        if lineage.is_abstract_base
            && lineage.order(class).flat_map(|it| it.scope.entries()).any(is_abstract)
        {
            return self
                .python
                .project
                .pytest_has(Behaviour::SkipsAbstractClasses)
                .then_some(false);
        }
        if lineage.is_test_case() {
            return Some(true);
        }
        if ["__init__", "__new__"].iter().any(|it| lineage.find(class, name(it)).is_some()) {
            return Some(false);
        }
        (lineage.has_plain_bases() && class.unknown_decorator.get().is_none()).then_some(true)
    }

    fn class_marks(&mut self, class: &Rc<Class>, lineage: &Lineage) -> Vec<Applied> {
        let mut marks = Vec::new();
        for it in lineage.order(class).rev() {
            if let Some(listed) = it.scope.get(name("pytestmark")) {
                marks.extend(marks_in(self.python, listed, it.place));
            }
            marks.extend(it.marks.borrow().iter().cloned());
        }
        marks
    }
}
