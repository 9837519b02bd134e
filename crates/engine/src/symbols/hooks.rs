//! Following a hook or fixture, with stand-ins for the objects that pytest passes to it.

use std::path::Path;
use std::rc::Rc;

use super::stand_ins::{Observed, Subject};
use super::{Arg, Args, FUEL, Frame, Interpreter, Region, Scope, State, Truth, Value, any};
use crate::{Name, facts};

/// What options and environment variables are taken to be.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Run {
    /// Unknown, since the user may give any.
    #[default]
    Any,
    /// As they are for a plain `pytest` here. This only ever decides whether to look at a test.
    Plain,
}

impl Interpreter<'_> {
    /// Runs code outside of any import, with a budget of its own. What it changes in older
    /// objects only may have changed.
    fn probe(
        &mut self,
        run: Run,
        subject: Option<&Rc<Subject>>,
        code: impl FnOnce(&mut Self) -> Value,
    ) -> Observed {
        let outer = self.state;
        self.state = State {
            fuel: FUEL,
            is_guarded: true,
            is_thorough: outer.is_thorough,
            ..State::default()
        };
        self.enter_new_region();
        self.state.certain = self.state.region;
        (self.stand_ins.run, self.stand_ins.subject) = (run, subject.cloned());
        self.stand_ins.observed = Observed::default();
        self.stand_ins.observed.result = code(self);
        (self.stand_ins.run, self.stand_ins.subject) = (Run::Any, None);
        self.state = outer;
        std::mem::take(&mut self.stand_ins.observed)
    }

    /// Calls a function as pytest does, by the names of its parameters.
    fn call_by_names(
        &mut self,
        callable: &Value,
        argument: &dyn Fn(&str) -> Option<Value>,
    ) -> Value {
        let callable = self.force(callable.clone());
        if let Value::Either(all) = &callable {
            return self.each(all, |this, it| this.call_by_names(&it, argument));
        }
        let (function, mut args) = match &callable {
            Value::Partial(method) => (method.0.as_function(), method.1.clone()),
            other => (other.as_function(), Args::of([], self.frame.module.start())),
        };
        let Some(function) = function.filter(|it| !it.traits.borrow().is_replaced) else {
            return self.call_unseen(&Args::of(argument("metafunc"), args.place), false);
        };
        let original = function.original();
        let value = |name: Name| argument(&name).unwrap_or_else(|| self.stand_in_for(&name));
        let values =
            original.code.parameters.iter().skip(args.positional.len()).map(|it| value(it.name));
        args = args.then(Args::of(values, original.place()));
        self.follow_call(&original, args)
    }

    /// Follows a `pytest_generate_tests` hook.
    pub(crate) fn generate_tests(&mut self, hook: &Value, subject: &Rc<Subject>) -> Observed {
        let argument = |_: &str| Some(Value::known("<metafunc>"));
        self.probe(Run::Any, Some(subject), |this| {
            this.thoroughly(|this| this.call_by_names(hook, &argument))
        })
    }

    /// Follows a hook that runs before collection, or a `scope=` callable.
    pub(crate) fn start_up(&mut self, hook: &Value) -> Observed {
        self.probe(Run::Any, None, |this| this.call_by_names(hook, &|_| None))
    }

    /// Follows `pytest_pycollect_makeitem`.
    pub(crate) fn make_item(&mut self, hook: &Value, name: Name, object: &Value) -> Value {
        let argument = |parameter: &str| match parameter {
            "name" => Some(Value::Str(name)),
            "obj" => Some(object.clone()),
            _ => None,
        };
        self.probe(Run::Any, None, |this| this.call_by_names(hook, &argument)).result
    }

    /// Follows a hook that is asked about a file or directory.
    pub(crate) fn ask_about_path(&mut self, hook: &Value, path: &Path) -> Value {
        let argument =
            |parameter: &str| parameter.ends_with("path").then(|| Value::Path(path.into()));
        self.probe(Run::Plain, None, |this| this.call_by_names(hook, &argument)).result
    }

    /// Follows a hook, fixture or setup method that a test is subject to before it runs.
    pub(crate) fn prepare_test(&mut self, callable: &Value, subject: &Rc<Subject>) -> Observed {
        self.probe(Run::Plain, Some(subject), |this| {
            let mut is_kept = this.keeps_item(callable);
            if is_kept.is_none() {
                // A hook that sorts the items into several lists, and joins those, drops none.
                let observed = std::mem::take(&mut this.stand_ins.observed);
                let keeps = |this: &mut Self| this.keeps_item(callable) == Some(true);
                is_kept = this.on_every_path(keeps).then_some(true);
                this.stand_ins.observed = observed;
            }
            let observed = &mut this.stand_ins.observed;
            observed.skips = any([observed.skips, is_kept.map(|it| !it)]);
            Value::None
        })
    }

    /// Calls it, and tells whether the test is still among the `items` that it may have taken.
    fn keeps_item(&mut self, callable: &Value) -> Truth {
        let items = self.list(vec![Value::known("<item>")]);
        let is_given_items = std::cell::Cell::new(false);
        self.call_by_names(callable, &|it| {
            (it == "items").then(|| items.clone()).inspect(|_| is_given_items.set(true))
        });
        self.stand_ins.observed.looks_at_the_test |= is_given_items.get();
        self.compare(facts::Comparison::In, &Value::known("<item>"), &items)
    }

    /// The truth of a `skipif` condition, which may be code in a string.
    pub(crate) fn condition(&mut self, condition: &Arg) -> Truth {
        let code = match self.force(condition.value.clone()) {
            Value::Str(code) => code,
            other => return other.truth(),
        };
        let expression = facts::expression(&code)?;
        let module = self.modules.get(&condition.place.file)?.clone();
        let scope = Scope::new(Some(module.scope.clone()), Region::default());
        ["os", "sys", "platform"].into_iter().for_each(|it| scope.set(it.into(), Value::known(it)));
        self.state.fuel = self.state.fuel.max(FUEL / 10);
        self.in_frame(Frame::new(&module, scope.clone(), scope), |this| this.test(&expression)).0
    }
}
