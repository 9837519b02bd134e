//! Finds a `yield` that must follow another.

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

/// What is known on reaching a statement.
#[derive(Clone, Copy)]
enum State {
    Fresh,
    /// Some path has yielded. A later condition may rule that path out, so only an
    /// unconditional `yield` counts.
    Maybe(TextRange),
    Yielded(TextRange),
    /// No path gets here.
    Left,
}

pub(super) fn double_yield(body: &[Stmt]) -> Option<[TextRange; 2]> {
    block(body, State::Fresh).err()
}

type Outcome = Result<State, [TextRange; 2]>;

fn block(statements: &[Stmt], mut state: State) -> Outcome {
    for next in statements {
        if matches!(state, State::Left) {
            break;
        }
        state = statement(next, state)?;
    }
    Ok(state)
}

fn statement(statement: &Stmt, state: State) -> Outcome {
    match statement {
        Stmt::Expr(ast::StmtExpr { value, .. }) | Stmt::Assign(ast::StmtAssign { value, .. }) => {
            match (&**value, state) {
                (Expr::Yield(second), State::Maybe(first) | State::Yielded(first)) => {
                    Err([first, second.range()])
                }
                (Expr::Yield(first), _) => Ok(State::Yielded(first.range())),
                (call, _) if super::scan::ends_the_run(call) => Ok(State::Left),
                _ => Ok(state),
            }
        }
        Stmt::Return(_) | Stmt::Raise(_) | Stmt::Break(_) | Stmt::Continue(_) => Ok(State::Left),
        Stmt::With(with) => block(&with.body, state),
        Stmt::If(branch) => {
            let mut bodies = vec![&branch.body[..]];
            bodies.extend(branch.elif_else_clauses.iter().map(|clause| &clause.body[..]));
            if branch.elif_else_clauses.last().is_none_or(|clause| clause.test.is_some()) {
                bodies.push(&[]);
            }
            alternatives(&bodies, state)
        }
        Stmt::Match(choice) => {
            let bodies = choice.cases.iter().map(|case| &case.body[..]).chain([&[][..]]);
            alternatives(&bodies.collect::<Vec<_>>(), state)
        }
        Stmt::Try(attempt) => {
            let mut ends = vec![block(&attempt.orelse, block(&attempt.body, state)?)?];
            for ast::ExceptHandler::ExceptHandler(handler) in &attempt.handlers {
                // Whether a handler ever runs is unknown, so its `yield` is no first one.
                block(&handler.body, enter_branch(state))?;
            }
            if matches!(ends[0], State::Left) && !attempt.handlers.is_empty() {
                ends.push(State::Fresh);
            }
            match merge(&ends) {
                State::Left => block(&attempt.finalbody, enter_branch(state)).map(|_| State::Left),
                after => block(&attempt.finalbody, after),
            }
        }
        Stmt::For(repeat)
            if super::scan::least_length(&repeat.iter) >= 2 && !leaves(&repeat.body) =>
        {
            match block(&repeat.body, state)? {
                yielded @ State::Yielded(_) => block(&repeat.body, yielded),
                other => Ok(other),
            }
        }
        Stmt::For(ast::StmtFor { body, .. }) | Stmt::While(ast::StmtWhile { body, .. }) => {
            block(body, enter_branch(state))?;
            Ok(if leaves(body) { enter_branch(state) } else { state })
        }
        _ => Ok(state),
    }
}

fn enter_branch(state: State) -> State {
    if let State::Maybe(_) = state { State::Fresh } else { state }
}

fn alternatives(bodies: &[&[Stmt]], state: State) -> Outcome {
    let ends = bodies.iter().map(|body| block(body, enter_branch(state)));
    let ends = ends.collect::<Result<Vec<_>, _>>()?;
    let undisturbed = matches!(state, State::Maybe(_)) && !bodies.iter().any(|body| leaves(body));
    Ok(if undisturbed { state } else { merge(&ends) })
}

fn merge(ends: &[State]) -> State {
    let mut open = ends.iter().copied().filter(|end| !matches!(end, State::Left));
    let Some(first) = open.next() else { return State::Left };
    open.fold(first, |merged, end| match (merged, end) {
        (State::Yielded(at), State::Yielded(_)) => State::Yielded(at),
        (State::Yielded(at) | State::Maybe(at), _) | (_, State::Yielded(at) | State::Maybe(at)) => {
            State::Maybe(at)
        }
        _ => State::Fresh,
    })
}

/// Whether any statement, at any depth, can jump out of the block.
fn leaves(statements: &[Stmt]) -> bool {
    use ast::statement_visitor::{StatementVisitor, walk_stmt};
    struct Jumps(bool);
    impl StatementVisitor<'_> for Jumps {
        fn visit_stmt(&mut self, statement: &Stmt) {
            match statement {
                Stmt::Return(_) | Stmt::Raise(_) | Stmt::Break(_) | Stmt::Continue(_) => {
                    self.0 = true
                }
                Stmt::FunctionDef(_) | Stmt::ClassDef(_) => {}
                other => walk_stmt(self, other),
            }
        }
    }
    let mut jumps = Jumps(false);
    jumps.visit_body(statements);
    jumps.0
}
