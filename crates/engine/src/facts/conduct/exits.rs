//! The paths on which a generator ends before it has yielded.

use ruff_python_ast::helpers::{any_over_expr, map_callable};
use ruff_python_ast::visitor::{Visitor, walk_expr, walk_stmt};
use ruff_python_ast::{self as ast, CmpOp, Expr, Pattern, Stmt};
use ruff_text_size::{Ranged, TextRange};
use thin_vec::ThinVec;

use crate::Name;
use crate::facts::scan::{is_request_param, last_name};
use crate::names::name;

/// Further paths are dropped, which can only lose a finding.
const PATH_LIMIT: usize = 32;

#[derive(Clone)]
pub(crate) struct Exit {
    /// A `return`, or else the condition that leads past the last `yield`.
    pub(crate) span: TextRange,
    pub(crate) is_return: bool,
    /// What must hold of `request.param`, each with its outcome.
    pub(crate) checks: Vec<(Check, bool)>,
    /// Nothing else decides whether the path is taken.
    pub(crate) is_sure: bool,
    /// How often the path has gone past a `yield` by a condition that is no check.
    pub(crate) yields_passed: usize,
}

#[derive(Clone)]
pub(crate) enum Check {
    IsTrue,
    IsAmong(Vec<Literal>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Literal {
    None,
    Bool(bool),
    Int(i64),
    Str(Name),
}

/// The paths that get to a statement without having yielded.
type Paths = Vec<Exit>;

/// One branch of an `if` or `match`.
struct Arm<'a> {
    condition: Condition,
    span: TextRange,
    body: &'a [Stmt],
}

enum Condition {
    Constant(bool),
    Param(Check, bool),
    Other,
}

pub(super) fn of(function: &ast::StmtFunctionDef) -> ThinVec<Exit> {
    let start = Exit {
        span: function.name.range,
        is_return: false,
        checks: Vec::new(),
        is_sure: true,
        yields_passed: 0,
    };
    let mut walk = Walk { function, exits: ThinVec::new() };
    let ends = walk.block(&function.body, vec![start]);
    walk.exits.extend(ends);
    walk.exits
}

struct Walk<'a> {
    function: &'a ast::StmtFunctionDef,
    exits: ThinVec<Exit>,
}

impl Walk<'_> {
    fn block(&mut self, statements: &[Stmt], mut paths: Paths) -> Paths {
        for statement in statements {
            if paths.is_empty() {
                break;
            }
            paths = self.statement(statement, paths);
            paths.truncate(PATH_LIMIT);
        }
        paths
    }

    fn statement(&mut self, statement: &Stmt, paths: Paths) -> Paths {
        let contents = Contents::of(std::slice::from_ref(statement));
        match statement {
            _ if !(contents.yields || contents.returns || contents.stops) => paths,
            Stmt::Return(it) if !contents.yields && !contents.stops => {
                let exit = |path| Exit { span: it.range, is_return: true, ..path };
                self.exits.extend(paths.into_iter().map(exit));
                Paths::new()
            }
            Stmt::If(branch) => {
                let clauses = branch.elif_else_clauses.iter();
                let clauses = clauses.map(|it| (it.test.as_ref(), it.range, &it.body[..]));
                let all = [(Some(&*branch.test), branch.range, &branch.body[..])];
                let arms = all.into_iter().chain(clauses).map(|(test, span, body)| Arm {
                    condition: test.map_or(Condition::Constant(true), |it| self.condition(it)),
                    span: test.map_or(span, Ranged::range),
                    body,
                });
                self.choose(arms.collect(), paths)
            }
            Stmt::Match(choice) => {
                let arms = choice.cases.iter().map(|case| Arm {
                    condition: match literals_of(&case.pattern) {
                        _ if case.guard.is_some() => Condition::Other,
                        _ if case.pattern.is_irrefutable() => Condition::Constant(true),
                        Some(all) if self.is_param(&choice.subject) => {
                            Condition::Param(Check::IsAmong(all), true)
                        }
                        _ => Condition::Other,
                    },
                    span: choice.subject.range(),
                    body: &case.body,
                });
                self.choose(arms.collect(), paths)
            }
            Stmt::With(with) if with.items.iter().any(may_swallow) => {
                self.block(&with.body, unsure(paths))
            }
            Stmt::With(with) => self.block(&with.body, paths),
            Stmt::Try(attempt) if !Contents::of(&attempt.finalbody).yields => {
                // An exception may take the run off a path through the body.
                let is_caught = !attempt.handlers.is_empty();
                let entering = if is_caught { unsure(paths.clone()) } else { paths.clone() };
                let tried = self.block(&attempt.body, entering);
                let mut ends = self.block(&attempt.orelse, tried);
                // Where the body yields, a handler may be meant for what comes after that.
                if !Contents::of(&attempt.body).yields {
                    for ast::ExceptHandler::ExceptHandler(handler) in &attempt.handlers {
                        let caught = self.block(&handler.body, unsure(paths.clone()));
                        ends.extend(
                            caught.into_iter().filter(|_| ends.is_empty()).collect::<Paths>(),
                        );
                    }
                }
                self.block(&attempt.finalbody, ends)
            }
            Stmt::For(ast::StmtFor { body, .. }) | Stmt::While(ast::StmtWhile { body, .. })
                if !contents.yields =>
            {
                self.block(body, unsure(paths.clone()));
                unsure(paths)
            }
            // A loop around a `yield` is taken to get there.
            _ => Paths::new(),
        }
    }

    fn choose(&mut self, arms: Vec<Arm>, mut rest: Paths) -> Paths {
        let mut ends = Paths::new();
        for Arm { condition, span, body } in arms {
            let mut taken = rest.clone();
            let yields = Contents::of(body).yields;
            match condition {
                Condition::Constant(true) => rest.clear(),
                Condition::Constant(false) => continue,
                Condition::Param(check, holds) => {
                    taken.iter_mut().for_each(|it| it.checks.push((check.clone(), holds)));
                    rest.iter_mut().for_each(|it| it.checks.push((check.clone(), !holds)));
                }
                Condition::Other => {
                    (taken, rest) = (unsure(taken), unsure(rest));
                    rest.iter_mut().for_each(|it| it.yields_passed += usize::from(yields));
                }
            }
            rest.iter_mut().filter(|_| yields).for_each(|it| it.span = span);
            ends.extend(self.block(body, taken));
        }
        ends.extend(rest);
        ends
    }

    fn condition(&self, test: &Expr) -> Condition {
        match test {
            Expr::BooleanLiteral(it) => Condition::Constant(it.value),
            Expr::UnaryOp(it) if it.op.is_not() => match self.condition(&it.operand) {
                Condition::Constant(holds) => Condition::Constant(!holds),
                Condition::Param(check, holds) => Condition::Param(check, !holds),
                Condition::Other => Condition::Other,
            },
            Expr::Compare(it) if self.is_param(&it.left) => {
                let among = match (&*it.ops, &*it.comparators) {
                    ([CmpOp::Eq | CmpOp::NotEq | CmpOp::Is | CmpOp::IsNot], [one]) => {
                        literal(one).map(|it| vec![it])
                    }
                    (
                        [CmpOp::In | CmpOp::NotIn],
                        [
                            Expr::Tuple(ast::ExprTuple { elts, .. })
                            | Expr::List(ast::ExprList { elts, .. })
                            | Expr::Set(ast::ExprSet { elts, .. }),
                        ],
                    ) => elts.iter().map(literal).collect(),
                    _ => None,
                };
                let holds = matches!(*it.ops, [CmpOp::Eq | CmpOp::Is | CmpOp::In]);
                among.map_or(Condition::Other, |all| Condition::Param(Check::IsAmong(all), holds))
            }
            _ if self.is_param(test) => Condition::Param(Check::IsTrue, true),
            _ => Condition::Other,
        }
    }

    /// `request.param`, or a variable that is never anything else.
    fn is_param(&self, expression: &Expr) -> bool {
        let Expr::Name(variable) = expression else { return is_request_param(expression) };
        let is_it = |it: &Expr| it.as_name_expr().is_some_and(|it| it.id == variable.id);
        let mut assignments = self.function.body.iter().filter_map(Stmt::as_assign_stmt);
        let mut stores = Stores { variable: &variable.id, count: 0 };
        assignments.any(|it| is_request_param(&it.value) && it.targets.iter().any(is_it)) && {
            stores.visit_body(&self.function.body);
            stores.count == 1
        }
    }
}

fn unsure(paths: Paths) -> Paths {
    paths.into_iter().map(|path| Exit { is_sure: false, ..path }).collect()
}

fn may_swallow(item: &ast::WithItem) -> bool {
    matches!(last_name(map_callable(&item.context_expr)), "suppress" | "raises")
}

fn literal(expression: &Expr) -> Option<Literal> {
    Some(match expression {
        Expr::NoneLiteral(_) => Literal::None,
        Expr::BooleanLiteral(it) => Literal::Bool(it.value),
        Expr::NumberLiteral(it) => Literal::Int(it.value.as_int()?.as_i64()?),
        Expr::StringLiteral(it) => Literal::Str(name(it.value.to_str())),
        _ => return None,
    })
}

fn literals_of(pattern: &Pattern) -> Option<Vec<Literal>> {
    match pattern {
        Pattern::MatchValue(it) => Some(vec![literal(&it.value)?]),
        Pattern::MatchSingleton(it) => Some(vec![match it.value {
            ast::Singleton::None => Literal::None,
            other => Literal::Bool(other == ast::Singleton::True),
        }]),
        Pattern::MatchOr(it) => {
            Some(it.patterns.iter().map(literals_of).collect::<Option<Vec<_>>>()?.concat())
        }
        _ => None,
    }
}

/// What some statements can do, apart from the functions that they define.
#[derive(Default)]
struct Contents {
    yields: bool,
    returns: bool,
    /// They raise, skip or fail.
    stops: bool,
}

impl Contents {
    fn of(statements: &[Stmt]) -> Self {
        let mut contents = Self::default();
        contents.visit_body(statements);
        contents
    }
}

impl Visitor<'_> for Contents {
    fn visit_stmt(&mut self, statement: &Stmt) {
        match statement {
            Stmt::FunctionDef(_) | Stmt::ClassDef(_) => return,
            Stmt::Raise(_) => self.stops = true,
            Stmt::Assert(it) => self.stops |= literal(&it.test).is_some(),
            Stmt::Return(it) => {
                self.returns = true;
                let stops = |value| any_over_expr(value, is_stopping_call);
                self.stops |= it.value.as_deref().is_some_and(stops);
            }
            Stmt::Expr(it) => self.stops |= is_stopping_call(&it.value),
            _ => {}
        }
        walk_stmt(self, statement);
    }

    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Yield(_) | Expr::YieldFrom(_) => self.yields = true,
            Expr::Lambda(_) => {}
            _ => walk_expr(self, expression),
        }
    }
}

/// `pytest.skip()` and its kin, and the helpers that are named after them.
fn is_stopping_call(expression: &Expr) -> bool {
    expression.as_call_expr().is_some_and(|call| {
        let is_stop =
            |word| matches!(word, "skip" | "skipTest" | "fail" | "xfail" | "exit" | "never");
        last_name(&call.func).split('_').any(is_stop)
    })
}

struct Stores<'a> {
    variable: &'a str,
    count: usize,
}

impl Visitor<'_> for Stores<'_> {
    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Name(it) => {
                self.count += usize::from(it.id == self.variable && !it.ctx.is_load())
            }
            _ => walk_expr(self, expression),
        }
    }
}
