//! Running code outside of any import, as a framework would call it.

use super::{FUEL, Frame, Interpreter, Region, Scope, State, Truth, Value};
use crate::project::FileId;

impl Interpreter<'_> {
    /// Runs code with a budget of its own, and tells whether it has raised a skip. What it changes
    /// in older objects only may have changed.
    pub(crate) fn probe<T>(&mut self, code: impl FnOnce(&mut Self) -> T) -> (T, Truth) {
        let outer = self.state;
        self.state = State {
            fuel: FUEL,
            is_guarded: true,
            is_thorough: outer.is_thorough,
            ..State::default()
        };
        self.enter_new_region();
        self.state.certain = self.state.region;
        self.probe_skips = Some(false);
        let result = code(self);
        self.state = outer;
        (result, self.probe_skips)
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
