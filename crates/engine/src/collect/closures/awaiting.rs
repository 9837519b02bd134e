//! What runs an async test: a plugin that we model, other code, or nothing.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Collected, Resolver};
use crate::Name;
use crate::collect::rows::scopes;
use crate::interpreter::{Class, Function, Module, Opening, Value};
use crate::models::plugins::has_modelled_hooks;

use crate::names::name;
use crate::project::FileId;
use crate::project::files::file_name;
use crate::suite::*;

/// The hooks through which code can call a test in a way of its own.
const CALLING_HOOKS: [&str; 7] = [
    "pytest_pyfunc_call",
    "pytest_runtest_call",
    "pytest_runtest_protocol",
    "pytest_runtestloop",
    "pytest_pycollect_makeitem",
    "pytest_collection_finish",
    ".obj = ",
];
const ITEM_HOOKS: [&str; 3] =
    ["pytest_collection_modifyitems", "pytest_itemcollected", "pytest_runtest_setup"];
const RUNNER_MARKS: [&str; 3] = ["asyncio", "anyio", "trio"];
const ASYNC_WORDS: [&str; 6] = ["async", "await", "coroutine", "anyio", "trio", "Deferred"];

/// What shows that an installed plugin tells async functions from others.
const ASYNC_TESTS: [&str; 6] = [
    "iscoroutine",
    "isawaitable",
    "is_async",
    "run_until_complete",
    "asyncio.run",
    "ensureDeferred",
];

impl Resolver<'_, '_> {
    pub(super) fn find_driver(&mut self, collected: &mut Collected) {
        let Some(function) = collected.function.as_function().cloned() else { return };
        let is_marked_trio = || collected.test.custom_marks.iter().any(|(it, _)| it == "trio");
        if !function.is_async() || function.code.body.is_generator {
            let is_in_doubt = function.original().code.is_async || is_marked_trio();
            let may_be_async = function.traits.borrow().is_replaced.then_some(Driver::Unknown);
            collected.test.call.driver = is_in_doubt.then_some(Driver::Perhaps).or(may_be_async);
            return;
        }
        let verdict = match &collected.context.class {
            Some(class) if collected.test.is_test_case => self.unittest_driver(class),
            _ => self.plugin_driver(collected),
        };
        let is_changed = {
            let traits = function.traits.borrow();
            traits.unknown_decorator.is_some() || (traits.is_wrapped && traits.original.is_none())
        };
        let is_open = self.tree.suite.lineage(collected.test.node).any(|it| {
            let is_class = matches!(self.tree.suite[it].kind, NodeKind::Class(_));
            let may_run_it = |it: &Opening| {
                is_class || matches!(it.reason, Reason::UnresolvedPlugin | Reason::Unreadable)
            };
            self.tree.suite[it].openings.iter().any(may_run_it)
        });
        let call = &mut collected.test.call;
        match verdict {
            Ok(driver) => call.driver = Some(driver),
            Err(_) if is_changed || is_open || self.has_other_caller(collected.test.node) => {
                call.driver = Some(Driver::Unknown)
            }
            Err(unawaited) => call.unawaited = Some(unawaited),
        }
        self.request_event_loop(&mut collected.test);
    }

    /// Of unittest's own classes, only `IsolatedAsyncioTestCase` awaits a method.
    fn unittest_driver(&mut self, class: &Rc<Class>) -> Result<Driver, Unawaited> {
        const CALLERS: [&str; 6] = [
            "run",
            "__call__",
            "__init__",
            "__getattribute__",
            "_callTestMethod",
            "__init_subclass__",
        ];
        let lineage = self.python.thoroughly(|python| python.lineage(class));
        let is_plain = |it: &Name| {
            ["unittest.TestCase", "unittest.case.TestCase", "object", "abc.ABC"]
                .contains(&it.as_str())
        };
        let may_await = !lineage.known.iter().all(is_plain)
            || CALLERS.iter().any(|it| lineage.find(class, name(it)).is_some());
        if may_await { Ok(Driver::Unknown) } else { Err(Unawaited::InTestCase) }
    }

    fn plugin_driver(&mut self, collected: &Collected) -> Result<Driver, Unawaited> {
        let test = &collected.test;
        let marks: Vec<_> = collected.applied.iter().map(|it| it.mark.name).collect();
        let rows = test.parameters.iter().flat_map(|it| &it.row_marks);
        let row_marks: Vec<_> = rows.copied().collect();
        let backend = name(ANYIO_BACKEND);
        let mut asked = AsyncTest {
            marks: &marks,
            row_marks: &row_marks,
            loop_scopes: self.loop_scopes(collected, &row_marks),
            has_backend: test.requests.iter().any(|it| it.name == backend)
                || test.parameters.iter().any(|it| it.supplies(backend)),
        };
        if let Some(driver) = self.plugins.test_driver(&asked) {
            return Ok(driver);
        }
        let (names, suite) = (self.fixture_names(test), &self.tree.suite);
        let providers = names.iter().flat_map(|it| suite.providers(test.node, *it));
        let params = providers.filter_map(|it| suite.definition(it).params.as_ref());
        let tables: Vec<_> = params.chain(test.parameters.iter().map(|it| &**it)).collect();
        let row_marks: Vec<_> = tables.iter().flat_map(|it| &it.row_marks).copied().collect();
        let has_unlisted_rows = tables.iter().any(|it| it.count.is_none());
        asked.has_backend = names.contains(&backend);
        asked.row_marks = &row_marks;
        if row_marks.iter().any(|it| it == "asyncio") {
            asked.loop_scopes = [Some(Scopes::ANY); 2];
        }
        if let Some(driver) = self.plugins.test_driver(&asked) {
            return Ok(driver);
        }
        let has_unseen_marks = marks.iter().chain(&row_marks).any(|it| it.is_empty())
            || (has_unlisted_rows && !marks.iter().any(|it| RUNNER_MARKS.contains(&it.as_str())));
        let late = self.marks_of_hooks(collected).filter(|_| !has_unseen_marks);
        match late.map(|late| [late, row_marks].concat()) {
            Some(late) if !late.iter().any(|it| self.plugins.heeds_late_mark(*it)) => {
                let is_runners = |it: &&Name| RUNNER_MARKS.contains(&it.as_str());
                Err(late
                    .iter()
                    .find(is_runners)
                    .map_or(Unawaited::Unclaimed, |it| Unawaited::MarkedLate(*it)))
            }
            _ => {
                self.python.mention(backend);
                Ok(Driver::Perhaps)
            }
        }
    }

    fn loop_scopes(&mut self, collected: &Collected, row_marks: &[Name]) -> [Option<Scopes>; 2] {
        let may_be_it = |it: &Name| it.is_empty() || it == "asyncio";
        let closest = collected.applied.iter().find(|it| may_be_it(&it.mark.name));
        let hooks = self.tree.holders_above(collected.test.node).flat_map(|it| &it.item_hooks);
        let mut modules = hooks.map(|(_, it)| &it.module).filter(|it| it.is_owned);
        let is_remarked = modules.any(|it| {
            *self
                .known
                .callers
                .sets_loops
                .entry(it.source.id)
                .or_insert_with(|| it.source.mentions("asyncio("))
        });
        if is_remarked
            || row_marks.iter().any(may_be_it)
            || closest
                .is_some_and(|it| !it.is_certain || it.mark.is_unknown() || it.mark.args.is_open())
        {
            return [Some(Scopes::ANY); 2];
        }
        ["loop_scope", "scope"].map(|keyword| {
            let given = self.python.force(closest?.mark.args.keyword(keyword));
            (!matches!(given, Value::None)).then(|| scopes(&given))
        })
    }

    /// The marks that hooks may add after collection; `None` if they may add any.
    fn marks_of_hooks(&mut self, collected: &Collected) -> Option<Vec<Name>> {
        let mut marks = Vec::new();
        for hook in self.item_hooks(collected.test.node) {
            let added = self.marks_added_by(&hook, collected);
            let names: Vec<_> = added.iter().map(|it| it.mark.name).collect();
            let is_explained = names.iter().any(|it| RUNNER_MARKS.contains(&it.as_str()));
            if names.iter().any(|it| it.is_empty())
                || (!is_explained && speaks_of_async(&hook.function))
            {
                return None;
            }
            marks.extend(names);
        }
        Some(marks)
    }

    /// Whether a plugin that we do not model, or a conftest above the node, may await its tests.
    fn has_other_caller(&mut self, node: NodeId) -> bool {
        let python = &*self.python;
        let callers = self.known.callers.modules.get_or_insert_with(|| {
            let is_test = |it: &Module| python.project.collection.is_test_file(&it.source.path);
            let modules = python.imported_modules().into_iter();
            modules.filter(|it| !is_test(it) && may_call_async_tests(it)).collect()
        });
        let conftests = || self.tree.holders_above(node).filter_map(|it| it.conftest.as_ref());
        let applies = |caller: &Rc<Module>| {
            file_name(&caller.source.path) != "conftest.py"
                || conftests().any(|it| Rc::ptr_eq(it, caller))
        };
        self.plugins.has_other_runner() || callers.iter().any(applies)
    }

    /// The plugin's own `event_loop` cannot fail, so only the project's is worth a request.
    fn request_event_loop(&self, test: &mut Test) {
        let Some(Driver::Asyncio(EventLoop { source, .. })) = test.call.driver else { return };
        let (suite, name) = (&self.tree.suite, name(EVENT_LOOP));
        if source != LoopSource::Policy
            && suite
                .providers(test.node, name)
                .first()
                .is_some_and(|it| suite.definition(*it).is_owned)
        {
            test.requests.push(Request::new(name, test.place, Via::Dynamic));
        }
    }
}

#[derive(Default)]
pub(super) struct Callers {
    /// The modules that may call async tests in their own way, once they are needed.
    modules: Option<Vec<Rc<Module>>>,
    /// For the file of a hook, whether it makes asyncio marks with arguments.
    sets_loops: FxHashMap<FileId, bool>,
}

fn may_call_async_tests(module: &Module) -> bool {
    let has = |words: &[&str]| words.iter().any(|it| module.source.mentions(it));
    if module.is_owned {
        return has(&CALLING_HOOKS) && has(&ASYNC_WORDS);
    }
    !module.name.starts_with("_pytest.")
        && !has_modelled_hooks(&module.name)
        && has(&ASYNC_TESTS)
        && (has(&CALLING_HOOKS) || (has(&ITEM_HOOKS) && has(&["add_marker", ".obj"])))
}

fn speaks_of_async(hook: &Function) -> bool {
    let source = &hook.module.source;
    let text = source.text().get(hook.code.body.span.to_std_range()).unwrap_or_default();
    hook.module.is_owned
        && (ASYNC_WORDS.iter().any(|it| text.contains(it)) || source.mentions("iscoroutine"))
}
