//! `inspect.signature`, with which decorators add and remove arguments.

use std::rc::Rc;

use crate::facts::ParameterKind;
use crate::project::Place;
use crate::symbols::functions::Parameter;
use crate::symbols::{Args, Function, Interpreter, Value};

const EMPTY: &str = "inspect.Parameter.empty";

const KINDS: [(ParameterKind, &str); 5] = [
    (ParameterKind::PositionalOnly, "POSITIONAL_ONLY"),
    (ParameterKind::Ordinary, "POSITIONAL_OR_KEYWORD"),
    (ParameterKind::ExtraPositional, "VAR_POSITIONAL"),
    (ParameterKind::KeywordOnly, "KEYWORD_ONLY"),
    (ParameterKind::ExtraKeywords, "VAR_KEYWORD"),
];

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
        function.traits.borrow().unknown_decorator.is_none().then_some(())?;
        let describe = |it: Parameter| {
            let kind = KINDS
                .iter()
                .find(|(kind, _)| *kind == it.kind)
                .map(|(_, name)| format!("inspect.Parameter.{name}"));
            let default = if it.has_default { Value::Opaque } else { Value::known(EMPTY) };
            record(
                "Parameter",
                Args::of(
                    [Value::Str(it.name), Value::known(&kind.unwrap_or_default()), default],
                    it.place,
                ),
            )
        };
        Some(record(
            "Signature",
            Args::of([self.list(function.parameters().into_iter().map(describe).collect())], place),
        ))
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

    /// `function.__signature__ = signature`, or `None` if the signature is not wholly known.
    pub(in crate::symbols) fn set_signature(
        &mut self,
        function: &Function,
        signature: &Value,
    ) -> Option<()> {
        let Value::Record(_, fields) = signature else { return None };
        let mut parameters = Vec::new();
        for parameter in self.items(fields.first()).exact()? {
            let Value::Record(_, fields) = parameter else { return None };
            let Value::Known(kind) = self.settle(fields.get(1, "")) else { return None };
            let (kind, _) =
                *KINDS.iter().find(|(_, name)| kind.rsplit('.').next() == Some(name))?;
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
}
