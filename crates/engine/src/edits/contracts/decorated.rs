//! The functions of a file that a decorator makes fixtures of, and the contracts that they have.

use std::rc::Rc;
use std::sync::Arc;

use ruff_text_size::TextRange;

use crate::Name;
use crate::facts::{self, Expr, FunctionCode, Statement};
use crate::interpreter::{Interpreter, Module, Value};

use crate::models::plugins::fixturecheck::is_contract;
use crate::project::Place;

/// The package that exports the contract decorator.
pub(super) const CONTRACT_PACKAGE: &str = "pytest_fixturecheck";
pub(super) const CONTRACT_DECORATOR: &str = "fixturecheck";

pub(super) struct DecoratedFixture {
    pub(super) code: Arc<FunctionCode>,
    pub(super) is_method: bool,
    /// The innermost decorator that makes it a fixture.
    pub(super) decorator: TextRange,
    pub(super) contracts: Vec<Contract>,
}

pub(super) struct Contract {
    /// One of the `with_*` decorators, and not `fixturecheck` itself.
    pub(super) is_shorthand: bool,
    /// The call that made the decorator; `None` if it is applied bare.
    pub(super) call: Option<Place>,
    /// It is written `fixturecheck`, and nothing has bound that name.
    pub(super) lacks_import: bool,
}

/// In the order of the file.
pub(super) fn decorated_fixtures(
    python: &mut Interpreter,
    module: &Rc<Module>,
) -> Vec<DecoratedFixture> {
    let mut fixtures = Vec::new();
    python.each_function(module, &mut |python, code, is_method| {
        fixtures.extend(decorated_fixture(python, code, is_method))
    });
    fixtures.sort_by_key(|it| it.decorator.start());
    fixtures
}

/// Whether a module's variable is the contract decorator; `None` if it has no such variable.
pub(super) fn holds_contract_decorator(
    python: &mut Interpreter,
    module: &Module,
    name: Name,
) -> Option<bool> {
    let value = python.force(module.scope.get(name)?.bound());
    Some(value.alternatives().iter().all(|it| contract_function(it) == Some(CONTRACT_DECORATOR)))
}

fn decorated_fixture(
    python: &mut Interpreter,
    code: &Arc<FunctionCode>,
    is_method: bool,
) -> Option<DecoratedFixture> {
    let decorator = code.decorators.iter().rfind(|it| makes_fixture(python, it, code))?.span;
    let contracts = code.decorators.iter().filter_map(|it| contract(python, &it.value)).collect();

    Some(DecoratedFixture { code: code.clone(), is_method, decorator, contracts })
}

/// A decorator that makes a fixture of some other function would drop a contract.
fn makes_fixture(
    python: &mut Interpreter,
    decorator: &facts::Decorator,
    code: &Arc<FunctionCode>,
) -> bool {
    let function = Value::Function(python.make_function(code));
    let result = python.decorate_all(std::slice::from_ref(decorator), function);
    result.alternatives().iter().all(|it| {
        let Value::Fixture(fixture, _) = it else { return false };
        fixture.function.as_ref().is_some_and(|it| Arc::ptr_eq(&it.original().code, code))
    })
}

fn contract(python: &mut Interpreter, decorator: &Expr) -> Option<Contract> {
    let (callee, call) = match decorator {
        Expr::Call(call) => (&call.callee, Some(python.place(call.span))),
        bare => (bare, None),
    };
    let value = python.thoroughly(|python| python.settled(callee));
    if let Some(contract) = Contract::of(&value, call) {
        return Some(contract);
    }
    match (callee, value) {
        (Expr::Name(name, _), Value::Unknown) if name == CONTRACT_DECORATOR => {
            Some(Contract { is_shorthand: false, call, lacks_import: python.is_unbound(*name) })
        }
        _ => contract_made_elsewhere(python, decorator),
    }
}

/// As after `is_user = fixturecheck(is_instance_of(User))`. The decorator knows only the place
/// of the call that made it, so the callee is read from there.
fn contract_made_elsewhere(python: &mut Interpreter, decorator: &Expr) -> Option<Contract> {
    let Value::Decorator(made) = python.settled(decorator) else { return None };
    let place = made.args.place;
    let source = python.project.sources.get(place.file);
    let code = facts::extract(&format!("({})", &source.text()[place.span])).ok()?;
    let [Statement::Evaluate(Expr::Call(call))] = &code.statements[..] else { return None };
    Contract::of(
        &python.within_file(place.file, &[], |python| python.settled(&call.callee))?,
        Some(place),
    )
}

impl Contract {
    fn of(callee: &Value, call: Option<Place>) -> Option<Self> {
        let function = callee.alternatives().iter().find_map(contract_function)?;
        Some(Self { is_shorthand: function != CONTRACT_DECORATOR, call, lacks_import: false })
    }
}

/// The last part of the name of a contract decorator.
fn contract_function(value: &Value) -> Option<&'static str> {
    let Value::Known(dotted) = value else { return None };
    let (package, function) = dotted.as_str().split_once('.')?;
    function.rsplit('.').next().filter(|_| package == CONTRACT_PACKAGE && is_contract(function))
}
