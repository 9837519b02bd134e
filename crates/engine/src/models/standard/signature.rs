//! `inspect.signature`, with which decorators add and remove arguments.

use std::rc::Rc;

use crate::interpreter::{Args, Function, Interpreter, Parameter, Value};
use crate::project::Place;

const EMPTY: &str = "inspect.Parameter.empty";

fn record(class: &str, args: Args) -> Value {
    Value::Record(class.into(), Rc::new(args))
}

pub(crate) fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        "signature" => signature(python, args.only()?.as_function()?, args.place)?,
        "Signature.bind_partial" if !args.is_open() => bind_partial(python, args)?,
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

fn signature(python: &mut Interpreter, function: &Rc<Function>, place: Place) -> Option<Value> {
    function.traits.borrow().unknown_decorator.is_none().then_some(())?;
    let describe = |it: Parameter| {
        let kind = Parameter::KINDS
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
        Args::of([python.list(function.parameters().into_iter().map(describe).collect())], place),
    ))
}

pub(crate) fn record_attribute(
    python: &mut Interpreter,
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
                Some((if let Value::Record(_, fields) = &it { fields.first() } else { None? }, it))
            };
            let entries = python
                .items(fields.first())
                .exact()?
                .into_iter()
                .map(by_name)
                .collect::<Option<_>>()?;
            Value::Dict(python.dict(entries, false))
        }
        ("Signature", "bind_partial" | "bind") => {
            let parameters = Args::of([fields.first()], fields.place);
            Value::Partial(Rc::new((Value::known("inspect.Signature.bind_partial"), parameters)))
        }
        ("BoundArguments", "arguments") => fields.first(),
        ("Signature", "replace") => Value::known("inspect.Signature"),
        _ => return None,
    })
}

/// The first argument is the list of the signature's parameters.
fn bind_partial(python: &mut Interpreter, args: &Args) -> Option<Value> {
    let mut given = args.positional[1..].iter().peekable();
    let mut bound = Vec::new();
    for parameter in python.items(args.first()).exact()? {
        let Value::Record(_, fields) = parameter else { return None };
        let Value::Known(kind) = fields.get(1, "") else { return None };
        let name = fields.first().as_str()?;
        let value = match kind.rsplit('.').next()? {
            "VAR_POSITIONAL" => given.by_ref().last().map(|_| Value::Opaque),
            "VAR_KEYWORD" => args.keywords.is_empty().then_some(None)?,
            kind => {
                let by_position = given.next_if(|_| kind != "KEYWORD_ONLY");
                by_position.or(args.find(Args::KEYWORD, &name)).map(|it| it.value.clone())
            }
        };
        bound.extend(value.map(|it| (Value::Str(name), it)));
    }
    Some(record("BoundArguments", Args::of([Value::Dict(python.dict(bound, false))], args.place)))
}
