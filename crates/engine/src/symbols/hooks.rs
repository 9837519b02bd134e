//! Following a pytest hook with stand-ins for the objects that pytest passes.
//!
//! A stand-in is a [`Value::Known`] whose name starts with `<`.

use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{
    Applied, Arg, Args, FUEL, Frame, Function, Interpreter, Items, Region, Rest, Scope, State,
    Truth, Value,
};
use crate::Name;
use crate::facts::{self, SequenceKind};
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
    /// While a fixture is followed, whether it has skipped.
    pub(super) skips: Option<Truth>,
    /// Options and environment variables are taken as they are now, not as unknown.
    is_plain_run: bool,
    /// By the `dest` of each option that the project adds.
    option_defaults: FxHashMap<Name, Value>,
}

impl Interpreter<'_> {
    /// Runs code outside of any import, with a budget of its own.
    fn probing<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.state;
        self.state = State {
            fuel: FUEL,
            is_guarded: true,
            is_thorough: outer.is_thorough,
            ..State::default()
        };
        let result = run(self);
        self.state = outer;
        result
    }

    /// Calls a hook as pluggy does, by the names of its parameters.
    fn run_hook(&mut self, hook: &Value, argument: impl Fn(&str) -> Value) -> Value {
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
        self.probing(|this| match this.force(hook.clone()) {
            Value::Either(all) => this.each(&all, call),
            single => call(this, single),
        })
    }

    /// The `metafunc.parametrize` calls of a hook. One with open arguments may supply anything.
    pub(crate) fn generate_tests(&mut self, hook: &Value, subject: &Subject) -> Vec<Supplied> {
        self.probe.subject = Some(subject.clone());
        self.thoroughly(|this| this.run_hook(hook, |_| Value::known("<metafunc>")));
        self.probe.subject = None;
        std::mem::take(&mut self.probe.calls)
    }

    /// The `pluginmanager.register` and `import_plugin` calls of a start-up hook.
    pub(crate) fn added_plugins(&mut self, hook: &Value) -> Vec<Supplied> {
        self.run_hook(hook, |parameter| match parameter {
            "config" | "early_config" => Value::known("<config>"),
            "pluginmanager" | "manager" => Value::known("<config>.pluginmanager"),
            "session" => Value::known("<session>"),
            _ => Value::Opaque,
        });
        std::mem::take(&mut self.probe.calls)
    }

    /// What a `pytest_ignore_collect` hook says of a path, in a run with no further options.
    pub(crate) fn ignores_path(&mut self, hook: &Value, path: &Path) -> Truth {
        let argument = |parameter: &str| match parameter {
            "collection_path" | "path" => Value::Path(path.into()),
            _ => Value::known("<plain config>"),
        };
        self.probe.is_plain_run = true;
        let verdict = self.run_hook(hook, argument);
        self.probe.is_plain_run = false;
        verdict.truth()
    }

    /// The truth of a `skipif` condition, which may be code in a string.
    pub(crate) fn condition(&mut self, condition: &Arg) -> Truth {
        let Value::Str(code) = self.force(condition.value.clone()) else {
            return self.force(condition.value.clone()).truth();
        };
        let (expression, module) =
            (facts::expression(&code)?, self.modules.get(&condition.place.file)?.clone());
        let scope = Scope::new(Some(module.scope.clone()), Region::default());
        ["os", "sys", "platform"].into_iter().for_each(|it| scope.set(it.into(), Value::known(it)));
        let frame = Frame::new(&module, scope.clone(), scope);
        self.probing(|this| this.in_frame(frame, |this| this.test(&expression)).0)
    }

    /// Whether calling a fixture function skips the test.
    pub(crate) fn skips_test(&mut self, function: &Rc<Function>) -> Truth {
        let original = function.original();
        let values = original.code.parameters.iter().map(|_| Value::Opaque);
        self.probe.skips = Some(Some(false));
        self.probing(|this| this.follow_call(&original, Args::of(values, original.place())));
        self.probe.skips.take().flatten()
    }

    /// Takes note of the defaults of the options that a `pytest_addoption` hook adds.
    pub(crate) fn add_options(&mut self, hook: &Value) {
        self.run_hook(hook, |_| Value::known("<parser>"));
    }

    /// The scope that a `scope=` callable returns.
    pub(crate) fn call_for_scope(&mut self, callable: &Value) -> Value {
        self.run_hook(callable, |_| Value::Opaque)
    }

    pub(super) fn stand_in_member(&mut self, owner: &str, member: &str) -> Option<Value> {
        match (owner, member) {
            (_, "config") => return Some(Value::known("<config>")),
            ("<plain config>.option", _) => return Some(self.plain_option(member)),
            ("<plain config>", "rootpath" | "rootdir") => {
                return Some(Value::Path(self.project.rootdir().into()));
            }
            _ => {}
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
            "<parser>.getgroup" => return Value::known("<parser>"),
            "<parser>.addoption" => self.add_option(&args),
            "<plain config>.getoption" | "<plain config>.getvalue" => {
                return args
                    .get(0, "name")
                    .as_str()
                    .map_or(Value::Opaque, |it| self.plain_option(&it));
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

    fn add_option(&mut self, args: &Args) {
        let default = match args.keyword("action").as_str() {
            Some(action) if action == "store_false" => Value::Opaque,
            _ => args.keyword("default"),
        };
        let names =
            args.positional.iter().map(|arg| arg.value.clone()).chain([args.keyword("dest")]);
        self.probe
            .option_defaults
            .extend(names.filter_map(|it| Some((destination(&it.as_str()?), default.clone()))));
    }

    /// `os.getenv`. Plugins set variables from ini options of the same name.
    pub(super) fn plain_variable(&self, args: &Args) -> Option<Value> {
        let key = args.get(0, "key").as_str().filter(|_| self.probe.is_plain_run)?;
        let set = std::env::var(key.as_str())
            .ok()
            .or_else(|| self.project.config.text(&key).map(Into::into));
        Some(set.map_or_else(|| args.get(1, "default"), |it| Value::str(&it)))
    }

    /// The options of other plugins are taken to be off unless `addopts` gives them.
    fn plain_option(&self, option: &str) -> Value {
        let destination = destination(option);
        match self.project.addopts.last(&format!("--{}", destination.replace('_', "-"))) {
            Some("") => Value::Bool(true),
            Some(value) => Value::str(value),
            None => self.probe.option_defaults.get(&destination).cloned().unwrap_or(Value::None),
        }
    }

    fn record(&mut self, args: Args) {
        self.probe.calls.push((args, self.state.region == Region::default()));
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

fn destination(option: &str) -> Name {
    option.trim_start_matches('-').replace('-', "_").as_str().into()
}
