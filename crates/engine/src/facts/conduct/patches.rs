//! A patch that has ended by the time that the test runs.

use ruff_python_ast::helpers::{any_over_expr, map_callable};
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

use crate::facts::module_names::ModuleNames;
use crate::facts::scan::last_name;

#[derive(Clone, Copy)]
pub(crate) enum UndonePatch {
    /// The function only sets its mocks up, and returns them.
    Returned { patch: TextRange, exit: TextRange },
    /// The decorator, on a generator.
    AroundGenerator(TextRange),
}

/// Context managers that patch for as long as their block runs.
const PATCHERS: [&str; 6] = [
    "freezegun.freeze_time",
    "moto.mock_aws",
    "requests_mock.Mocker",
    "responses.RequestsMock",
    "respx.mock",
    "time_machine.travel",
];

pub(super) fn undone(
    function: &ast::StmtFunctionDef,
    is_generator: bool,
    outer: &ModuleNames,
) -> Option<UndonePatch> {
    let is_fixture =
        |it: &&ast::Decorator| last_name(map_callable(&it.expression)).ends_with("fixture");
    let beneath = function.decorator_list.iter().rev().take_while(|it| !is_fixture(it));
    let decorator = beneath.map(|it| &it.expression).find(|it| is_mock_patch(it, outer));
    if is_generator {
        return decorator.map(|it| UndonePatch::AroundGenerator(it.range()));
    }
    let mut walk = Walk { outer, mocks: Vec::new(), patch: decorator.map(Ranged::range) };
    if let Some(call) = decorator.and_then(Expr::as_call_expr).filter(|it| passes_a_mock(it)) {
        let names = function.parameters.args.iter().map(|it| it.name().as_str());
        walk.mocks.extend(names.filter(|it| !matches!(*it, "self" | "cls")).take(1));
        walk.note_replacements(call);
    }
    let exit = walk.block(&function.body).err()??;
    Some(UndonePatch::Returned { patch: walk.patch?, exit })
}

struct Walk<'a> {
    outer: &'a ModuleNames<'a>,
    /// The variables that hold what the patches put in place.
    mocks: Vec<&'a str>,
    patch: Option<TextRange>,
}

impl<'a> Walk<'a> {
    /// Ends with the `return` of the mocks, or with `None` where the patch may have served.
    fn block(&mut self, statements: &'a [Stmt]) -> Result<(), Option<TextRange>> {
        for statement in statements {
            match statement {
                Stmt::With(with)
                    if with.items.iter().all(|it| self.is_patcher(&it.context_expr)) =>
                {
                    for item in &with.items {
                        self.patch.get_or_insert(item.context_expr.range());
                        let variable = item.optional_vars.as_deref().and_then(Expr::as_name_expr);
                        self.mocks.extend(variable.map(|it| it.id.as_str()));
                        item.context_expr.as_call_expr().inspect(|it| self.note_replacements(it));
                    }
                    self.block(&with.body)?;
                }
                Stmt::Return(it) => {
                    let is_undone = it.value.as_deref().is_none_or(|it| self.is_only_mocks(it));
                    return Err(is_undone.then_some(it.range));
                }
                _ if self.patch.is_none() || self.only_sets_up(statement) => {}
                _ => return Err(None),
            }
        }
        Ok(())
    }

    fn note_replacements(&mut self, call: &'a ast::ExprCall) {
        let position = if last_name(&call.func) == "object" { 2 } else { 1 };
        let given = [("new", position), ("return_value", usize::MAX)]
            .map(|(keyword, position)| call.arguments.find_argument_value(keyword, position));
        let variables = given.into_iter().flatten().filter_map(Expr::as_name_expr);
        self.mocks.extend(variables.map(|it| it.id.as_str()));
    }

    fn is_patcher(&self, expression: &Expr) -> bool {
        let Some(call) = expression.as_call_expr() else { return false };
        let is_monkeypatch = |it: &ast::ExprAttribute| {
            it.attr.as_str() == "context"
                && last_name(&it.value).eq_ignore_ascii_case("monkeypatch")
        };
        is_mock_patch(expression, self.outer)
            || call.func.as_attribute_expr().is_some_and(is_monkeypatch)
            || self.outer.dotted(&call.func).is_some_and(|it| PATCHERS.contains(&it.as_str()))
    }

    /// Whether it runs nothing that could make use of the patch.
    fn only_sets_up(&mut self, statement: &'a Stmt) -> bool {
        match statement {
            Stmt::Assign(it)
                if it.targets.iter().all(|it| !it.is_name_expr() && self.is_mock(it)) =>
            {
                true
            }
            Stmt::Assign(it) => {
                if self.is_mock(&it.value) {
                    let variables = it.targets.iter().filter_map(Expr::as_name_expr);
                    self.mocks.extend(variables.map(|it| it.id.as_str()));
                }
                !any_over_expr(&it.value, |it: &Expr| it.is_call_expr() && !self.is_mock(it))
            }
            Stmt::Expr(it) => it.value.is_literal_expr() || self.is_mock(&it.value),
            Stmt::FunctionDef(_) | Stmt::Pass(_) => true,
            _ => false,
        }
    }

    fn is_only_mocks(&self, value: &Expr) -> bool {
        match value {
            Expr::NoneLiteral(_) => true,
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                !elts.is_empty() && elts.iter().all(|it| self.is_only_mocks(it))
            }
            Expr::Dict(it) => !it.is_empty() && it.iter_values().all(|it| self.is_only_mocks(it)),
            _ => !value.is_call_expr() && self.is_mock(value),
        }
    }

    /// A mock, a part of one, or a new one.
    fn is_mock(&self, expression: &Expr) -> bool {
        match expression {
            Expr::Name(it) => self.mocks.contains(&it.id.as_str()),
            Expr::Attribute(it) => self.is_mock(&it.value),
            Expr::Subscript(it) => self.is_mock(&it.value),
            Expr::Call(it) => last_name(&it.func).ends_with("Mock") || self.is_mock(&it.func),
            _ => false,
        }
    }
}

fn is_mock_patch(expression: &Expr, outer: &ModuleNames) -> bool {
    let Some(call) = expression.as_call_expr() else { return false };
    let patch = match &*call.func {
        Expr::Attribute(it) if matches!(it.attr.as_str(), "object" | "dict" | "multiple") => {
            &it.value
        }
        other => other,
    };
    last_name(patch) == "patch"
        && outer.dotted(patch).is_some_and(|it| it == "mock.patch" || it.ends_with(".mock.patch"))
}

fn passes_a_mock(patch: &ast::ExprCall) -> bool {
    match last_name(&patch.func) {
        "patch" => patch.arguments.find_argument_value("new", 1).is_none(),
        "object" => patch.arguments.find_argument_value("new", 2).is_none(),
        _ => false,
    }
}
