//! Finds the functions that are named like setup or teardown, where pytest does not call them.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Collector, Context};
use crate::Name;
use crate::facts::references::{self, Form, Reference};
use crate::interpreter::{Binding, Function, Lineage, Value};
use crate::names::name;
use crate::project::{Behaviour, FileId, Place, Source};
use crate::suite::StraySetup;

#[derive(Default)]
pub(super) struct Setups {
    /// The functions that run for some class or module, which may share them with others.
    called: FxHashSet<Place>,
    references: FxHashMap<(FileId, Name), Rc<[Reference]>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Holder {
    Module,
    Class,
    TestCase,
    AsyncTestCase,
}

/// For a name that speaks of setup or teardown: whether pytest calls it, and which it calls instead.
fn meaning(written: &str, holder: Holder) -> Option<(bool, Option<&'static str>)> {
    let is_candidate = |it: u8| matches!(it.to_ascii_lowercase(), b's' | b't' | b'a');
    if written.len() > 17
        || !written.bytes().next().is_some_and(is_candidate)
        || written.starts_with("test")
    {
        return None;
    }
    let plain = written.to_lowercase().replace('_', "");
    let (is_async, plain) = plain.strip_prefix("async").map_or((false, &*plain), |it| (true, it));
    let (side, level) = match plain.strip_prefix("setup") {
        Some(level) => (0, level),
        None => (1, plain.strip_prefix("teardown")?),
    };
    let called: &[[&str; 2]] = match (holder, level) {
        (Holder::AsyncTestCase, "") if is_async => &[["asyncSetUp", "asyncTearDown"]],
        (Holder::Class | Holder::TestCase, "") if is_async => &[],
        _ if is_async => return None,
        (Holder::Module, "" | "module") => {
            &[["setup_module", "teardown_module"], ["setUpModule", "tearDownModule"]]
        }
        (Holder::Module, "function" | "method") => &[["setup_function", "teardown_function"]],
        (Holder::Module, "class") => &[],
        (Holder::Class, "" | "function" | "method") => &[["setup_method", "teardown_method"]],
        (Holder::Class, "class") => &[["setup_class", "teardown_class"]],
        (_, "" | "function" | "method") => {
            &[["setUp", "tearDown"], ["setup_method", "teardown_method"]]
        }
        (_, "class") => &[["setUpClass", "tearDownClass"], ["setup_class", "teardown_class"]],
        (_, "module") => &[],
        _ => return None,
    };
    Some((called.iter().any(|it| it[side] == written), called.first().map(|it| it[side])))
}

impl Collector<'_, '_> {
    pub(super) fn note_setups(&mut self, context: &Context, members: &[(Name, Value)]) {
        let lineage = context.class.as_ref().map(|it| self.python.lineage(it));
        let holder = match &lineage {
            None => Holder::Module,
            Some(it) if it.known.iter().any(|base| base.contains("Asyncio")) => {
                Holder::AsyncTestCase
            }
            Some(it) if it.is_test_case() => Holder::TestCase,
            Some(_) => Holder::Class,
        };
        for (member, value) in members {
            let Some((is_called, proper_name)) = meaning(member, holder) else { continue };
            let Value::Function(function) = self.python.settle(value.clone()) else { continue };
            let place = function.original().place();
            let has = |name: &str| members.iter().any(|(it, _)| it == name);
            let is_by_nose = !self.python.project.pytest_has(Behaviour::IgnoresNoseNames)
                && matches!(member.as_str(), "setup" | "teardown")
                && !self.registry.blocks("nose");
            let is_deprecated =
                is_by_nose && holder == Holder::Class && !proper_name.is_some_and(has);
            let is_plain = !is_called
                && (is_deprecated || !is_by_nose)
                && looks_like_setup(&function, context)
                && self.tree.suite[context.node].openings.is_empty();
            let references =
                is_plain.then(|| self.references(context, lineage.as_deref(), *member));
            match references {
                Some(all) if is_deprecated || all.iter().all(|it| it.is_in_namesake) => {
                    let is_renamable = all.is_empty()
                        && function.original().code.name == *member
                        && proper_name
                            .is_some_and(|it| !has(it) && can_be_called_as(&function, it));
                    let stray = StraySetup {
                        name: *member,
                        place,
                        node: context.node,
                        proper_name: proper_name.map(name),
                        is_renamable,
                        is_deprecated,
                    };
                    let is_stray = !self.items.setups.called.contains(&place);
                    self.tree.suite.stray_setups.extend(is_stray.then_some(stray));
                }
                _ if self.items.setups.called.insert(place) => {
                    self.tree.suite.stray_setups.retain(|it| it.place != place);
                }
                _ => {}
            }
        }
    }

    /// In the files that could call a member: those of its class, and the hooks around it.
    fn references(
        &mut self,
        context: &Context,
        lineage: Option<&Lineage>,
        member: Name,
    ) -> Vec<Reference> {
        let classes = context.class.iter().chain(lineage.into_iter().flat_map(|it| &it.bases));
        let mut sources: Vec<Arc<Source>> = classes.map(|it| it.module.source.clone()).collect();
        sources.push(context.module.source.clone());
        let conftests = self.tree.holders_above(context.node).filter_map(|it| it.conftest.as_ref());
        sources.extend(conftests.map(|it| it.source.clone()));
        let plugins = self.python.imported_modules().into_iter().filter(|it| {
            self.registry.has(it.source.id) && (it.is_owned || it.name.contains("nose"))
        });
        sources.extend(plugins.map(|it| it.source.clone()));

        let mut found = Vec::new();
        for source in sources.iter().filter(|it| it.mentions(&member) && it.code().is_ok()) {
            let all = self.items.setups.references.entry((source.id, member));
            let all = all.or_insert_with(|| references::reads(source.text(), &member).into());
            let is_own_module = source.id == context.module.source.id;
            found.extend(all.iter().filter(|it| match it.form {
                Form::Variable => is_own_module,
                Form::OwnAttribute => context.class.is_some(),
                Form::Attribute => true,
            }));
        }
        found
    }
}

/// It does something, takes what a setup function is given, and is no imported helper.
fn looks_like_setup(function: &Rc<Function>, context: &Context) -> bool {
    let (original, traits) = (function.original(), function.traits.borrow());
    let required = original.code.parameters.iter().filter(|it| it.is_required_by_keyword());
    let is_given = |it: &str| {
        ["self", "cls", "klass", "method", "function", "func", "module", "mod"].contains(&it)
    };
    let does_something = original.code.statements.as_ref().is_some_and(|it| !it.is_empty());
    original.module.is_owned
        && (context.class.is_some() || Rc::ptr_eq(&original.module, &context.module))
        && traits.unknown_decorator.is_none()
        && !traits.is_context_manager
        && (does_something || !original.code.body.uses.is_empty())
        && required.filter(|it| !is_given(&it.name)).count() <= traits.mocks
}

fn can_be_called_as(function: &Function, proper_name: &str) -> bool {
    let traits = function.traits.borrow();
    let arguments = function.code.parameters.len();
    let fits = match proper_name {
        "setUpClass" | "tearDownClass" => traits.binding == Binding::Class && arguments == 1,
        "setUp" | "tearDown" => arguments == 1,
        _ => true,
    };
    fits && !function.code.body.is_generator
        && function.code.is_async == proper_name.starts_with("async")
}
