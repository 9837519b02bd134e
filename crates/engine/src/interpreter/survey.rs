//! Visiting every function of a file, whether or not an import defines it.
//!
//! An import leaves out branches for other platforms, and factories that only other files call.
//! So the file is walked again, into every block, with each name as it is at that point.

use std::rc::Rc;
use std::sync::Arc;

use super::{FUEL, Frame, Interpreter, Module, Region, Scope, State, Value};
use crate::Name;
use crate::facts::{FunctionCode, Statement};
use crate::names::name;

/// Given each function, and whether it is a method, in the scope of its `def`.
type Visit<'a> = &'a mut dyn FnMut(&mut Interpreter, &Arc<FunctionCode>, bool);

struct Survey<'a> {
    visit: Visit<'a>,
    /// Functions to walk once the scopes around them are complete, each with its closure.
    pending: Vec<(Arc<FunctionCode>, Rc<Scope>)>,
}

impl Interpreter<'_> {
    pub(crate) fn each_function(&mut self, module: &Rc<Module>, visit: Visit) {
        let Ok(code) = module.source.code() else { return };
        let (outer, mut survey) = (self.state, Survey { visit, pending: Vec::new() });
        let scope = Scope::new(&self.heap, None, Region::default());
        for special in ["__name__", "__file__", "__package__"] {
            scope.set(name(special), module.get(special).unwrap_or(Value::Unknown));
        }
        self.survey_scope(Frame::new(module, scope.clone(), scope), &code.statements, &mut survey);
        while let Some((function, closure)) = survey.pending.pop() {
            let scope = Scope::new(&self.heap, Some(closure), Region::default());
            function.parameters.iter().for_each(|it| scope.set(it.name, Value::Unknown));
            let statements = function.statements.as_deref().unwrap_or_default();
            self.survey_scope(Frame::new(module, scope.clone(), scope), statements, &mut survey);
        }
        self.state = outer;
    }

    fn survey_scope(&mut self, frame: Frame, statements: &[Statement], survey: &mut Survey) {
        self.in_frame(frame, |this| this.survey_block(statements, survey));
    }

    fn survey_block(&mut self, statements: &[Statement], survey: &mut Survey) {
        for statement in statements {
            self.refuel();
            match statement {
                Statement::Function(code) => {
                    let is_method = !Rc::ptr_eq(&self.frame.scope, &self.frame.closure);
                    (survey.visit)(self, code, is_method);
                    if code.statements.as_deref().is_some_and(holds_definitions) {
                        survey.pending.push((code.clone(), self.frame.closure.clone()));
                    }
                }
                Statement::Class(code) => {
                    let closure = self.frame.closure.clone();
                    let scope = Scope::new(&self.heap, Some(closure.clone()), Region::default());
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

    pub(crate) fn is_unbound(&self, name: Name) -> bool {
        let mut scopes = std::iter::successors(Some(&self.frame.scope), |it| it.parent.as_ref());
        scopes.all(|it| it.get(name).is_none() && !it.is_open_to(name))
    }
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
