//! One walk over a function's body, which gathers its [`Body`].

mod calls;

use ruff_python_ast::helpers::any_over_expr;
use ruff_python_ast::visitor::{Visitor, walk_expr, walk_parameter, walk_pattern, walk_stmt};
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

pub(super) use self::calls::{ends_the_run, last_name};
use super::body::{Body, Gap, LookupKind, Owner, Reach, Use};
use super::limits::NESTING_LIMIT;
use super::module_names::ModuleNames;
use super::yields::double_yield;
use crate::names::name;

/// The longest string of a hook that could be the name of a fixture or mark.
const WORD_LIMIT: usize = 100;

pub(super) struct TooDeep;

struct Scan<'a> {
    outer: &'a ModuleNames<'a>,
    parameters: &'a ast::Parameters,
    body: Body,
    /// Every name bound anywhere inside, nested functions included.
    assigned: Vec<&'a str>,
    reach: Reach,
    /// A condition has been passed under which the function returns, raises or skips.
    may_have_left: bool,
    guards_param: bool,
    /// The attribute that is being called.
    callee: Option<TextRange>,
    nested_functions: usize,
    yields: usize,
    keeps_words: bool,
    depth: usize,
    too_deep: bool,
}

pub(super) fn function<'a>(
    function: &'a ast::StmtFunctionDef,
    outer: &'a ModuleNames<'a>,
) -> Result<Body, TooDeep> {
    let run = |keeps_words| {
        let mut scan = Scan { keeps_words, ..Scan::new(&function.parameters, outer) };
        scan.visit_body(&function.body);
        scan
    };
    let mut scan = run(function.name.starts_with("pytest_"));
    if scan.body.may_skip && !function.name.starts_with("test") {
        scan = run(true);
    }
    let has_yields = scan.yields > 0;
    let mut body = scan.finish()?;
    body.double_yield = has_yields.then(|| double_yield(&function.body)).flatten();
    body.conduct = super::conduct::of(function, body.is_generator, outer);
    body.span = function.range;
    let first = function.body.first().and_then(Stmt::as_expr_stmt);
    body.docstring =
        first.filter(|it| it.value.is_string_literal_expr()).map(|it| it.value.range());
    body.is_placeholder =
        matches!(function.body[usize::from(body.docstring.is_some())..], [Stmt::Raise(_)]);
    Ok(body)
}

pub(super) fn lambda<'a>(
    lambda: &'a ast::ExprLambda,
    outer: &'a ModuleNames<'a>,
) -> Result<Body, TooDeep> {
    let none = ast::Parameters::default();
    let mut scan = Scan::new(lambda.parameters.as_deref().unwrap_or(&none), outer);
    scan.visit_expr(&lambda.body);
    scan.finish()
}

/// How many items a literal iterable has at least.
pub(super) fn least_length(items: &Expr) -> usize {
    match items {
        Expr::List(ast::ExprList { elts, .. }) | Expr::Tuple(ast::ExprTuple { elts, .. }) => {
            elts.iter().filter(|item| !item.is_starred_expr()).count()
        }
        Expr::Call(call) if last_name(&call.func) == "range" => match &*call.arguments.args {
            [Expr::NumberLiteral(stop)] => {
                stop.value.as_int().and_then(ast::Int::as_usize).unwrap_or(0)
            }
            _ => 0,
        },
        _ => 0,
    }
}

pub(super) fn is_request_param(expression: &Expr) -> bool {
    let Expr::Attribute(attribute) = expression else { return false };
    attribute.attr.as_str() == "param"
        && attribute.value.as_name_expr().is_some_and(|it| it.id == "request")
}

impl<'a> Scan<'a> {
    fn new(parameters: &'a ast::Parameters, outer: &'a ModuleNames<'a>) -> Self {
        Self {
            outer,
            parameters,
            body: Body::default(),
            assigned: Vec::with_capacity(16),
            reach: Reach::Always,
            may_have_left: false,
            guards_param: false,
            callee: None,
            nested_functions: 0,
            yields: 0,
            keeps_words: false,
            depth: 0,
            too_deep: false,
        }
    }

    fn finish(mut self) -> Result<Body, TooDeep> {
        if self.too_deep {
            return Err(TooDeep);
        }
        if self.body.uses.len() + self.body.lookups.len() > 0 {
            self.assigned.sort_unstable();
        }
        let is_assigned = |name: &str| self.assigned.binary_search(&name).is_ok();
        let is_outer = |name: &str| !is_assigned(name) && !self.parameters.includes(name);
        self.body.uses.retain(|used| match used.owner {
            Owner::Scope => is_outer(&used.name),
            Owner::Variable(variable) => is_outer(&variable),
            Owner::Instance | Owner::Super => true,
        });
        self.body.uses.shrink_to_fit();
        for lookup in &mut self.body.lookups {
            if lookup.kind == LookupKind::Request && is_assigned("request") {
                lookup.kind = LookupKind::Mention;
            }
            if matches!(lookup.name.gap, Gap::Variable(it) if is_assigned(&it) && !self.parameters.includes(&it))
            {
                lookup.name.gap = Gap::Unknown;
            }
        }
        if self.body.unguarded_param.is_some()
            && (self.guards_param
                || self.assigned.contains(&"request")
                || !self.parameters.includes("request"))
        {
            self.body.unguarded_param = None;
        }
        Ok(self.body)
    }

    fn current_reach(&self) -> Reach {
        if self.may_have_left { self.reach.max(Reach::Sometimes) } else { self.reach }
    }

    fn within(&mut self, reach: Reach, visit: impl FnOnce(&mut Self)) {
        let outer = self.reach;
        self.reach = outer.max(reach);
        visit(self);
        self.reach = outer;
    }

    /// Code that runs later, if at all.
    fn deferred(&mut self, visit: impl FnOnce(&mut Self)) {
        let before = (self.may_have_left, self.body.may_skip);
        self.nested_functions += 1;
        self.within(Reach::Sometimes, visit);
        self.nested_functions -= 1;
        (self.may_have_left, self.body.may_skip) = before;
    }

    fn note_use(&mut self, owner: Owner, used: &str, span: TextRange, is_call: bool) {
        let reach = self.current_reach();
        self.body.uses.push(Use { owner, name: name(used), span, is_call, reach });
    }

    fn visit_with(&mut self, with: &'a ast::StmtWith) {
        let (patches, yields) = (self.body.patches.len(), self.yields);
        with.items.iter().for_each(|item| self.visit_with_item(item));
        let callees = with.items.iter().filter_map(|item| item.context_expr.as_call_expr());
        let catches = callees.map(|call| last_name(&call.func)).any(|callee| {
            callee == "suppress" || callee.contains("raises") || callee.contains("Raises")
        });
        self.within(if catches { Reach::Guarded } else { Reach::Always }, |it| {
            it.visit_body(&with.body)
        });
        if self.yields == yields {
            // The block has ended before the test starts, and its patches may have with it.
            self.body.patches.truncate(patches);
        } else {
            for call in with.items.iter().filter_map(|item| item.context_expr.as_call_expr()) {
                self.note_mock_patch(call);
            }
        }
    }

    fn visit_expression(&mut self, expression: &'a Expr) {
        match expression {
            Expr::Name(variable) if !variable.ctx.is_load() => self.assigned.push(&variable.id),
            Expr::Name(variable) => {
                if self.outer.may_be_fixture(&variable.id) {
                    self.note_use(Owner::Scope, &variable.id, variable.range, false);
                }
            }
            Expr::Attribute(attribute) => {
                self.body.defines_fixtures |= attribute.attr.as_str() == "fixture";
                if self.keeps_words {
                    self.body.attributes.push(name(&attribute.attr));
                }
                if attribute.attr.as_str() == "getfixturevalue"
                    && self.callee != Some(attribute.range)
                {
                    self.note_lookup(LookupKind::Mention, Some(expression));
                }
                if is_request_param(expression) {
                    self.guards_param |= !attribute.ctx.is_load();
                    if self.current_reach() == Reach::Always {
                        self.body.unguarded_param.get_or_insert(attribute.range);
                    }
                } else if !(attribute.attr.starts_with('_') && attribute.value.is_name_expr()) {
                    // `fixture.__wrapped__` and the like are deliberate.
                    self.visit_expr(&attribute.value);
                }
            }
            Expr::Call(call) => self.visit_call(call),
            Expr::Subscript(subscript) => {
                self.note_funcargs(subscript);
                walk_expr(self, expression);
            }
            Expr::StringLiteral(string) => {
                if self.keeps_words && string.value.len() <= WORD_LIMIT {
                    self.body.strings.push(name(string.value.to_str()));
                }
            }
            Expr::Yield(_) | Expr::YieldFrom(_) => {
                walk_expr(self, expression);
                if self.nested_functions == 0 {
                    self.body.is_generator = true;
                    self.yields += 1;
                }
            }
            Expr::BoolOp(ast::ExprBoolOp { values, .. }) => {
                self.visit_expr(&values[0]);
                self.within(Reach::Sometimes, |it| {
                    values[1..].iter().for_each(|value| it.visit_expr(value))
                });
            }
            Expr::If(choice) => {
                self.visit_expr(&choice.test);
                self.within(Reach::Sometimes, |it| {
                    it.visit_expr(&choice.body);
                    it.visit_expr(&choice.orelse);
                });
            }
            Expr::ListComp(ast::ExprListComp { generators, elt, .. })
            | Expr::SetComp(ast::ExprSetComp { generators, elt, .. })
            | Expr::Generator(ast::ExprGenerator { generators, elt, .. })
            | Expr::DictComp(ast::ExprDictComp { generators, value: elt, .. }) => {
                self.visit_expr(&generators[0].iter);
                self.within(Reach::Sometimes, |it| {
                    it.visit_expr(&generators[0].target);
                    generators[0].ifs.iter().for_each(|condition| it.visit_expr(condition));
                    generators[1..].iter().for_each(|clause| it.visit_comprehension(clause));
                    let key = expression.as_dict_comp_expr().and_then(|dict| dict.key.as_deref());
                    key.into_iter().chain([&**elt]).for_each(|part| it.visit_expr(part));
                });
            }
            Expr::Lambda(_) => self.deferred(|it| walk_expr(it, expression)),
            _ => walk_expr(self, expression),
        }
    }
}

impl<'a> Visitor<'a> for Scan<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(ast::StmtFunctionDef { name, .. })
            | Stmt::ClassDef(ast::StmtClassDef { name, .. }) => {
                self.assigned.push(name);
                self.deferred(|it| walk_stmt(it, statement));
            }
            Stmt::If(branch) => {
                self.visit_expr(&branch.test);
                // `if "name" in request.fixturenames` makes sure of what it then asks for.
                let is_guard =
                    any_over_expr(&branch.test, |it: &Expr| last_name(it) == "fixturenames");
                self.within(if is_guard { Reach::Guarded } else { Reach::Sometimes }, |it| {
                    it.visit_body(&branch.body);
                    branch
                        .elif_else_clauses
                        .iter()
                        .for_each(|clause| it.visit_elif_else_clause(clause));
                });
            }
            Stmt::For(repeat) => {
                self.visit_expr(&repeat.iter);
                self.visit_expr(&repeat.target);
                let first_pass =
                    if least_length(&repeat.iter) > 0 { Reach::Always } else { Reach::Sometimes };
                self.within(first_pass, |it| it.visit_body(&repeat.body));
                self.within(Reach::Sometimes, |it| it.visit_body(&repeat.orelse));
            }
            Stmt::Match(choice) => {
                self.visit_expr(&choice.subject);
                self.within(Reach::Sometimes, |it| {
                    choice.cases.iter().for_each(|case| it.visit_match_case(case))
                });
            }
            Stmt::While(_) => self.within(Reach::Sometimes, |it| walk_stmt(it, statement)),
            Stmt::Try(attempt) => {
                let reach =
                    if attempt.handlers.is_empty() { Reach::Always } else { Reach::Guarded };
                self.within(reach, |it| it.visit_body(&attempt.body));
                self.within(Reach::Sometimes, |it| {
                    for ast::ExceptHandler::ExceptHandler(handler) in &attempt.handlers {
                        it.assigned.extend(handler.name.as_deref());
                        it.visit_body(&handler.body);
                    }
                    it.visit_body(&attempt.orelse);
                });
                self.visit_body(&attempt.finalbody);
            }
            Stmt::With(with) => self.visit_with(with),
            Stmt::Assert(assertion) => {
                self.visit_expr(&assertion.test);
                self.within(Reach::Sometimes, |it| {
                    assertion.msg.iter().for_each(|text| it.visit_expr(text))
                });
            }
            Stmt::Return(_) | Stmt::Raise(_) | Stmt::Break(_) | Stmt::Continue(_) => {
                walk_stmt(self, statement);
                self.may_have_left = true;
            }
            _ => walk_stmt(self, statement),
        }
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        if matches!(expression, Expr::NumberLiteral(_)) {
            return;
        }
        self.too_deep |= self.depth > NESTING_LIMIT;
        if !self.too_deep {
            self.depth += 1;
            self.visit_expression(expression);
            self.depth -= 1;
        }
    }

    fn visit_annotation(&mut self, _: &'a Expr) {}

    fn visit_parameter(&mut self, parameter: &'a ast::Parameter) {
        self.assigned.push(&parameter.name);
        walk_parameter(self, parameter);
    }

    fn visit_alias(&mut self, alias: &'a ast::Alias) {
        let bound = alias.asname.as_ref().unwrap_or(&alias.name);
        self.assigned.extend(bound.split('.').next());
    }

    fn visit_pattern(&mut self, pattern: &'a ast::Pattern) {
        if let ast::Pattern::MatchAs(ast::PatternMatchAs { name, .. })
        | ast::Pattern::MatchStar(ast::PatternMatchStar { name, .. })
        | ast::Pattern::MatchMapping(ast::PatternMatchMapping { rest: name, .. }) = pattern
        {
            self.assigned.extend(name.as_deref());
        }
        walk_pattern(self, pattern);
    }
}
