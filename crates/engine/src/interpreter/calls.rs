//! Calls, by the kind of what is called.

use std::rc::Rc;

use super::{Arg, Args, Interpreter, Opening, Reason, Value};
use crate::facts::{ArgumentKind, Call, Expr};
use crate::names::name;
use crate::project::Place;

impl Interpreter<'_> {
    pub(super) fn evaluate_call(&mut self, call: &Call) -> Value {
        let misses = self.misses;
        let result = self.result_of(call);
        self.note_making(&result, call.span, misses);
        result
    }

    fn result_of(&mut self, call: &Call) -> Value {
        let Expr::Attribute(owner, method, _) = &call.callee else {
            let callee = self.evaluate(&call.callee);
            let args = self.arguments(call);
            return self.call(callee, args);
        };
        if let Some(inherited) = self.through_super(owner, *method) {
            let args = self.arguments(call);
            return self.call(inherited, args);
        }
        let owner = self.settled(owner);
        let args = self.arguments(call);
        self.call_method(owner, *method, args)
    }

    pub(crate) fn call_method(&mut self, owner: Value, method: crate::Name, args: Args) -> Value {
        match &owner {
            Value::Str(text) => self.string_method(*text, &method, &args),
            Value::Text(prefix, _) if method == "startswith" => {
                let start =
                    args.only().and_then(Value::as_str).filter(|it| it.len() <= prefix.len());
                Value::from_truth(start.map(|it| prefix.starts_with(it.as_str())))
            }
            Value::Volatile(volatile) => volatile.method(&method, &args),
            modelled if modelled.is_modelled() => {
                (self.library.call_method)(self, owner, method, args)
            }
            Value::Sequence(sequence) => self.sequence_method(sequence, &method, &args),
            Value::Dict(dict) => self.dict_method(dict, &method, &args),
            Value::Namespace(scope) => self.namespace_method(scope, &method, &args),

            Value::Either(all) => {
                self.each(all, |this, it| this.call_method(it, method, args.clone()))
            }
            _ => {
                let callee = self.attribute(owner, method);
                self.call(callee, args)
            }
        }
    }

    /// Applies an operation to each alternative of a value.
    pub(crate) fn each(
        &mut self,
        all: &[Value],
        mut apply: impl FnMut(&mut Self, Value) -> Value,
    ) -> Value {
        // Calling or looking into `None` would raise, so that alternative is not the one.
        let usable = all.iter().filter(|it| !matches!(it, Value::Unbound | Value::None));
        let results: Vec<_> =
            usable.map(|it| self.perhaps(|this| apply(this, it.clone()))).collect();
        Value::either(results).bound()
    }

    pub(super) fn arguments(&mut self, call: &Call) -> Args {
        let mut args = Args::of([], self.place(call.span));
        args.positional.reserve_exact(
            call.arguments.iter().filter(|it| matches!(it.kind, ArgumentKind::Positional)).count(),
        );
        for argument in &call.arguments {
            let (value, place) = (self.evaluate(&argument.value), self.place(argument.span));
            match argument.kind {
                ArgumentKind::Keyword(key) => args.keywords.push((key, Arg { value, place })),
                _ if args.has_more_positional
                    && !matches!(argument.kind, ArgumentKind::DoubleStar) => {}
                ArgumentKind::Positional => args.positional.push(Arg { value, place }),
                ArgumentKind::Star => match self
                    .in_order(value)
                    .filter(|it| it.len() + args.positional.len() <= super::ITEMS_LIMIT)
                {
                    Some(all) => {
                        args.positional.extend(all.into_iter().map(|value| Arg { value, place }))
                    }
                    None => args.has_more_positional = true,
                },
                ArgumentKind::DoubleStar => {
                    let (entries, has_more) = self.entries(value);
                    args.has_more_keywords |= has_more;
                    for (key, value) in
                        entries.into_iter().filter(|(_, it)| !matches!(it, Value::Unbound))
                    {
                        let value = if value.may_be_unbound() { Value::Unknown } else { value };
                        match key.as_str() {
                            Some(key) => args.keywords.push((key, Arg { value, place })),
                            None => args.has_more_keywords = true,
                        }
                    }
                }
            }
        }
        args
    }

    pub(crate) fn call(&mut self, callee: Value, args: Args) -> Value {
        match self.settle(callee) {
            Value::Function(function) => self.call_function(&function, args),
            Value::Partial(partial) if self.spend(1) => {
                self.call(partial.0.clone(), partial.1.then(args))
            }
            Value::Class(class) => self.instantiate(&class, args),

            Value::Decorator(decorator) => match args.positional.first() {
                Some(target) => self.apply(&decorator, target.value.clone(), args.place),
                None => Value::Decorator(decorator),
            },
            modelled if modelled.is_modelled() => (self.library.call)(self, modelled, args),
            Value::Instance(instance) if self.is_context_decorator(&instance.class) => {
                self.wrap(args.first())
            }
            instance @ Value::Instance(_) => match self.attribute(instance, name("__call__")) {
                Value::Instance(_) => self.call_unseen(&args, false),
                method => self.call(method, args),
            },
            Value::Either(all) => self.each(&all, |this, it| this.call(it, args.clone())),
            other => self.call_unseen(&args, other.is_opaque() || matches!(other, Value::Lazy(_))),
        }
    }

    /// A call of code that we do not follow. `is_plain` says that the code has nothing to do with
    /// pytest, so it returns a fixture only if it was given one.
    pub(crate) fn call_unseen(&mut self, args: &Args, mut is_plain: bool) -> Value {
        for value in args.values().flat_map(Value::alternatives) {
            match value {
                Value::Sequence(sequence) => sequence.forget(),
                Value::Dict(dict) => dict.forget(),
                Value::Namespace(scope) => {
                    scope.open(Opening::any(Reason::ComputedName, args.place))
                }
                Value::Module(module)
                    if !is_plain && self.importing.iter().any(|it| Rc::ptr_eq(it, module)) =>
                {
                    module.scope.open(Opening::any(Reason::ComputedName, args.place));
                }
                Value::Known(dotted) => (self.library.escape)(self, *dotted, args),
                Value::Fixture(..) => is_plain = false,
                Value::Function(_) if !is_plain => self.mention_requests_of(value),
                _ => {}
            }
        }
        if is_plain { Value::Opaque } else { Value::Unknown }
    }

    pub(super) fn bind_first(callee: Value, first: Value, place: Place) -> Value {
        Value::Partial(Rc::new((callee, Args::of([first], place))))
    }
}
