//! From a function to its requests.

use std::rc::Rc;

use crate::Name;
use crate::facts::ParameterKind;
use crate::interpreter::{Binding, Function};
use crate::project::Place;
use crate::suite::{Doubt, Reason, Request, Via};

/// What pytest makes of a function's parameters.
#[derive(Default)]
pub(super) struct Signature {
    pub(super) requests: Vec<Request>,
    /// Required, but out of pytest's reach.
    pub(super) positional_only: Vec<(Name, Place)>,
    pub(super) doubt: Option<Doubt>,
}

/// pytest's `getfuncargnames`.
pub(super) fn signature(function: &Rc<Function>, is_method: bool) -> Signature {
    let traits = function.traits.borrow();
    let doubt = traits.unknown_decorator.map(|place| Doubt::new(Reason::UnknownDecorator, place));
    let mut signature = Signature { doubt, ..Signature::default() };
    let mut parameters = function.parameters().into_iter().peekable();
    if is_method && traits.binding != Binding::Static {
        parameters.next_if(|it| it.kind != ParameterKind::ExtraPositional);
    }
    let mut mocks = traits.mocks;
    for parameter in parameters.filter(|it| !it.has_default) {
        let place = parameter.place;
        match parameter.kind {
            ParameterKind::ExtraPositional | ParameterKind::ExtraKeywords => {}
            ParameterKind::PositionalOnly
                if traits.is_wrapped || traits.mocks > 0 || doubt.is_some() => {}
            ParameterKind::PositionalOnly => {
                signature.positional_only.push((parameter.name, place))
            }
            _ if mocks > 0 => mocks -= 1,
            _ => signature.requests.push(Request::new(parameter.name, place, Via::Argument)),
        }
    }

    signature
}
