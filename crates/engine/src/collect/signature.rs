//! From a function to its requests.

use std::rc::Rc;

use thin_vec::ThinVec;

use crate::Name;
use crate::facts::{Expr, ParameterKind};
use crate::interpreter::{Arg, Args, Binding, Function, Interpreter, Value};
use crate::suite::{Barrier, Defaulted, Doubt, Reason, Request, Unfilled, Via};

/// What pytest makes of a function's parameters.
#[derive(Default)]
pub(super) struct Signature {
    pub(super) requests: Vec<Request>,
    /// Required, but out of pytest's reach.
    pub(super) unfilled: Vec<Unfilled>,
    pub(super) doubt: Option<Doubt>,
}

/// pytest's `getfuncargnames`.
pub(super) fn signature(
    python: &mut Interpreter,
    function: &Rc<Function>,
    is_method: bool,
) -> Signature {
    let traits = function.traits.borrow();
    let doubt = traits.unknown_decorator.map(|place| Doubt::new(Reason::UnknownDecorator, place));
    let mut signature = Signature { doubt, ..Signature::default() };
    let mut parameters = function.parameters().into_iter().peekable();
    let has_receiver = is_method && traits.binding != Binding::Static;
    if has_receiver {
        parameters.next_if(|it| it.kind != ParameterKind::ExtraPositional);
    }
    let mut mocks = traits.mocks;
    for parameter in parameters.filter(|it| !it.has_default) {
        let place = parameter.place;
        match parameter.kind {
            ParameterKind::ExtraPositional | ParameterKind::ExtraKeywords => {}
            ParameterKind::PositionalOnly
                if traits.is_wrapped || traits.mocks > 0 || doubt.is_some() => {}
            ParameterKind::PositionalOnly => signature.unfilled.push(Unfilled {
                name: parameter.name,
                place,
                barrier: Barrier::PositionalOnly,
            }),
            _ if mocks > 0 => mocks -= 1,
            _ => signature.requests.push(Request::new(parameter.name, place, Via::Argument)),
        }
    }
    let may_withhold = traits.hidden.is_some() && !traits.is_patched && doubt.is_none();
    drop(traits);
    if may_withhold {
        let place = function.original().place();
        let mut args = Args::of(has_receiver.then_some(Value::Opaque), place);
        args.keywords.extend(
            signature.requests.iter().map(|it| (it.name, Arg { value: Value::Opaque, place })),
        );
        let withheld = python.withheld_parameters(function, args).into_iter();
        signature.unfilled.extend(withheld.map(|it| Unfilled {
            name: it.name,
            place: it.place,
            barrier: Barrier::Wrapper(place),
        }));
    }
    signature
}

/// pytest passes an xunit function at most one argument, and a unittest function none.
pub(super) fn unfilled_in_setup(function: &Rc<Function>) -> Vec<Unfilled> {
    let (traits, name) = (function.traits.borrow(), function.code.name);
    if traits.is_wrapped
        || traits.is_patched
        || traits.unknown_decorator.is_some()
        || !name.starts_with("set")
    {
        return Vec::new();
    }
    let is_method = !["module", "Module", "function"].iter().any(|it| name.ends_with(it));
    let named = function.parameters().into_iter();
    let named = named.filter(|it| {
        !matches!(it.kind, ParameterKind::ExtraPositional | ParameterKind::ExtraKeywords)
    });
    // A plain `setup_class` is given the class as its first argument, as a class method is.
    let has_receiver = is_method && traits.binding != Binding::Static;
    let takes_subject = name.starts_with("setup_") && !(name == "setup_class" && has_receiver);
    let arguments = named.skip(has_receiver.into()).enumerate().filter(|(_, it)| !it.has_default);
    let unfilled = arguments.map(|(index, it)| {
        let barrier = if index == 0 && takes_subject {
            Barrier::SetupSubject(name)
        } else {
            Barrier::Setup(name)
        };
        Unfilled { name: it.name, place: it.place, barrier }
    });
    unfilled.collect()
}

/// The arguments that pytest leaves to their defaults, and that no decorator may fill.
pub(super) fn defaulted(function: &Rc<Function>) -> ThinVec<Defaulted> {
    let traits = function.traits.borrow();
    let is_plain = !traits.is_wrapped && traits.unknown_decorator.is_none();
    let is_filled = |it: &Name| traits.supplied.contains(it) || traits.keyword_mocks.contains(it);
    let parameters = function.code.parameters.iter().filter(|it| is_plain && !is_filled(&it.name));
    let defaulted = parameters.filter_map(|it| match it.default.as_ref()? {
        // `name=name` is how a function that is made in a loop keeps a value.
        Expr::Name(variable, _) if *variable == it.name => None,
        default => Some(Defaulted {
            name: it.name,
            place: function.module.source.at(it.span),
            is_none: matches!(default, Expr::None),
        }),
    });
    defaulted.filter(|_| traits.mocks == 0).collect()
}
