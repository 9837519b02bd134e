//! Which functions and classes of a module are tests.

use std::rc::Rc;

use super::definitions::signature;
use super::discovery::TestFile;
use super::marks::Marks;
use super::session::Origin;
use super::{Builder, Collected, Context};
use crate::Name;
use crate::names::name;
use crate::project::Behaviour;
use crate::suite::test::Runs;
use crate::suite::*;
use crate::symbols::{Applied, Class, Function, Lineage, Module, Truth, Value, all, any};

/// Classes can hold each other, and multiply without end. These bound the nesting in one module.
const CLASSES_LIMIT: usize = 20_000;
const CLASS_DEPTH_LIMIT: usize = 32;

impl Builder<'_> {
    pub(super) fn collect_files(&mut self, files: &[TestFile], role: Role) {
        // Untouched room costs nothing, and moving the tests to make more would.
        self.suite.tests.reserve(files.len() * 32);
        for file in files {
            if self.collected_files.insert(file.source.id) {
                self.collect_module(file, role);
            }
            if !self.waits_for_plugins {
                self.resolve_collected();
            }
        }
    }

    fn collect_module(&mut self, file: &TestFile, role: Role) {
        let flaws = self.python.flaws.len();
        let module = self.python.import_file(file.source.clone());
        let origin = Origin::of(&module);
        let plugins = self.registry.count();
        self.load_named_plugins(&module, &origin);
        self.has_late_plugins |= self.registry.count() > plugins && !self.suite.tests.is_empty();
        let node = self.add_node(NodeKind::Module, file.directory, module.start());
        let own_skips = self.expose_module(node, &module, &origin);
        let conftests =
            self.holders_above(node).filter_map(|it| Some(it.conftest.as_ref()?.skips.get()));
        let skips = any([any(conftests), own_skips, self.python.package_skips(&module)]);
        let is_off = self.test_attribute(module.get("__test__")).map(|is_on| !is_on);
        if !file.is_certain || skips != Some(false) {
            self.python.flaws.truncate(flaws);
        }
        if file.source.code().is_err() || skips == Some(true) {
            self.selection.excuse(self.project, &file.source.path);
        }
        if is_off == Some(true) {
            return;
        }
        let is_surely_collected = file.is_certain && skips.and(is_off).is_some();
        let mut runs = Runs::Yes.unless(
            is_surely_collected.then_some(false),
            Doubt::new(Reason::MaybeNotCollected, module.start()),
        );
        let own = module
            .get("pytestmark")
            .map(|it| self.python.marks_in(it, module.place_of("pytestmark")));
        let marks = self.read_marks(own.unwrap_or_default(), &Marks::default(), &mut runs);
        self.holder(node).generators.extend(module.get("pytest_generate_tests"));
        let context = self.with_setup(Context {
            setup_misuses: Vec::new(),
            node,
            module_node: node,
            module: module.clone(),
            class: None,
            path: Vec::new(),
            marks,
            runs,
            is_surely_collected,
            is_test_case: false,
            role: if skips == Some(true) { Role::Background } else { role },
        });
        for (member, value) in module.scope.entries() {
            self.collect_member(&context, member, value);
        }
    }

    fn with_setup(&mut self, mut context: Context) -> Rc<Context> {
        for function in self.setup_methods(&context) {
            context.setup_misuses.extend(self.misuses(&function, context.class.as_ref()));
        }
        Rc::new(context)
    }

    /// The truth of a `__test__`, which is true where there is none.
    fn test_attribute(&mut self, value: Option<Value>) -> Truth {
        value.map_or(Some(true), |it| self.python.force(it).truth())
    }

    fn collect_member(&mut self, context: &Rc<Context>, member: Name, value: Value) {
        let collection = &self.project.collection;
        let is_named_as_function = if context.is_test_case {
            member.starts_with("test")
        } else {
            collection.is_test_function(&member)
        };
        let is_named = is_named_as_function || collection.is_test_class(&member);
        let value = if is_named { self.python.force(value) } else { self.python.settle(value) };
        let project = self.project;
        let is_left_out = |module: &Rc<Module>| {
            context.class.is_none()
                && !Rc::ptr_eq(module, &context.module)
                && project.pytest_has(Behaviour::CollectImportedTestsOption)
                && project.config.flag("collect_imported_tests") == Some(false)
        };
        // Of the definitions in different branches, the first stands for all.
        let mut role = context.role;
        for alternative in value.alternatives() {
            let is_certain = value.alternatives().len() == 1;
            if let Value::Class(class) = alternative {
                if !context.is_test_case && !is_left_out(&class.module) {
                    self.collect_class(context, member, class, is_certain, role);
                }
            } else if let Some(function) = self.python.as_callable(alternative) {
                let switch = function.attribute("__test__");
                let is_test = is_named_as_function
                    || (switch.as_ref().and_then(Value::as_bool) == Some(true)
                        && !context.is_test_case);
                let is_on = self.test_attribute(switch);
                if is_test && is_on != Some(false) && !is_left_out(&function.original().module) {
                    self.collect_function(
                        context,
                        member,
                        &function,
                        is_certain && is_on.is_some(),
                        role,
                    );
                }
            } else {
                continue;
            }
            role = Role::Background;
        }
    }

    fn collect_class(
        &mut self,
        outer: &Rc<Context>,
        member: Name,
        class: &Rc<Class>,
        is_certain: bool,
        mut role: Role,
    ) {
        let is_named = self.project.collection.is_test_class(&member);
        let glance = self.python.lineage(class);
        let looks_like_test =
            |(it, _): &(Name, Value)| it.starts_with("test") || it == "__test__" || it == "runTest";
        let may_hold_tests = is_named
            || glance.order(class).any(|it| it.scope.entries().iter().any(looks_like_test));
        if !may_hold_tests
            || outer.path.len() >= CLASS_DEPTH_LIMIT
            || self.suite.nodes.len() - outer.module_node.index() > CLASSES_LIMIT
                && outer.class.is_some()
        {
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
            role = Role::Background;
        }
        let is_collected =
            all([self.test_attribute(switch), self.can_instantiate(class, &lineage)]);
        if is_collected == Some(false) {
            return;
        }

        let node = self.add_node(NodeKind::Class(member), outer.node, outer.module.start());
        let members = self.expose_class(node, class, &Origin::of(&class.module));
        if members.iter().any(|(it, _)| it == "pytest_generate_tests") {
            let hook = self
                .python
                .attribute(self.python.blank_instance(class), name("pytest_generate_tests"));
            self.holder(node).generators.push(hook);
        }
        let is_certain = is_certain && is_collected.is_some();
        let mut runs = outer.runs.unless(
            is_certain.then_some(false),
            Doubt::new(Reason::MaybeNotCollected, class.place),
        );
        let own = self.class_marks(class, &lineage);
        let marks = self.read_marks(own, &outer.marks, &mut runs);
        let context = self.with_setup(Context {
            setup_misuses: Vec::new(),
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
        self.collect_methods(&context, members);
    }

    fn collect_methods(&mut self, context: &Rc<Context>, mut members: Vec<(Name, Value)>) {
        let before = self.collected.len();
        if context.is_test_case {
            members.sort_by_key(|(member, _)| member.as_str());
        }
        let run_test = members.iter().find(|(member, _)| member == "runTest").cloned();
        members.into_iter().for_each(|(member, value)| self.collect_member(context, member, value));
        if let (Some((member, Value::Function(function))), true) =
            (run_test, context.is_test_case && self.collected.len() == before)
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
            return self.project.pytest_has(Behaviour::SkipsAbstractClasses).then_some(false);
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
                marks.extend(self.python.marks_in(listed, it.place));
            }
            marks.extend(it.marks.borrow().iter().cloned());
        }
        marks
    }

    fn collect_function(
        &mut self,
        context: &Rc<Context>,
        member: Name,
        function: &Rc<Function>,
        is_certain: bool,
        role: Role,
    ) {
        let original = function.original();
        let place = original.place();
        if !context.is_test_case
            && self.made_item(context.node, member, &Value::Function(function.clone())).length()
                == Some(0)
        {
            return;
        }
        let mut runs = context
            .runs
            .unless(is_certain.then_some(false), Doubt::new(Reason::MaybeNotCollected, place));
        let mut own = function.traits.borrow().marks.clone();
        own.extend(self.plugins.implied_marks(function, &context.marks.applied, place));
        let mut marks = self.read_marks(own, &context.marks, &mut runs);
        let mut signature = signature(function, context.class.is_some());
        let mut unfilled = signature.positional_only;
        if context.is_test_case {
            // unittest calls the method, and passes nothing.
            let traits = function.traits.borrow();
            let calls_it_itself = context.class.as_ref().is_some_and(|it| {
                self.python.lineage(it).find(it, name("_callTestMethod")).is_some()
            });
            let is_plain = !traits.is_wrapped
                && !calls_it_itself
                && signature.doubt.take().is_none()
                && self.suite[context.node].openings.is_empty();
            let required = signature
                .requests
                .drain(..)
                .filter(|it| is_plain && !traits.keyword_mocks.contains(&it.name));
            unfilled.extend(required.map(|it| (it.name, it.place)));
            (signature.doubt, marks.parameters) = (None, Vec::new());
        }
        for parameters in &marks.parameters {
            let skips = parameters.skips.filter(|skips| parameters.is_certain || !skips);
            runs = runs.unless(skips, Doubt::new(Reason::MaybeSkipped, parameters.place));
        }
        let arguments = signature
            .requests
            .into_iter()
            .map(|it| it.unless(signature.doubt.map(|doubt| doubt.reason)));
        let parts = context.path.iter().copied().chain([member]);
        let is_targeted = role == Role::Selected
            && self.selection.is_targeted(self.project, &context.module.source.path, parts);
        let mut requests = marks.usefixtures;
        requests.reserve_exact(arguments.len());
        requests.extend(arguments);
        let test = Test {
            name: member,
            node: context.node,
            place,
            closure: ClosureId::at(0),
            requests,
            parameters: marks.parameters,
            role: if is_targeted { role } else { Role::Background },
            runs,
            is_surely_collected: context.is_surely_collected && is_certain,
            is_test_case: context.is_test_case,
            picks_fixtures_by_value: false,
            unfilled: unfilled.into(),
            unguarded_param: original
                .code
                .body
                .unguarded_param
                .map(|span| original.module.source.at(span)),
            misuses: [
                self.misuses(function, context.class.as_ref()),
                context.setup_misuses.clone(),
            ]
            .concat()
            .into(),
            would_fail: false,
            custom_marks: marks.custom.into(),
            filters: marks.filters.into(),
            doubts: marks.doubts.into_iter().chain(signature.doubt).collect(),
        };
        let run_time_requests = self.run_time_requests(function);
        let function = Value::Function(function.clone());
        self.collected.push(Collected {
            test,
            function,
            context: context.clone(),
            applied: marks.applied,
            run_time_requests,
        });
    }
}
