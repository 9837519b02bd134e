//! Reading and writing attributes.

use std::rc::Rc;
use std::sync::Arc;

use super::{
    Applied, Binding, Class, Fixture, Function, Interpreter, Lineage, Opening, Reason, Truth, Value,
};
use crate::Name;
use crate::facts::Expr;
use crate::project::Place;

impl Interpreter<'_> {
    pub(crate) fn attribute(&mut self, owner: Value, member: Name) -> Value {
        match self.settle(owner) {
            Value::Module(module) if member == "__dict__" => {
                self.thoroughly(|this| this.read(&module));
                Value::Namespace(module.scope.clone())
            }
            Value::Module(module) => self
                .member(&module, member)
                .unwrap_or_else(|| self.import_member(Value::Module(module), member)),
            lazy @ Value::Lazy(_) => self.import_member(lazy, member),
            Value::Function(function) => self.function_attribute(&function, member),
            Value::Class(class) => match member.as_str() {
                "__name__" | "__qualname__" => Value::Str(class.name),
                "__dict__" => Value::Namespace(class.scope.clone()),
                _ => self.class_attribute(&class, member, None),
            },
            Value::Instance(instance) => {
                let own = instance.scope.get(member).unwrap_or(Value::Unbound);
                let class = &instance.class;
                let is_hidden = !own.may_be_unbound()
                    || (!own.is(&Value::Unbound)
                        && self.lineage(class).find(class, member).is_none());
                if is_hidden {
                    return own.bound();
                }
                let inherited =
                    self.class_attribute(class, member, Some(Value::Instance(instance.clone())));
                if own.is(&Value::Unbound) {
                    inherited
                } else {
                    Value::either([own, inherited]).bound()
                }
            }
            modelled if modelled.is_modelled() => (self.library.attribute)(self, modelled, member),
            version @ Value::Sequence(_) if member == "major" || member == "minor" => {
                self.index(&version, &Value::Int((member == "minor").into()))
            }

            Value::Volatile(volatile) => volatile.attribute(&member),
            Value::Either(all) => self.each(&all, |this, it| this.attribute(it, member)),
            Value::Unknown | Value::Unbound => Value::Unknown,
            _ => Value::Opaque,
        }
    }

    fn function_attribute(&mut self, function: &Rc<Function>, member: Name) -> Value {
        function.attribute(&member).map(Value::bound).unwrap_or_else(|| match member.as_str() {
            "__name__" => Value::Str(function.original().code.name),
            "__module__" => Value::Str(function.original().module.name),
            "pytestmark" => {
                let marks = function
                    .traits
                    .borrow()
                    .marks
                    .iter()
                    .map(|it| {
                        Value::either(
                            [Value::Mark(it.mark.clone())]
                                .into_iter()
                                .chain((!it.is_certain).then_some(Value::Unbound)),
                        )
                    })
                    .collect();
                self.list(marks)
            }
            "__func__" => Value::Function(function.clone()),
            "__wrapped__" => Value::Function(function.original()),
            _ => Value::Opaque,
        })
    }

    fn class_attribute(
        &mut self,
        class: &Rc<Class>,
        member: Name,
        instance: Option<Value>,
    ) -> Value {
        let lineage = self.lineage(class);
        let mut found = lineage.order(class).filter_map(|it| it.scope.get(member));
        let Some(mut value) = found.next() else {
            if let Some(inherited) = (self.library.inherited)(member) {
                return inherited;
            }
            return if lineage.unknown_base.is_some() { Value::Unknown } else { Value::Opaque };
        };
        // What a class may lack comes from the next one.
        while let Some(next) = found.next().filter(|_| value.may_be_unbound()) {
            value = Value::either([value.bound(), next]);
        }
        match value.bound() {
            Value::Either(all) => {
                let each = all
                    .iter()
                    .map(|it| self.as_member(class, &lineage, it.clone(), instance.clone()));
                Value::either(each.collect::<Vec<_>>())
            }
            single => self.as_member(class, &lineage, single, instance),
        }
    }

    /// `super().member` in a method, if it is in a class body that we have read.
    pub(super) fn through_super(&mut self, owner: &Expr, member: Name) -> Option<Value> {
        let Expr::Call(call) = owner else { return None };
        matches!(&call.callee, Expr::Name(name, _) if name == "super").then_some(())?;
        let method = self.frame.function.clone().filter(|_| call.arguments.is_empty())?;
        let (class, instance) = match self.frame.scope.get(method.code.parameters.first()?.name)? {
            Value::Instance(it) => (it.class.clone(), Some(Value::Instance(it))),
            other => (other.as_class()?.clone(), None),
        };
        let lineage = Some(self.lineage(&class)).filter(|it| it.is_transparent())?;
        let is_running =
            |it: Value| it.as_function().is_some_and(|it| Arc::ptr_eq(&it.code, &method.code));
        let mut later = lineage.order(&class);
        later.find(|it| it.scope.get(method.code.name).is_some_and(is_running))?;
        let value = later.find_map(|it| it.scope.get(member))?;
        value.as_function()?;
        Some(self.as_member(&class, &lineage, value, instance))
    }

    /// What a value in a class body is, when it is read from the class or from an instance.
    fn as_member(
        &mut self,
        class: &Rc<Class>,
        lineage: &Lineage,
        value: Value,
        instance: Option<Value>,
    ) -> Value {
        if let (Value::Fixture(fixture, place), Some(_)) = (&value, &instance) {
            let method =
                fixture.function.as_ref().map(|it| self.bound_to(it, &Value::Class(class.clone())));
            let function = method.and_then(|it| self.as_callable(&it));

            return Value::Fixture(
                Rc::new(Fixture { function, ..Fixture::clone(fixture) }),
                *place,
            );
        }
        let Value::Function(function) = &value else {
            // An enum's members, for one, are not what the class body says.
            let is_data = !matches!(value, Value::Fixture(..) | Value::Class(_) | Value::Mark(_));
            return if is_data && !lineage.is_transparent() && !lineage.is_test_case() {
                Value::Opaque
            } else {
                value
            };
        };
        let binding = function.traits.borrow().binding;
        match (binding, instance) {
            (Binding::Class, _) => {
                Self::bind_first(value, Value::Class(class.clone()), class.place)
            }
            (Binding::Instance, Some(instance)) => Self::bind_first(value, instance, class.place),
            _ => value,
        }
    }

    pub(crate) fn has_attribute(&mut self, owner: Value, member: Name) -> Truth {
        let is_special = member.starts_with("__") && member != "__test__";
        let (found, is_closed) = match self.settle(owner) {
            Value::Function(function) => {
                let traits = function.traits.borrow();
                let is_plain = traits.unknown_decorator.is_none()
                    && !traits.is_patched
                    && traits.supplied.is_empty();
                (function.attribute(&member), is_plain && member != "pytestmark")
            }
            Value::Class(class) => {
                let lineage = self.lineage(&class);
                (lineage.find(&class, member), lineage.is_transparent() && member != "pytestmark")
            }
            Value::Module(module) if self.read(&module) => {
                let is_closed =
                    !module.scope.is_open_to(member) && module.scope.stars.borrow().is_empty();
                (module.scope.get(member), is_closed && module.directories.is_empty())
            }
            Value::None => (None, true),
            _ => return None,
        };
        match found {
            Some(value) => (!value.may_be_unbound()).then_some(true),
            None => (is_closed && !is_special).then_some(false),
        }
    }

    pub(crate) fn set_attribute(&mut self, owner: Value, key: &Value, value: Value, place: Place) {
        match self.settle(owner) {
            Value::Module(module) if self.read(&module) => {
                self.bind_computed(&module.scope, key, value, place)
            }
            Value::Class(class) => {
                // A method whose name we do not know may have been wrapped.
                if key.as_str().is_none() {
                    class.scope.open(Opening::any(Reason::UnknownDecorator, place));
                }
                self.bind_computed(&class.scope, key, value, place)
            }
            Value::Known(owner) if let Some(key) = key.as_str() => {
                (self.library.store)(self, owner, key, value)
            }
            Value::Instance(instance) => {
                let class = &instance.class;
                let declared = key.as_str().and_then(|it| self.lineage(class).find(class, it));
                // It may be a property, whose setter may store anything anywhere.
                if !matches!(declared, Some(Value::Opaque)) {
                    return self.bind_computed(&instance.scope, key, value, place);
                }
                self.perhaps(|this| this.bind_computed(&instance.scope, key, value, place));
                for (name, value) in instance.scope.entries() {
                    instance.scope.set(name, Value::either([value, Value::Opaque]));
                }
            }
            Value::Function(function) => self.set_function_attribute(&function, key, value, place),
            Value::Either(all) => {
                self.each(&all, |this, it| {
                    this.set_attribute(it, key, value.clone(), place);
                    Value::None
                });
            }
            _ => {}
        }
    }

    fn set_function_attribute(
        &mut self,
        function: &Rc<Function>,
        key: &Value,
        value: Value,
        place: Place,
    ) {
        let is_certain = self.surely_changes(function.born);
        let Some(key) = key.as_str() else { return };
        match (key.as_str(), &value) {
            ("__signature__", _)
                if is_certain && self.set_signature(function, &value).is_some() => {}
            ("__wrapped__", Value::Function(inner)) if is_certain => {
                self.take_over(function, inner)
            }
            (
                "__signature__" | "patchings" | "__wrapped__" | "__code__" | "__defaults__"
                | "__kwdefaults__" | "__dict__",
                _,
            ) => {
                function.traits.borrow_mut().unknown_decorator = Some(place);
            }
            ("pytestmark", _) => {
                let marks = (self.library.marks_in)(self, value, place);
                let mut traits = function.traits.borrow_mut();
                if is_certain {
                    traits.marks.clear();
                }
                // The same mark twice is the work of a wrapper, which pytest sees but once.
                for applied in marks {
                    if !traits.marks.iter().any(|it| Rc::ptr_eq(&it.mark, &applied.mark)) {
                        traits.marks.push(Applied {
                            is_certain: is_certain && applied.is_certain,
                            ..applied
                        });
                    }
                }
            }
            _ => {
                let old = (!is_certain).then(|| function.attribute(&key).unwrap_or(Value::Unbound));
                function
                    .traits
                    .borrow_mut()
                    .attributes
                    .push((key, Value::either(old.into_iter().chain([value]))));
            }
        }
    }

    /// `functools.update_wrapper`
    pub(crate) fn take_over(&mut self, wrapper: &Rc<Function>, wrapped: &Rc<Function>) {
        let mut traits = wrapped.traits.borrow().clone();
        let own = wrapper.traits.take();
        traits.original = Some(wrapped.original());
        (traits.is_wrapped, traits.is_replaced) = (true, own.is_replaced);
        traits.unknown_decorator = traits.unknown_decorator.or(own.unknown_decorator);
        traits.attributes.splice(0..0, own.attributes);
        if traits.marks.is_empty() {
            traits.marks = own.marks;
        }
        if !traits.is_patched {
            (traits.is_patched, traits.mocks) = (own.is_patched, own.mocks);
        }
        wrapper.traits.replace(traits);
    }
}
