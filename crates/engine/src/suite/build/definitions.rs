//! From a fixture object to its [`Definition`], and from a function to its requests.

use std::rc::Rc;

use super::Builder;
use crate::Name;
use crate::facts::ParameterKind;
use crate::names::name;
use crate::project::Place;
use crate::suite::*;
use crate::symbols::{Args, Binding, Fixture, FlawKind, Function, Value};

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

impl Builder<'_> {
    pub(super) fn definition(&mut self, fixture: &Rc<Fixture>, is_method: bool) -> DefinitionId {
        let key = (Rc::as_ptr(fixture), is_method);
        if let Some((_, id)) = self.definitions.get(&key) {
            return *id;
        }
        let definition = self.describe(fixture, is_method);
        let id = DefinitionId::at(self.suite.definitions.len());
        self.suite.definitions.push(definition);
        self.functions.extend(fixture.function.clone().map(|it| (id, it)));
        self.definitions.insert(key, (fixture.clone(), id));
        id
    }

    fn describe(&mut self, fixture: &Fixture, is_method: bool) -> Definition {
        let function = fixture.function.as_ref();
        let mut signature = function.map(|it| signature(it, is_method)).unwrap_or_default();
        match &fixture.generated {
            Some(needs) => signature.requests.extend(needs.iter().map(|need| {
                let doubt = (!need.is_certain).then_some(Reason::ConditionalRequest);
                Request::new(need.name, fixture.place, Via::Argument).unless(doubt)
            })),
            None if function.is_none() => {
                signature.doubt = Some(Doubt::new(Reason::UnknownDecorator, fixture.place))
            }
            None => {}
        }
        let code = function.map(|it| it.original().code.clone());
        let params = self.fixture_params(fixture);
        Definition {
            place: fixture.place,
            decorator: fixture.decorator,
            scope: self.fixture_scope(fixture),
            group: fixture.group,
            is_autouse: self.python.force(fixture.autouse.clone()).truth() == Some(true),
            is_async: function.is_some_and(|it| it.is_async()),
            is_owned: self.project.owns(&self.suite.source(fixture.place).path),
            run_time_requests: function.map(|it| self.run_time_requests(it)).unwrap_or_default(),
            is_wrapped: function.is_some_and(|it| it.traits.borrow().is_wrapped)
                || signature.doubt.is_some(),
            may_be_autouse_elsewhere: matches!(
                fixture.autouse,
                Value::Bool(false) | Value::Lazy(_)
            ) && {
                let source = self.suite.source(fixture.decorator);
                !source.text()[fixture.decorator.span].replace(' ', "").contains("autouse=False")
            },
            runner: fixture.runner,
            loop_scope: (!matches!(fixture.loop_scope, Value::None))
                .then(|| scopes(&fixture.loop_scope)),
            requests: signature.requests,
            positional_only: signature.positional_only,
            doubt: signature.doubt,
            params,
            code,
        }
    }

    fn fixture_scope(&mut self, fixture: &Fixture) -> Scopes {
        let given = self.python.force(fixture.scope.clone());
        if let Some(invalid) = given.as_str().filter(|it| Scope::parse(it).is_none()) {
            self.python.note(FlawKind::InvalidScope(invalid), fixture.decorator);
        }
        match given {
            Value::None => Scopes::FUNCTION,
            Value::Function(_) => scopes(&self.python.start_up(&given).result),
            _ => scopes(&given),
        }
    }

    fn fixture_params(&mut self, fixture: &Fixture) -> Option<Parametrization> {
        let rows = self.python.settle(fixture.params.clone());
        if matches!(rows, Value::None) {
            return None;
        }
        let may_be_none =
            rows.alternatives().iter().any(|it| matches!(it, Value::None | Value::Unknown));
        let mut args = Args::of([Value::str("param"), rows], fixture.decorator);
        args.keywords.push((
            name("ids"),
            crate::symbols::Arg { value: fixture.ids.clone(), place: fixture.decorator },
        ));
        Some(Parametrization {
            is_certain: !may_be_none,
            ..self.parametrization(&args, fixture.decorator)
        })
    }
}

/// The scopes that a value may name.
pub(super) fn scopes(value: &Value) -> Scopes {
    let each = value.alternatives().iter().map(|it| Scope::parse(&it.as_str()?).map(Scopes::only));
    let widen = |a: Scopes, b: Scopes| Scopes {
        narrowest: a.narrowest.min(b.narrowest),
        widest: a.widest.max(b.widest),
    };
    each.map(|it| it.unwrap_or(Scopes::ANY)).reduce(widen).unwrap_or(Scopes::ANY)
}
