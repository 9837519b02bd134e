//! Applying decorators, and what to assume of one that cannot be followed.

use std::rc::Rc;
use std::sync::Arc;

use super::{Args, Function, Interpreter, Opening, Reason, Value};
use crate::facts::{self, Expr};
use crate::project::Place;

/// Given the arguments of the call that made the decorator, its target, and where it is applied.
type Effect = fn(&mut Interpreter, &Args, Value, Place) -> Value;

/// A decorator of a modelled library, such as the result of `pytest.fixture(scope="module")`.
pub(crate) struct Decorator {
    effect: Effect,
    pub(crate) args: Args,
}

impl Decorator {
    pub(crate) fn with(effect: Effect, args: Args) -> Value {
        Value::Decorator(Rc::new(Self { effect, args }))
    }

    /// One that changes nothing that pytest looks at.
    pub(crate) fn transparent(place: Place) -> Value {
        Self::with(|_, _, target, _| target, Args::of([], place))
    }

    /// One that wraps a function and keeps its signature.
    pub(crate) fn wrapping(place: Place) -> Value {
        Self::with(|this, _, target, _| this.wrap(target), Args::of([], place))
    }
}

impl Interpreter<'_> {
    pub(super) fn apply(&mut self, decorator: &Decorator, target: Value, place: Place) -> Value {
        match self.settle(target) {
            Value::Either(all) => {
                self.each(&all, |this, it| (decorator.effect)(this, &decorator.args, it, place))
            }
            target => (decorator.effect)(self, &decorator.args, target, place),
        }
    }

    pub(crate) fn wrap(&mut self, target: Value) -> Value {
        match target {
            Value::Function(function) => {
                Value::Function(self.derive(&function, |it| it.is_wrapped = true))
            }
            modelled if modelled.is_modelled() => (self.library.wrap)(self, modelled),
            other => other,
        }
    }

    pub(crate) fn decorate_all(&mut self, decorators: &[facts::Decorator], target: Value) -> Value {
        decorators.iter().rev().fold(target, |target, decorator| {
            let place = self.place(decorator.span);
            // A decorator in test code is followed wherever it is defined; its arguments are not.
            let matters = self.frame.module.is_test_code(self.project);
            let (callee, args) = match &decorator.value {
                Expr::Call(call) => (&call.callee, Some(self.arguments(call))),
                other => (other, None),
            };
            let was_thorough = self.state.is_thorough;
            self.state.is_thorough |= matters;
            let named = match self.settled(callee) {
                Value::Opaque if is_accessor(callee) => Value::known("property"),
                other => other,
            };
            let value = match args {
                Some(args) => self.call(named, args),
                None => named,
            };
            let result = match self.settle(value) {
                Value::Known(dotted)
                    if let Some(result) = (self.library.decorate)(dotted, &target) =>
                {
                    result
                }
                value => {
                    if matches!(value, Value::Unknown) && speaks_of_fixtures(callee) {
                        self.frame.scope.open(Opening::any(Reason::UnknownDecorator, place));
                    }
                    let result = self.call(value, Args::of([target.clone()], place));
                    self.reconcile(target, result, place)
                }
            };
            self.state.is_thorough = was_thorough;
            result
        })
    }

    /// Makes the most of what a decorator returned.
    fn reconcile(&mut self, target: Value, result: Value, place: Place) -> Value {
        if let (Value::Function(wrapper), Value::Function(inner)) = (&result, &target) {
            note_hidden(wrapper, inner);
        }
        let is_clear =
            |it: &Value| matches!(it, Value::Function(_) | Value::Class(_) | Value::Fixture(..));
        if is_clear(&result)
            || result.alternatives().iter().all(|it| matches!(it, Value::Fixture(..)))
        {
            return result;
        }
        match &target {
            Value::Function(function) => {
                let doubted = || {
                    self.derive(function, |it| {
                        it.unknown_decorator = it.unknown_decorator.or(Some(place));
                        it.is_replaced = true;
                    })
                };
                let merged = self.merge_functions(result.alternatives());
                Value::Function(merged.unwrap_or_else(doubted))
            }
            Value::Class(class) => {
                class.unknown_decorator.set(Some(place));
                target
            }
            Value::Fixture(..) => Value::either([target, Value::Opaque]),
            _ => result,
        }
    }

    /// One function that stands for all, if pytest would see the same signature in each.
    fn merge_functions(&self, alternatives: &[Value]) -> Option<Rc<Function>> {
        let functions = alternatives.iter().map(Value::as_function).collect::<Option<Vec<_>>>()?;
        let outline = |function: &Rc<Function>| {
            let traits = function.traits.borrow();
            (
                function.original().place(),
                traits.mocks,
                function.parameters(),
                traits.unknown_decorator,
            )
        };
        let (first, others) = functions.split_first()?;
        others.iter().all(|other| outline(other) == outline(first)).then(|| {
            self.derive(first, |merged| {
                for other in others.iter().map(|it| it.traits.borrow()) {
                    merged.is_wrapped |= other.is_wrapped;
                    let shared = merged.marks.iter().zip(&other.marks);
                    let shared = shared.take_while(|(a, b)| Rc::ptr_eq(&a.mark, &b.mark)).count();
                    merged.marks.extend(other.marks[shared..].iter().cloned());
                    merged.marks[shared..]
                        .iter_mut()
                        .for_each(|applied| applied.is_certain = false);
                }
            })
        })
    }
}

fn is_accessor(callee: &Expr) -> bool {
    matches!(callee, Expr::Attribute(_, name, _) if name == "setter" || name == "deleter")
}

fn speaks_of_fixtures(callee: &Expr) -> bool {
    matches!(callee, Expr::Name(name, _) | Expr::Attribute(_, name, _) if name.ends_with("fixture"))
}

fn note_hidden(wrapper: &Rc<Function>, inner: &Rc<Function>) {
    if Arc::ptr_eq(&wrapper.code, &inner.code) || wrapper.traits.borrow().original.is_some() {
        return;
    }
    let traits = inner.traits.borrow();
    let fills_nothing = !traits.is_wrapped && !traits.is_patched && traits.supplied.is_empty();
    if fills_nothing && traits.unknown_decorator.is_none() {
        wrapper.traits.borrow_mut().hidden = traits.hidden.clone().or_else(|| Some(inner.clone()));
    }
}
