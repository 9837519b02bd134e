//! Running code outside of any import, as a framework would call it.

use std::rc::Rc;

use super::{
    Args, FUEL, Frame, Function, Interpreter, Parameter, Region, Scope, State, Truth, Value,
};
use crate::project::FileId;

/// A function whose first call is looked at.
pub(super) struct Watch {
    function: Rc<Function>,
    withheld: Option<Vec<Parameter>>,
}

impl Interpreter<'_> {
    /// Runs code with a budget of its own, and tells whether it has raised a skip. What it changes
    /// in older objects only may have changed.
    pub(crate) fn probe<T>(&mut self, code: impl FnOnce(&mut Self) -> T) -> (T, Truth) {
        let outer = (self.state, self.probe_skips);
        self.state = State {
            fuel: self.allowance(true),
            is_guarded: true,
            is_thorough: self.state.is_thorough,
            call_depth: self.state.call_depth,
            ..State::default()
        };
        self.enter_new_region();
        self.state.certain = self.state.region;
        self.probe_skips = Some(false);
        let result = code(self);
        let skips = self.probe_skips;
        (self.state, self.probe_skips) = outer;
        (result, skips)
    }

    /// The local variables of a function once it has run, without its parameters.
    pub(crate) fn locals_of(&mut self, function: &Function) -> Rc<Scope> {
        let run = |this: &mut Self| {
            let arguments =
                Scope::new(&this.heap, Some(function.closure.clone()), this.state.region);
            function.code.parameters.iter().for_each(|it| arguments.set(it.name, Value::Opaque));
            let locals = Scope::new(&this.heap, Some(arguments), this.state.region);
            this.in_frame(Frame::new(&function.module, locals.clone(), locals.clone()), |this| {
                for statement in function.code.statements.iter().flatten() {
                    this.state.fuel = this.allowance(true);
                    this.statement(statement);
                }
            });
            locals
        };
        self.probe(run).0
    }

    /// Calls a wrapper, and gives the required parameters of the function beneath it that are
    /// surely passed nothing.
    pub(crate) fn withheld_parameters(
        &mut self,
        wrapper: &Rc<Function>,
        args: Args,
    ) -> Vec<Parameter> {
        let Some(hidden) = wrapper.traits.borrow().hidden.clone() else { return Vec::new() };
        self.watch = Some(Watch { function: hidden, withheld: None });
        self.probe(|this| this.follow_call(&wrapper.original(), args));
        self.watch.take().and_then(|it| it.withheld).unwrap_or_default()
    }

    pub(super) fn watch_call(&mut self, function: &Rc<Function>, args: &Args) {
        let is_plain = self.is_certain() && !args.is_open();
        if let Some(watch) = self.watch.as_mut().filter(|it| Rc::ptr_eq(&it.function, function)) {
            let unbound = || function.unbound_parameters(args);
            watch.withheld.get_or_insert_with(|| if is_plain { unbound() } else { Vec::new() });
        }
    }

    /// Makes an object as if the probe had begun with it, so that a change under a condition stays
    /// conditional.
    pub(crate) fn as_at_start(&mut self, make: impl FnOnce(&mut Self) -> Value) -> Value {
        let region = std::mem::replace(&mut self.state.region, self.state.certain);
        let value = make(self);
        self.state.region = region;
        value
    }

    /// Runs code where the names of an imported file are visible, with the `known` modules too.
    pub(crate) fn within_file<T>(
        &mut self,
        file: FileId,
        known: &[&str],
        code: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        let module = self.modules.get(&file)?.clone();
        let scope = Scope::new(&self.heap, Some(module.scope.clone()), Region::default());
        known.iter().for_each(|it| scope.set((*it).into(), Value::known(it)));
        self.state.fuel = self.state.fuel.max(FUEL / 10);
        Some(self.in_frame(Frame::new(&module, scope.clone(), scope), code).0)
    }
}
