//! The functions of a file that a decorator makes fixtures of, and the contracts that they have.
//!
//! An import leaves out branches for other platforms, and factories that only other files call.
//! So the file is walked again, into every block, with each name as it is at that point.

use std::rc::Rc;
use std::sync::Arc;

use ruff_text_size::TextRange;

use super::{FUEL, Frame, Interpreter, Module, Region, Scope, State, Value};
use crate::Name;
use crate::facts::{self, Expr, FunctionCode, Statement};
use crate::names::name;
use crate::plugins::fixturecheck::is_contract;
use crate::project::Place;

/// The package that exports the contract decorator.
pub(crate) const CONTRACT_PACKAGE: &str = "pytest_fixturecheck";
pub(crate) const CONTRACT_DECORATOR: &str = "fixturecheck";

pub(crate) struct DecoratedFixture {
    pub(crate) code: Arc<FunctionCode>,
    pub(crate) is_method: bool,
    /// The innermost decorator that makes it a fixture.
    pub(crate) decorator: TextRange,
    pub(crate) contracts: Vec<Contract>,
}

pub(crate) struct Contract {
    /// One of the `with_*` decorators, and not `fixturecheck` itself.
    pub(crate) is_shorthand: bool,
    /// The call that made the decorator; `None` if it is applied bare.
    pub(crate) call: Option<Place>,
    /// It is written `fixturecheck`, and nothing has bound that name.
    pub(crate) lacks_import: bool,
}

#[derive(Default)]
struct Survey {
    fixtures: Vec<DecoratedFixture>,
    /// Functions to walk once the scopes around them are complete, each with its closure.
    pending: Vec<(Arc<FunctionCode>, Rc<Scope>)>,
}

impl Interpreter<'_> {
    /// In the order of the file.
    pub(crate) fn decorated_fixtures(&mut self, module: &Rc<Module>) -> Vec<DecoratedFixture> {
        let Ok(code) = module.source.code() else { return Vec::new() };
        let (outer, mut survey) = (self.state, Survey::default());
        let scope = Scope::new(None, Region::default());
        for special in ["__name__", "__file__", "__package__"] {
            scope.set(name(special), module.get(special).unwrap_or(Value::Unknown));
        }
        self.survey_scope(Frame::new(module, scope.clone(), scope), &code.statements, &mut survey);
        while let Some((function, closure)) = survey.pending.pop() {
            let scope = Scope::new(Some(closure), Region::default());
            function.parameters.iter().for_each(|it| scope.set(it.name, Value::Unknown));
            let statements = function.statements.as_deref().unwrap_or_default();
            self.survey_scope(Frame::new(module, scope.clone(), scope), statements, &mut survey);
        }
        self.state = outer;
        survey.fixtures.sort_by_key(|it| it.decorator.start());
        survey.fixtures
    }

    /// Whether a module's variable is the contract decorator; `None` if it has no such variable.
    pub(crate) fn holds_contract_decorator(&mut self, module: &Module, name: Name) -> Option<bool> {
        let value = self.force(module.scope.get(name)?.bound());
        Some(
            value.alternatives().iter().all(|it| contract_function(it) == Some(CONTRACT_DECORATOR)),
        )
    }

    fn survey_scope(&mut self, frame: Frame, statements: &[Statement], survey: &mut Survey) {
        self.in_frame(frame, |this| this.survey_block(statements, survey));
    }

    fn survey_block(&mut self, statements: &[Statement], survey: &mut Survey) {
        for statement in statements {
            self.refuel();
            match statement {
                Statement::Function(code) => {
                    survey.fixtures.extend(self.decorated_fixture(code));
                    if code.statements.as_deref().is_some_and(holds_definitions) {
                        survey.pending.push((code.clone(), self.frame.closure.clone()));
                    }
                }
                Statement::Class(code) => {
                    let closure = self.frame.closure.clone();
                    let scope = Scope::new(Some(closure.clone()), Region::default());
                    let frame = Frame::new(&self.frame.module, scope, closure);
                    self.survey_scope(frame, &code.statements, survey);
                }
                compound => {
                    for path in paths_through(compound) {
                        self.frame.scope.clone().try_out(|| {
                            path.iter().for_each(|block| self.survey_block(block, survey));
                        });
                    }
                }
            }
            self.refuel();
            self.statement(statement);
        }
    }

    fn refuel(&mut self) {
        self.state = State { fuel: FUEL, is_guarded: true, ..State::default() };
    }

    fn decorated_fixture(&mut self, code: &Arc<FunctionCode>) -> Option<DecoratedFixture> {
        let decorator = code.decorators.iter().rfind(|it| self.makes_fixture(it, code))?.span;
        let contracts = code.decorators.iter().filter_map(|it| self.contract(&it.value)).collect();
        let is_method = !Rc::ptr_eq(&self.frame.scope, &self.frame.closure);
        Some(DecoratedFixture { code: code.clone(), is_method, decorator, contracts })
    }

    /// A decorator that makes a fixture of some other function would drop a contract.
    fn makes_fixture(&mut self, decorator: &facts::Decorator, code: &Arc<FunctionCode>) -> bool {
        let function = Value::Function(self.make_function(code));
        let result = self.decorate_all(std::slice::from_ref(decorator), function);
        result.alternatives().iter().all(|it| {
            let Value::Fixture(fixture, _) = it else { return false };
            fixture.function.as_ref().is_some_and(|it| Arc::ptr_eq(&it.original().code, code))
        })
    }

    fn contract(&mut self, decorator: &Expr) -> Option<Contract> {
        let (callee, call) = match decorator {
            Expr::Call(call) => (&call.callee, Some(self.place(call.span))),
            bare => (bare, None),
        };
        let value = self.thoroughly(|this| this.settled(callee));
        if let Some(contract) = Contract::of(&value, call) {
            return Some(contract);
        }
        match (callee, value) {
            (Expr::Name(name, _), Value::Unknown) if name == CONTRACT_DECORATOR => {
                Some(Contract { is_shorthand: false, call, lacks_import: self.is_unbound(*name) })
            }
            _ => self.contract_made_elsewhere(decorator),
        }
    }

    /// As after `is_user = fixturecheck(is_instance_of(User))`. The decorator knows only the place
    /// of the call that made it, so the callee is read from there.
    fn contract_made_elsewhere(&mut self, decorator: &Expr) -> Option<Contract> {
        let Value::Decorator(made) = self.settled(decorator) else { return None };
        let place = made.args.place;
        let module = self.modules.get(&place.file)?.clone();
        let code = facts::extract(&format!("({})", &module.source.text()[place.span])).ok()?;
        let [Statement::Evaluate(Expr::Call(call))] = &code.statements[..] else { return None };
        let frame = Frame::new(&module, module.scope.clone(), module.scope.clone());
        Contract::of(&self.in_frame(frame, |this| this.settled(&call.callee)).0, Some(place))
    }

    fn is_unbound(&self, name: Name) -> bool {
        let mut scopes = std::iter::successors(Some(&self.frame.scope), |it| it.parent.as_ref());
        scopes.all(|it| it.get(name).is_none() && !it.is_open_to(name))
    }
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

/// For each way through a compound statement, the blocks that run.
fn paths_through(statement: &Statement) -> Vec<Vec<&[Statement]>> {
    match statement {
        Statement::Branch(branches) => branches.iter().map(|(_, it)| vec![&it[..]]).collect(),
        Statement::Loop(repeat) => vec![vec![&repeat.body, &repeat.otherwise]],
        Statement::With { body, .. } => vec![vec![body]],
        Statement::Try(it) => (it.handlers.iter().map(|handler| vec![&handler.body[..]]))
            .chain([vec![&it.body[..], &it.otherwise, &it.finally]])
            .collect(),
        _ => Vec::new(),
    }
}

fn holds_definitions(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| {
        matches!(statement, Statement::Function(_) | Statement::Class(_))
            || paths_through(statement).into_iter().flatten().any(holds_definitions)
    })
}
