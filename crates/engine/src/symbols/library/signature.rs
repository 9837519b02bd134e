//! `inspect.signature`, with which decorators add and remove arguments.

use std::rc::Rc;

use crate::Name;
use crate::facts::ParameterKind;
use crate::project::Place;
use crate::symbols::{Args, Function, Interpreter, Value};

const EMPTY: &str = "inspect.Parameter.empty";

fn kind_name(kind: ParameterKind) -> &'static str {
    match kind {
        ParameterKind::PositionalOnly => "inspect.Parameter.POSITIONAL_ONLY",
        ParameterKind::Ordinary => "inspect.Parameter.POSITIONAL_OR_KEYWORD",
        ParameterKind::ExtraPositional => "inspect.Parameter.VAR_POSITIONAL",
        ParameterKind::KeywordOnly => "inspect.Parameter.KEYWORD_ONLY",
        ParameterKind::ExtraKeywords => "inspect.Parameter.VAR_KEYWORD",
    }
}

fn record(class: &str, args: Args) -> Value {
    Value::Record(class.into(), Rc::new(args))
}

impl Interpreter<'_> {
    pub(super) fn call_inspect(&mut self, function: &str, args: &Args) -> Option<Value> {
        Some(match function {
            "signature" => self.signature(args.only()?.as_function()?, args.place)?,
            "Signature" => record(function, Args::of([args.get(0, "parameters")], args.place)),
            "Parameter" if !args.is_open() => {
                let default = args
                    .find(Args::KEYWORD, "default")
                    .map_or(Value::known(EMPTY), |it| it.value.clone());
                record(
                    function,
                    Args::of([args.get(0, "name"), args.get(1, "kind"), default], args.place),
                )
            }
            _ => return None,
        })
    }

    fn signature(&mut self, function: &Rc<Function>, place: Place) -> Option<Value> {
        let (original, traits) = (function.original(), function.traits.borrow());
        traits.unknown_decorator.is_none().then_some(())?;
        let written = Function::parameters(&original.code, &traits)
            .map(|it| (it.name, it.kind, it.default.is_some()));
        let added = traits.added.iter().map(|(name, _)| (*name, ParameterKind::KeywordOnly, false));
        let parameters = written.chain(added).map(|(name, kind, has_default)| {
            let default = if has_default { Value::Opaque } else { Value::known(EMPTY) };
            record(
                "Parameter",
                Args::of([Value::Str(name), Value::known(kind_name(kind)), default], place),
            )
        });
        Some(record("Signature", Args::of([self.list(parameters.collect())], place)))
    }

    pub(in crate::symbols) fn record_attribute(
        &mut self,
        class: &str,
        fields: &Args,
        member: &str,
    ) -> Option<Value> {
        Some(match (class, member) {
            ("Parameter", "name") => fields.first(),
            ("Parameter", "kind") => fields.get(1, ""),
            ("Parameter", "default") => fields.get(2, ""),
            ("Parameter" | "Signature", "empty") => Value::known(EMPTY),
            ("Signature", "parameters") => {
                let by_name = |it: Value| {
                    Some((
                        if let Value::Record(_, fields) = &it { fields.first() } else { None? },
                        it,
                    ))
                };
                let entries = self
                    .items(fields.first())
                    .exact()?
                    .into_iter()
                    .map(by_name)
                    .collect::<Option<_>>()?;
                Value::Dict(self.dict(entries, false))
            }
            ("Signature", "replace") => Value::known("inspect.Signature"),
            _ => return None,
        })
    }

    /// `function.__signature__ = signature`. `None` if the result is more than arguments being
    /// removed or added.
    pub(in crate::symbols) fn set_signature(
        &mut self,
        function: &Rc<Function>,
        signature: &Value,
        place: Place,
    ) -> Option<()> {
        let Value::Record(_, fields) = signature else { return None };
        let original = function.original();
        let mut kept: Vec<Name> = Vec::new();
        let mut added = Vec::new();
        for parameter in self.items(fields.first()).exact()? {
            let Value::Record(_, fields) = parameter else { return None };
            let (name, is_required) = (fields.first().as_str()?, fields.get(2, "").is_known(EMPTY));
            let Value::Known(kind) = self.settle(fields.get(1, "")) else { return None };
            match original.code.parameters.iter().find(|it| it.name == name) {
                Some(written) if written.default.is_none() && !is_required => {}
                Some(written) => {
                    kept.push((written.default.is_none() == is_required).then_some(name)?)
                }
                None if is_required
                    && (kind.ends_with("OR_KEYWORD") || kind.ends_with("KEYWORD_ONLY")) =>
                {
                    added.push((name, place));
                }
                None => {}
            }
        }
        let mut traits = function.traits.borrow_mut();
        traits.supplied = original
            .code
            .parameters
            .iter()
            .map(|it| it.name)
            .filter(|it| !kept.contains(it))
            .collect();
        traits.added = added.into();
        (traits.mocks == 0).then_some(())
    }
}
