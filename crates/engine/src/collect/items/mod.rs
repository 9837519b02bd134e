//! Which functions and classes of a module are tests.

mod blocks;
mod call;
mod classes;
mod context;
mod functions;
mod setups;
mod unlisted;

use std::rc::Rc;

use rustc_hash::FxHashSet;

pub(super) use self::context::{Collected, Context};
use super::discovery::TestFile;
use super::fixtures::Fixtures;
use super::marks::{Marks, read_marks};
use super::origin::Origin;
use super::selection::Selection;
use super::session::{Loader, Registry};
use super::signature::unfilled_in_setup;
use super::tree::Tree;
use crate::interpreter::{Interpreter, Module, Value};
use crate::models::pytest::hooks::make_item;
use crate::models::pytest::marks::marks_in;
use crate::project::{Behaviour, FileId, Project};
use crate::suite::*;
use crate::truth::{Truth, any};
use crate::{Error, Name};

pub(super) struct Items {
    selection: Selection,
    files: FxHashSet<FileId>,
    collected: Vec<Collected>,
    has_late_plugins: bool,
    setups: setups::Setups,
}

impl Items {
    pub(super) fn new(project: &Project) -> Self {
        Self {
            selection: Selection::new(project),
            files: FxHashSet::default(),
            collected: Vec::new(),
            has_late_plugins: false,
            setups: setups::Setups::default(),
        }
    }

    pub(super) fn files(&self) -> &FxHashSet<FileId> {
        &self.files
    }

    pub(super) fn take_collected(&mut self) -> Vec<Collected> {
        std::mem::take(&mut self.collected)
    }

    /// Whether a test module has named a plugin, which also serves the tests resolved before it.
    pub(super) fn has_late_plugins(&self) -> bool {
        self.has_late_plugins
    }

    pub(super) fn check_all_matched(&self, project: &Project) -> Result<(), Error> {
        self.selection.check_all_matched(project)
    }
}

/// The step that finds the tests of a file.
pub(super) struct Collector<'a, 'p> {
    pub(super) python: &'a mut Interpreter<'p>,
    pub(super) tree: &'a mut Tree<'p>,
    pub(super) fixtures: &'a mut Fixtures,
    pub(super) registry: &'a mut Registry,
    pub(super) items: &'a mut Items,
}

impl<'p> Collector<'_, 'p> {
    pub(super) fn collect_file(&mut self, file: &TestFile, role: Role) {
        if self.items.files.insert(file.source.id) {
            self.collect_module(file, role);
        }
    }

    fn loader(&mut self) -> Loader<'_, 'p> {
        Loader {
            python: self.python,
            tree: self.tree,
            fixtures: self.fixtures,
            registry: self.registry,
        }
    }

    /// What the first `pytest_pycollect_makeitem` hook that answers makes of an object.
    fn made_item(&mut self, node: NodeId, member: Name, object: &Value) -> Value {
        let hooks: Vec<_> =
            self.tree.holders_above(node).flat_map(|it| it.item_makers.iter().cloned()).collect();
        let mut answers = hooks.iter().map(|hook| make_item(self.python, hook, member, object));
        answers.find(|it| !matches!(it, Value::None)).unwrap_or(Value::None)
    }

    fn collect_module(&mut self, file: &TestFile, role: Role) {
        let flaws = self.python.flaws.len();
        let module = self.python.import_file(file.source.clone());
        let origin = Origin::of(&module);
        let plugins = self.registry.count();
        self.loader().load_named_plugins(&module, &origin);
        self.items.has_late_plugins |=
            self.registry.count() > plugins && !self.tree.suite.tests.is_empty();
        let node = self.tree.add_node(NodeKind::Module, file.directory, module.start());
        let own_skips = self.loader().exposer().expose_module(node, &module, &origin);
        let conftests = self.tree.holders_above(node).filter_map(|it| it.conftest.clone());
        let around: Vec<_> = conftests.chain(self.python.packages_around(&module)).collect();
        let skips = any(around.iter().map(|it| it.skips.get()).chain([own_skips]));
        let skip_place = around.iter().chain([&module]).find_map(|it| it.skip_place.get());
        let is_off = self.test_attribute(module.get("__test__")).map(|is_on| !is_on);
        if !file.is_certain || skips != Some(false) {
            self.python.flaws.truncate(flaws);
        }
        if file.source.code().is_err() || skips == Some(true) {
            self.items.selection.excuse(self.python.project, &file.source.path);
        }
        if is_off == Some(true) {
            return;
        }
        let is_surely_collected = file.is_certain && skips.and(is_off).is_some();
        let skipping = Doubt::new(Reason::MaybeSkipped, skip_place.unwrap_or(module.start()));
        let mut runs = Runs::Yes.unless(skips, skipping).unless(
            is_surely_collected.then_some(false),
            Doubt::new(Reason::MaybeNotCollected, module.start()),
        );
        let own = module
            .get("pytestmark")
            .map(|it| marks_in(self.python, it, module.place_of("pytestmark")));
        let marks = read_marks(
            self.python,
            own.unwrap_or_default(),
            &Marks::default(),
            &self.tree.suite.registered_marks,
            &mut runs,
        );
        self.tree.holder(node).generators.extend(module.get("pytest_generate_tests"));
        let context = self.with_setup(Context {
            setup_misuses: Vec::new(),
            setup_unfilled: Vec::new(),
            is_block: false,
            node,
            module_node: node,
            module: module.clone(),
            class: None,
            path: Vec::new(),
            marks,
            runs,
            is_surely_collected,
            is_test_case: false,
            role: if skips == Some(true) && role == Role::Selected { Role::Skipped } else { role },
        });
        let before = self.items.collected.len();
        let members = module.scope.entries();
        self.note_setups(&context, &members);
        for (member, value) in members {
            self.collect_member(&context, member, value);
        }
        self.note_unlisted_tests(&context, module.scope.computed_callable.get(), before);
    }

    fn with_setup(&mut self, mut context: Context) -> Rc<Context> {
        for function in context.setup_methods(self.python) {
            context.setup_unfilled.extend(unfilled_in_setup(&function));
            context.setup_misuses.extend(self.fixtures.bodies.misuses(
                self.python,
                &function,
                context.class.as_ref(),
            ));
        }
        Rc::new(context)
    }

    /// The truth of a `__test__`, which is true where there is none.
    fn test_attribute(&mut self, value: Option<Value>) -> Truth {
        value.map_or(Some(true), |it| self.python.force(it).truth())
    }

    fn collect_member(&mut self, context: &Rc<Context>, member: Name, value: Value) {
        let collection = &self.python.project.collection;
        let is_named_as_function = if context.is_test_case {
            member.starts_with("test")
        } else if context.is_block {
            !member.starts_with('_')
        } else {
            collection.is_test_function(&member)
        };
        let is_named = is_named_as_function || collection.is_test_class(&member);
        let value = if is_named { self.python.force(value) } else { self.python.settle(value) };
        let project = self.python.project;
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
                if !context.is_test_case && !context.is_block && !is_left_out(&class.module) {
                    self.collect_class(context, member, class, is_certain, role);
                }
            } else if let Value::Function(function) = alternative
                && !context.is_test_case
                && let Some(block) = self.block(context, function)
            {
                self.collect_block(context, member, function, block, role);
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
}
