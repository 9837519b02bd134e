//! Function objects: what decorators have made of them, and following a call.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use thin_vec::ThinVec;

use super::branches::Flow;
use super::collections::{Items, Rest};
use super::heap::Mutable;
use super::{
    Applied, Args, Decorator, FlawKind, Frame, Interpreter, Module, Opening, Reason, Region, Scope,
    Value,
};
use crate::Name;
use crate::facts::{Body, FunctionCode, ParameterKind, SequenceKind};
use crate::project::Place;

const CALL_DEPTH_LIMIT: u32 = 24;

pub(crate) struct Function {
    pub(crate) code: Arc<FunctionCode>,
    pub(crate) module: Rc<Module>,
    pub(crate) closure: Rc<Scope>,
    /// One for each parameter that has a default.
    defaults: Vec<Value>,
    pub(crate) born: Region,
    pub(crate) traits: RefCell<Traits>,
}

#[derive(Clone, Default)]
pub(crate) struct Traits {
    /// The function whose name and signature this one has taken over.
    pub(crate) original: Option<Rc<Function>>,
    /// The function that a decorator has replaced by this one, without passing its signature on.
    pub(crate) hidden: Option<Rc<Function>>,
    /// A wrapper that we have not modelled stands between pytest and the original's body.
    pub(crate) is_wrapped: bool,
    /// A decorator that we could not follow, which may have changed anything.
    pub(crate) unknown_decorator: Option<Place>,
    /// That decorator may have replaced the function, so calling it may do anything.
    pub(crate) is_replaced: bool,
    /// Innermost first.
    pub(crate) marks: Vec<Applied>,
    pub(crate) attributes: ThinVec<(Name, Value)>,
    pub(crate) binding: Binding,
    pub(crate) is_patched: bool,
    /// The leading arguments that `mock.patch` fills.
    pub(crate) mocks: usize,
    /// Arguments that `patch.multiple` passes, though pytest still requests them.
    pub(crate) keyword_mocks: ThinVec<Name>,
    /// Arguments that a decorator has taken out of the signature.
    pub(crate) supplied: ThinVec<Name>,
    /// Its `__signature__`.
    pub(super) signature: Option<Rc<Vec<Parameter>>>,
    pub(crate) is_abstract: bool,
    /// Made by `contextmanager` or its async form, so calling it is neither async nor the body.
    pub(crate) is_context_manager: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Parameter {
    pub(crate) name: Name,
    pub(crate) place: Place,
    pub(crate) kind: ParameterKind,
    pub(crate) has_default: bool,
}

impl Parameter {
    pub(crate) fn is_required(&self) -> bool {
        !self.has_default
            && matches!(self.kind, ParameterKind::Ordinary | ParameterKind::KeywordOnly)
    }

    /// With their names in `inspect`.
    pub(crate) const KINDS: [(ParameterKind, &'static str); 5] = [
        (ParameterKind::PositionalOnly, "POSITIONAL_ONLY"),
        (ParameterKind::Ordinary, "POSITIONAL_OR_KEYWORD"),
        (ParameterKind::ExtraPositional, "VAR_POSITIONAL"),
        (ParameterKind::KeywordOnly, "KEYWORD_ONLY"),
        (ParameterKind::ExtraKeywords, "VAR_KEYWORD"),
    ];
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Binding {
    #[default]
    Instance,
    Static,
    Class,
}

impl Function {
    /// The function that pytest sees, beneath its wrappers.
    pub(crate) fn original(self: &Rc<Self>) -> Rc<Self> {
        self.traits.borrow().original.clone().unwrap_or_else(|| self.clone())
    }

    pub(crate) fn place(&self) -> Place {
        self.module.source.at(self.code.name_span)
    }

    pub(crate) fn is_async(&self) -> bool {
        self.code.is_async && !self.traits.borrow().is_context_manager
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<Value> {
        let traits = self.traits.borrow();
        traits.attributes.iter().rfind(|(key, _)| key == name).map(|(_, value)| value.clone())
    }

    /// The parameters without a default that a call gives no value.
    pub(crate) fn unbound_parameters(self: &Rc<Self>, args: &Args) -> Vec<Parameter> {
        let mut positional = args.positional.iter();
        let is_unbound = |it: &Parameter| match it.kind {
            ParameterKind::ExtraPositional | ParameterKind::ExtraKeywords => false,
            ParameterKind::PositionalOnly | ParameterKind::Ordinary
                if positional.next().is_some() =>
            {
                false
            }
            _ => !it.has_default && args.keywords.iter().all(|(key, _)| *key != it.name),
        };
        self.parameters().into_iter().filter(is_unbound).collect()
    }

    /// The parameters that pytest sees.
    pub(crate) fn parameters(self: &Rc<Self>) -> Vec<Parameter> {
        let (original, traits) = (self.original(), self.traits.borrow());
        let written = || {
            original
                .code
                .parameters
                .iter()
                .map(|it| Parameter {
                    name: it.name,
                    place: original.module.source.at(it.span),
                    kind: it.kind,
                    has_default: it.default.is_some(),
                })
                .collect()
        };
        let mut parameters: Vec<_> = traits.signature.as_deref().cloned().unwrap_or_else(written);
        parameters.retain(|it| !traits.supplied.contains(&it.name));
        parameters
    }
}

impl Mutable for Function {
    fn clear(&self) {
        self.traits.take();
    }
}

impl Interpreter<'_> {
    pub(crate) fn make_function(&mut self, code: &Arc<FunctionCode>) -> Rc<Function> {
        let written = code.parameters.iter().filter_map(|parameter| parameter.default.as_ref());
        let defaults = written.map(|it| self.evaluate(it)).collect();
        self.heap.add(Function {
            code: code.clone(),
            module: self.current_module(),
            closure: self.frame.closure.clone(),
            defaults,
            born: self.state.region,
            traits: RefCell::default(),
        })
    }

    /// A function without parameters that a plugin generates at `place`.
    pub(crate) fn empty_function(&mut self, name: Name, place: Place) -> Value {
        let code = FunctionCode {
            name,
            name_span: place.span,
            is_async: false,
            decorators: Box::default(),
            parameters: Box::default(),
            statements: None,
            deferred: None,
            body: Body::default(),
        };
        Value::Function(self.make_function(&Arc::new(code)))
    }

    /// `function.__signature__ = signature`, or `None` if the signature is not wholly known.
    pub(super) fn set_signature(&mut self, function: &Function, signature: &Value) -> Option<()> {
        let Value::Record(_, fields) = signature else { return None };
        let mut parameters = Vec::new();
        for parameter in self.items(fields.first()).exact()? {
            let Value::Record(_, fields) = parameter else { return None };
            let Value::Known(kind) = self.settle(fields.get(1, "")) else { return None };
            let (kind, _) =
                *Parameter::KINDS.iter().find(|(_, name)| kind.rsplit('.').next() == Some(name))?;
            let has_default =
                !matches!(fields.get(2, ""), Value::Known(it) if it.ends_with("empty"));
            parameters.push(Parameter {
                name: fields.first().as_str()?,
                place: fields.place,
                kind,
                has_default,
            });
        }
        let mut traits = function.traits.borrow_mut();
        traits.signature = Some(Rc::new(parameters));
        traits.supplied.clear();
        Some(())
    }

    /// A function with the signature that pytest would find for a value.
    pub(crate) fn as_callable(&mut self, value: &Value) -> Option<Rc<Function>> {
        let Value::Partial(partial) = value else { return value.as_function().cloned() };
        let (function, args) = (partial.0.as_function()?, &partial.1);
        let original = function.original();
        let leading = original.code.parameters.iter().take(args.positional.len()).map(|it| it.name);
        let given = leading.chain(args.keywords.iter().map(|(key, _)| *key));
        (!args.is_open()).then(|| {
            self.derive(function, |traits| {
                traits.supplied.extend(given);
                traits.binding = Binding::Static;
            })
        })
    }

    /// A new function object that looks and acts like `function`, but for `change`.
    pub(crate) fn derive(
        &self,
        function: &Rc<Function>,
        change: impl FnOnce(&mut Traits),
    ) -> Rc<Function> {
        let mut traits = function.traits.borrow().clone();
        change(&mut traits);
        self.heap.add(Function {
            code: function.code.clone(),
            module: function.module.clone(),
            closure: function.closure.clone(),
            defaults: function.defaults.clone(),
            born: self.state.region,
            traits: RefCell::new(traits),
        })
    }

    pub(super) fn define_function(&mut self, code: &Arc<FunctionCode>) {
        let function = Value::Function(self.make_function(code));
        let value = match (self.library.alias)(&self.frame.module.name, &code.name) {
            Some(known) if self.state.call_depth == 0 => known,
            _ => self.decorate_all(&code.decorators, function),
        };
        if let (Value::Fixture(later, _), Some(Value::Fixture(earlier, _))) =
            (&value, self.bound_here(code.name))
            && (earlier.block, earlier.place.file) == (later.block, later.place.file)
            && earlier.place.span.start() < later.place.span.start()
            && self.state.call_depth == 0
&& earlier.function.is_some()
// It may have been saved under another name first.
&& !self.frame.scope.entries().iter().any(|(name, it)| *name != code.name && matches!(it, Value::Fixture(other, _) if Rc::ptr_eq(other, &earlier)))
        {
            self.note(FlawKind::Duplicate { name: code.name, earlier: earlier.place }, later.place);
        }
        self.bind(code.name, value);
    }

    pub(super) fn call_function(&mut self, function: &Rc<Function>, args: Args) -> Value {
        self.watch_call(function, &args);
        let code = &function.code;
        let is_plain = !code.is_async && !function.traits.borrow().is_replaced;
        if function.traits.borrow().is_context_manager {
            Decorator::wrapping(args.place)
        } else if is_plain && !code.body.is_generator {
            self.follow_call(function, args)
        } else if is_plain && !code.body.defines_fixtures && !function.traits.borrow().is_wrapped {
            self.start_generator(function, args)
        } else {
            self.call_unseen(&args, !code.body.defines_fixtures)
        }
    }

    pub(crate) fn follow_call(&mut self, function: &Rc<Function>, args: Args) -> Value {
        let followed = self.rationed(function, args, |this, args| this.run_body(function, args));
        followed.unwrap_or_else(|args| self.call_unseen(&args, true))
    }

    fn run_body(&mut self, function: &Rc<Function>, args: Args) -> Value {
        let code = &function.code;
        let Some(statements) = code.body_to_follow(|| function.module.source.text()) else {
            return self.call_unseen(&args, !code.body.defines_fixtures);
        };
        if self.state.call_depth >= CALL_DEPTH_LIMIT || !self.spend(8) {
            self.give_up_on(function, args.place);
            return self.call_unseen(&args, false);
        }
        let scope = Scope::new(&self.heap, Some(function.closure.clone()), self.state.region);
        self.pass_arguments(function, args, &scope);
        let (region, depth) = (self.state.region, self.state.call_depth);
        self.state.call_depth += 1;
        let frame = Frame {
            function: Some(function.clone()),
            ..Frame::new(&function.module, scope.clone(), scope)
        };
        let (flow, mut frame) = self.in_frame(frame, |this| this.block(statements));
        (self.state.region, self.state.call_depth) = (region, depth);
        if flow == Flow::Next {
            frame.returns.push(Value::None);
        }
        if code.body.is_generator { Value::None } else { Value::either(frame.returns).bound() }
    }

    /// A function that is not followed to its end may have defined fixtures for its caller.
    fn give_up_on(&mut self, function: &Function, place: Place) {
        if let Some(module) = self.importing.last().filter(|_| function.code.body.defines_fixtures)
        {
            module.scope.open(Opening::any(Reason::ComputedName, place));
        }
    }

    fn pass_arguments(&mut self, function: &Function, args: Args, scope: &Scope) {
        let missing = if args.is_open() { Some(Value::Unknown) } else { None };
        let mut positional = args.positional.into_iter().map(|arg| arg.value);
        let mut keywords = args.keywords;
        let mut defaults = function.defaults.iter();
        for parameter in &function.code.parameters {
            let default = parameter.default.as_ref().and_then(|_| defaults.next());
            let mut by_keyword = || {
                let at = keywords.iter().rposition(|(key, _)| *key == parameter.name)?;
                Some(keywords.remove(at).1.value)
            };
            let given = match parameter.kind {
                ParameterKind::PositionalOnly => positional.next(),
                ParameterKind::Ordinary => positional.next().or_else(by_keyword),
                ParameterKind::KeywordOnly => by_keyword(),
                ParameterKind::ExtraPositional => {
                    let rest = if args.has_more_positional { Rest::Unknown } else { Rest::NONE };
                    Some(self.sequence(
                        SequenceKind::Tuple,
                        Items { listed: positional.by_ref().collect(), rest },
                    ))
                }
                ParameterKind::ExtraKeywords => {
                    // An unknown may stand for a key that `**` only may have passed.
                    let entries = keywords.drain(..).map(|(key, arg)| match arg.value {
                        Value::Unknown => {
                            (Value::Str(key), Value::either([Value::Unknown, Value::Unbound]))
                        }
                        known => (Value::Str(key), known),
                    });
                    Some(Value::Dict(self.dict(entries.collect(), args.has_more_keywords)))
                }
            };
            let value = given.or(missing.clone()).or(default.cloned());
            scope.set(parameter.name, value.unwrap_or(Value::Unknown));
        }
    }

    pub(crate) fn mention_parameters(&mut self, code: &FunctionCode) {
        code.parameters.iter().for_each(|parameter| self.mention(parameter.name));
    }

    /// For a test or fixture that pytest may see under a name that we do not know.
    pub(crate) fn mention_requests_of(&mut self, value: &Value) {
        for alternative in value.alternatives() {
            let function = match alternative {
                Value::Fixture(fixture, _) => {
                    self.loose_fixtures.push(fixture.place);
                    fixture.function.as_ref()
                }
                other => other.as_function(),
            };
            function.into_iter().for_each(|it| self.mention_parameters(&it.original().code));
        }
    }
}
