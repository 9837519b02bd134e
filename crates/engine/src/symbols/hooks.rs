//! Following a pytest hook with stand-ins for the objects that pytest passes.
//!
//! A stand-in is a [`Value::Known`] whose name starts with `<`.

use std::path::Path;
use std::rc::Rc;

use super::{Applied, Args, FUEL, Interpreter, Items, Rest, State, Truth, Value};
use crate::Name;
use crate::facts::SequenceKind;
use crate::project::Place;

/// The test that `pytest_generate_tests` is called for.
#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) name: Name,
    pub(crate) function: Value,
    pub(crate) class: Value,
    pub(crate) module: Value,
    /// Closest first.
    pub(crate) marks: Vec<Applied>,
    pub(crate) fixture_names: Value,
}

/// The arguments of a call that a hook made, and whether it surely made it.
pub(crate) type Supplied = (Args, bool);

#[derive(Default)]
pub(super) struct Probe {
    subject: Option<Subject>,
    calls: Vec<Supplied>,
}

impl Interpreter<'_> {
    /// Calls a hook as pluggy does, by the names of its parameters.
    fn run_hook(&mut self, hook: &Value, argument: impl Fn(&str) -> Value) -> Value {
        let outer = self.state;
        self.state = State {
            fuel: FUEL,
            is_guarded: true,
            is_thorough: outer.is_thorough,
            ..State::default()
        };
        let call = |this: &mut Self, hook: Value| {
            let (function, bound) = match &hook {
                Value::Partial(method) => (method.0.as_function(), method.1.positional.len()),
                other => (other.as_function(), 0),
            };
            let Some(original) = function.map(|it| it.original()) else {
                return this.call_unseen(
                    &Args::of([argument("metafunc")], this.frame.module.start()),
                    false,
                );
            };
            let values = original.code.parameters.iter().skip(bound).map(|it| argument(&it.name));
            this.call(hook.clone(), Args::of(values, original.place()))
        };
        let result = match self.force(hook.clone()) {
            Value::Either(all) => self.each(&all, call),
            single => call(self, single),
        };
        self.state = outer;
        result
    }

    /// The `metafunc.parametrize` calls of a hook. One with open arguments may supply anything.
    pub(crate) fn generate_tests(&mut self, hook: &Value, subject: &Subject) -> Vec<Supplied> {
        self.probe.subject = Some(subject.clone());
        self.thoroughly(|this| this.run_hook(hook, |_| Value::known("<metafunc>")));
        std::mem::take(&mut self.probe).calls
    }

    /// The `pluginmanager.register` and `import_plugin` calls of a start-up hook.
    pub(crate) fn added_plugins(&mut self, hook: &Value) -> Vec<Supplied> {
        self.run_hook(hook, |parameter| match parameter {
            "config" | "early_config" => Value::known("<config>"),
            "pluginmanager" | "manager" => Value::known("<config>.pluginmanager"),
            "session" => Value::known("<session>"),
            _ => Value::Opaque,
        });
        std::mem::take(&mut self.probe).calls
    }

    /// What a `pytest_ignore_collect` hook says of a path.
    pub(crate) fn ignores_path(&mut self, hook: &Value, path: &Path) -> Truth {
        let argument = |parameter: &str| match parameter {
            "collection_path" | "path" => Value::Path(path.into()),
            _ => Value::Opaque,
        };
        self.run_hook(hook, argument).truth()
    }

    /// The scope that a `scope=` callable returns.
    pub(crate) fn call_for_scope(&mut self, callable: &Value) -> Value {
        self.run_hook(callable, |_| Value::Opaque)
    }

    pub(super) fn stand_in_member(&mut self, owner: &str, member: &str) -> Option<Value> {
        if member == "config" {
            return Some(Value::known("<config>"));
        }
        let subject = self.probe.subject.as_ref()?;
        let is_test = owner == "<metafunc>" || owner == "<metafunc>.definition";
        Some(match member {
            _ if !is_test => return None,
            "fixturenames" => subject.fixture_names.clone(),
            "function" | "obj" => subject.function.clone(),
            "cls" => subject.class.clone(),
            "module" => subject.module.clone(),
            "name" | "originalname" => Value::Str(subject.name),
            _ => return None,
        })
    }

    pub(super) fn call_stand_in(&mut self, dotted: &str, args: Args) -> Value {
        let is_for_a_test = self.probe.subject.is_some();
        match dotted {
            "<metafunc>.parametrize" if is_for_a_test => self.record(args),
            "<config>.pluginmanager.register" | "<config>.pluginmanager.import_plugin"
                if !is_for_a_test =>
            {
                self.record(args);
            }
            "<metafunc>.definition.iter_markers" => {
                let marks = self.marks_named(&args);
                return self.sequence(SequenceKind::List, marks);
            }
            "<metafunc>.definition.get_closest_marker" => {
                let Items { listed, rest } = self.marks_named(&args);
                let closest = listed.iter().position(|it| !it.may_be_unbound());
                let otherwise =
                    if rest == Rest::NONE { args.get(1, "default") } else { Value::Unknown };
                let candidates = listed.into_iter().map(Value::bound).chain([otherwise]);
                return Value::either(candidates.take(closest.map_or(usize::MAX, |at| at + 1)));
            }
            _ => {}
        }
        Value::Opaque
    }

    fn record(&mut self, args: Args) {
        self.probe.calls.push((args, self.state.region == super::Region::default()));
    }

    fn marks_named(&self, args: &Args) -> Items {
        let wanted = args.get(0, "name");
        let mut items = Items::of(Vec::new());
        for Applied { mark, is_certain, .. } in self.probe.subject.iter().flat_map(|it| &it.marks) {
            if mark.is_unknown() || wanted.is_vague() {
                items.rest = Rest::Unknown;
            } else if wanted.as_str().is_none_or(|name| name == mark.name) {
                let found = Items::of(vec![Value::Mark(Rc::clone(mark))]);
                items.extend(if *is_certain { found } else { found.optional() });
            }
        }
        items
    }

    /// A stand-in has been passed to code that we do not follow.
    pub(super) fn note_escape(&mut self, dotted: Name, place: Place) {
        if dotted == "<metafunc>" || dotted == "<metafunc>.parametrize" {
            let anything =
                Args { has_more_positional: true, has_more_keywords: true, ..Args::of([], place) };
            self.probe.calls.push((anything, false));
        }
    }
}
