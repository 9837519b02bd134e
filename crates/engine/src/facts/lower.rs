//! Syntax tree to [`Code`]: statements, functions and classes.

use std::sync::Arc;

use ruff_python_ast::{self as ast, Stmt};
use ruff_text_size::{Ranged, TextRange};

use super::code::*;
use super::lower_expression::operator;
use super::module_names::ModuleNames;
use super::skeleton::Deferred;
use super::{Body, Unreadable, limits, scan};
use crate::Name;
use crate::names::name;

/// Python itself refuses blocks that nest deeper.
const BLOCK_LIMIT: usize = 100;

pub(super) struct Lowering<'a> {
    pub(super) outer: &'a ModuleNames<'a>,
    pub(super) expression_depth: usize,
    /// Within the rows of a `parametrize`, the depth at which the values stand.
    pub(super) values_depth: Option<usize>,
    block_depth: usize,
    in_function: bool,
    class_name: Option<&'a str>,
    /// The lines of the bodies that have been blanked out, in order.
    deferred: &'a [TextRange],
    functions_with_lookups: Vec<Arc<FunctionCode>>,
    pub(super) failure: Option<Unreadable>,
}

/// The body of a library's function, whose outer names nothing is asked about.
pub(super) fn body(statements: &[Stmt], class_name: Option<Name>) -> Option<Block> {
    let outer = ModuleNames::default();
    let mut lowering = Lowering {
        in_function: true,
        class_name: class_name.map(|it| it.as_str()),
        ..Lowering::new(&outer, &[])
    };
    Some(lowering.block(statements)).filter(|_| lowering.failure.is_none())
}

pub(super) fn module(statements: &[Stmt], deferred: &[TextRange]) -> Result<Code, Unreadable> {
    let outer = ModuleNames::of(statements);
    let mut lowering = Lowering::new(&outer, deferred);
    let statements = lowering.block(statements);
    let code = Code { statements, functions_with_lookups: lowering.functions_with_lookups };
    lowering.failure.map_or(Ok(code), Err)
}

impl<'a> Lowering<'a> {
    fn new(outer: &'a ModuleNames<'a>, deferred: &'a [TextRange]) -> Self {
        Self {
            outer,
            deferred,
            expression_depth: 0,
            values_depth: None,
            block_depth: 0,
            in_function: false,
            class_name: None,
            functions_with_lookups: Vec::new(),
            failure: None,
        }
    }

    /// For what Python's compiler refuses and the parser lets through.
    fn refuse(&mut self, problem: &str, span: TextRange) {
        let problem = format!("invalid syntax: {problem}");
        self.failure.get_or_insert(Unreadable { problem, span, is_our_limit: false });
    }

    fn block(&mut self, statements: &'a [Stmt]) -> Block {
        let mut lowered = Vec::with_capacity(statements.len());
        self.block_depth += 1;
        for statement in statements {
            if self.block_depth > BLOCK_LIMIT {
                self.refuse("too many levels of indentation", TextRange::empty(statement.start()));
                break;
            }
            self.statement(statement, &mut lowered);
        }
        self.block_depth -= 1;
        lowered.into()
    }

    fn statement(&mut self, statement: &'a Stmt, lowered: &mut Vec<Statement>) {
        let next = match statement {
            Stmt::Import(import) => return lowered.extend(import.names.iter().map(plain_import)),
            Stmt::ImportFrom(import) => import_from(import),
            Stmt::FunctionDef(function) => Statement::Function(self.function(function)),
            Stmt::ClassDef(class) => Statement::Class(self.class(class)),
            Stmt::Assign(it) => {
                Statement::Assign { targets: self.all(&it.targets), value: self.expr(&it.value) }
            }
            Stmt::AnnAssign(ast::StmtAnnAssign { target, value: Some(value), .. }) => {
                Statement::Assign { targets: [self.expr(target)].into(), value: self.expr(value) }
            }
            Stmt::AugAssign(it) => {
                Statement::Update(operator(it.op), self.boxed([&it.target, &it.value]))
            }
            Stmt::Delete(it) => Statement::Delete(self.all(&it.targets)),
            Stmt::Expr(it) if !it.value.is_literal_expr() => {
                Statement::Evaluate(self.expr(&it.value))
            }
            Stmt::If(branch) => {
                let mut branches = vec![(self.expr(&branch.test), self.block(&branch.body))];
                for clause in &branch.elif_else_clauses {
                    let condition =
                        clause.test.as_ref().map_or(Expr::Bool(true), |it| self.expr(it));
                    branches.push((condition, self.block(&clause.body)));
                }
                Statement::Branch(branches.into())
            }
            Stmt::Match(choice) => Statement::Branch(
                choice.cases.iter().map(|it| (Expr::Unknown, self.block(&it.body))).collect(),
            ),
            Stmt::While(repeat) => Statement::Loop(Box::new(Loop {
                target: Expr::Unknown,
                items: Expr::Unknown,
                body: self.block(&repeat.body),
                otherwise: self.block(&repeat.orelse),
            })),
            Stmt::For(repeat) => Statement::Loop(Box::new(Loop {
                target: self.expr(&repeat.target),
                items: self.expr(&repeat.iter),
                body: self.block(&repeat.body),
                otherwise: self.block(&repeat.orelse),
            })),
            Stmt::Try(attempt) => Statement::Try(Box::new(Try {
                body: self.block(&attempt.body),
                handlers: attempt.handlers.iter().map(|it| self.handler(it)).collect(),
                otherwise: self.block(&attempt.orelse),
                finally: self.block(&attempt.finalbody),
            })),
            Stmt::With(with) => {
                let item = |it: &'a ast::WithItem| {
                    (
                        self.expr(&it.context_expr),
                        it.optional_vars.as_ref().map(|target| self.expr(target)),
                    )
                };
                Statement::With {
                    items: with.items.iter().map(item).collect(),
                    body: self.block(&with.body),
                }
            }
            Stmt::Return(it) => {
                if !self.in_function {
                    self.refuse("`return` outside a function", it.range);
                }
                Statement::Return(self.optional(it.value.as_deref()))
            }
            Stmt::Raise(it) => Statement::Raise(self.optional(it.exc.as_deref())),
            Stmt::Break(_) => Statement::Break,
            Stmt::Continue(_) => Statement::Continue,
            Stmt::Global(ast::StmtGlobal { names, .. })
            | Stmt::Nonlocal(ast::StmtNonlocal { names, .. }) => {
                Statement::Global(names.iter().map(|it| name(it)).collect())
            }
            _ => return,
        };
        lowered.push(next);
    }

    fn handler(
        &mut self,
        ast::ExceptHandler::ExceptHandler(handler): &'a ast::ExceptHandler,
    ) -> Handler {
        let caught = match handler.type_.as_deref() {
            Some(ast::Expr::Tuple(tuple)) => &tuple.elts[..],
            single => single.map(std::slice::from_ref).unwrap_or_default(),
        };
        let names = || caught.iter().map(|it| it.as_name_expr().map_or("", |it| it.id.as_str()));
        let is_import_error = |it| matches!(it, "ImportError" | "ModuleNotFoundError");
        Handler {
            catches_import_error: caught.is_empty()
                || names()
                    .any(|it| is_import_error(it) || matches!(it, "Exception" | "BaseException")),
            catches_nothing_else: !caught.is_empty() && names().all(is_import_error),
            body: self.block(&handler.body),
        }
    }

    fn function(&mut self, function: &'a ast::StmtFunctionDef) -> Arc<FunctionCode> {
        let body = self.scanned(scan::function(function, self.outer));
        let returns_value = function
            .body
            .last()
            .and_then(Stmt::as_return_stmt)
            .is_some_and(|it| it.value.is_some());
        let is_test = function.name.starts_with("test_") && !self.in_function && !returns_value;

        let was_in_function = std::mem::replace(&mut self.in_function, true);
        let deferred = self.deferred_body(function);
        let statements = (!is_test && deferred.is_none()).then(|| self.block(&function.body));
        self.in_function = was_in_function;
        let code = FunctionCode {
            name: self.mangled(&function.name),
            name_span: function.name.range,
            is_async: function.is_async,
            decorators: self.decorators(&function.decorator_list),
            parameters: self.parameters(&function.parameters),
            statements,
            deferred,
            body,
        };
        self.keep(code)
    }

    fn deferred_body(&self, function: &ast::StmtFunctionDef) -> Option<Box<Deferred>> {
        let start = function.body.first()?.start();
        let lines = self.deferred.get(self.deferred.partition_point(|it| it.end() <= start))?;
        lines.contains(start).then(|| Box::new(Deferred::new(*lines, self.class_name.map(name))))
    }

    pub(super) fn lambda(&mut self, lambda: &'a ast::ExprLambda) -> Arc<FunctionCode> {
        let code = FunctionCode {
            name: name("<lambda>"),
            name_span: TextRange::at(lambda.start(), ruff_text_size::TextSize::of("lambda")),
            is_async: false,
            decorators: Box::default(),
            parameters: lambda
                .parameters
                .as_ref()
                .map(|it| self.parameters(it))
                .unwrap_or_default(),
            deferred: None,
            statements: Some([Statement::Return(self.expr(&lambda.body))].into()),
            body: self.scanned(scan::lambda(lambda, self.outer)),
        };
        self.keep(code)
    }

    /// In a class, Python turns `__name` into `_Class__name`.
    pub(super) fn mangled(&self, written: &str) -> Name {
        match self.class_name.filter(|_| written.starts_with("__") && !written.ends_with("__")) {
            Some(class) => name(&format!("_{}{written}", class.trim_start_matches('_'))),
            None => name(written),
        }
    }

    fn scanned(&mut self, body: Result<Body, scan::TooDeep>) -> Body {
        body.unwrap_or_else(|_| {
            self.failure = Some(limits::too_deep());
            Body::default()
        })
    }

    fn keep(&mut self, code: FunctionCode) -> Arc<FunctionCode> {
        let code = Arc::new(code);
        // A nested function's lookups are in the body of the outer one too.
        if !code.body.lookups.is_empty() && !self.in_function {
            self.functions_with_lookups.push(code.clone());
        }
        code
    }

    fn parameters(&mut self, parameters: &'a ast::Parameters) -> Box<[Parameter]> {
        use ParameterKind as Kind;
        let named = |list: &'a [ast::ParameterWithDefault], kind| {
            list.iter().map(move |it| (&it.parameter, kind, it.default.as_deref()))
        };
        let extra =
            |it: &'a Option<Box<ast::Parameter>>, kind| it.as_deref().map(|it| (it, kind, None));
        let all = named(&parameters.posonlyargs, Kind::PositionalOnly)
            .chain(named(&parameters.args, Kind::Ordinary))
            .chain(extra(&parameters.vararg, Kind::ExtraPositional))
            .chain(named(&parameters.kwonlyargs, Kind::KeywordOnly))
            .chain(extra(&parameters.kwarg, Kind::ExtraKeywords));
        let mut lowered: Vec<Parameter> = Vec::with_capacity(parameters.len());
        for (parameter, kind, default) in all {
            let (name, span) = (self.mangled(&parameter.name), parameter.name.range);
            // Only the usual few are compared, so that a generated signature stays linear.
            if lowered.iter().rev().take(64).any(|earlier| earlier.name == name) {
                self.refuse(&format!("the argument `{name}` is named twice"), span);
            }
            lowered.push(Parameter { name, span, kind, default: default.map(|it| self.expr(it)) });
        }
        lowered.into()
    }

    fn decorators(&mut self, decorators: &'a [ast::Decorator]) -> Box<[Decorator]> {
        decorators
            .iter()
            .map(|it| Decorator { value: self.expr(&it.expression), span: it.range })
            .collect()
    }

    fn class(&mut self, class: &'a ast::StmtClassDef) -> Arc<ClassCode> {
        let metaclass = class.keywords().iter().find(|it| it.arg.as_deref() == Some("metaclass"));
        let outer = self.class_name.replace(&class.name);
        let statements = self.block(&class.body);
        self.class_name = outer;
        Arc::new(ClassCode {
            name: name(&class.name),
            name_span: class.name.range,
            decorators: self.decorators(&class.decorator_list),
            bases: self.all(class.bases()),
            metaclass: metaclass.map(|it| self.expr(&it.value)),
            statements,
        })
    }
}

fn plain_import(alias: &ast::Alias) -> Statement {
    let whole = name(&alias.name);
    match &alias.asname {
        Some(bound) => Statement::Import { bound: name(bound), module: whole, whole },
        None => {
            let top = name(whole.split('.').next().unwrap_or_default());
            Statement::Import { bound: top, module: top, whole }
        }
    }
}

fn import_from(import: &ast::StmtImportFrom) -> Statement {
    let from = ModulePath {
        level: import.level,
        name: name(import.module.as_deref().unwrap_or_default()),
    };
    if import.names.iter().any(|alias| alias.name.as_str() == "*") {
        return Statement::ImportAll(from);
    }
    let pair = |alias: &ast::Alias| {
        (name(&alias.name), name(alias.asname.as_ref().unwrap_or(&alias.name)))
    };
    Statement::ImportFrom { from, names: import.names.iter().map(pair).collect() }
}
