//! The walk that makes a [`Syntax`], and Python's rules for the scope of a variable.

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange, TextSize};
use rustc_hash::FxHashMap;

use super::syntax::*;
use super::words::{Words, last_name};
use crate::Name;
use crate::facts::{ModulePath, ParameterKind};
use crate::names::name;

pub(super) struct Walk<'a> {
    text: &'a str,
    syntax: Syntax,
    words: Words<'a>,
    scope: ScopeId,
    /// For `global` it is true, for `nonlocal` false.
    declared: FxHashMap<(ScopeId, Name), bool>,
    /// How many spellings of the name came before the scope first bound it.
    bound: FxHashMap<(ScopeId, Name), usize>,
}

impl<'a> Walk<'a> {
    pub(super) fn module(text: &'a str, body: &'a [Stmt]) -> Syntax {
        let mut walk = Self {
            text,
            syntax: Syntax::default(),
            words: Words::new(text),
            scope: MODULE,
            declared: FxHashMap::default(),
            bound: FxHashMap::default(),
        };
        walk.syntax.scopes.push(Scope {
            kind: ScopeKind::Module,
            parent: None,
            name: Name::default(),
            anchor: TextRange::default(),
            whole: TextRange::up_to(TextSize::of(text)),
        });
        walk.visit_body(body);
        let mut variables = std::mem::take(&mut walk.syntax.variables);
        for (name, spellings) in &mut variables {
            for (turn, it) in spellings.iter_mut().enumerate() {
                it.home = walk.home(*name, it.within, turn);
            }
        }
        walk.syntax.variables = variables;
        (walk.syntax.words, walk.syntax.spelt_out) = walk.words.finish(&walk.syntax);
        walk.syntax
    }

    fn home(&self, name: Name, within: ScopeId, turn: usize) -> ScopeId {
        for scope in self.syntax.visible_from(within) {
            match (self.declared.get(&(scope, name)), self.bound.get(&(scope, name))) {
                (Some(true), _) => break,
                // A class body that has not yet bound its own name reads the module's.
                (None, Some(first)) if self.syntax.is_class(scope) && turn < *first => break,
                (None, Some(_)) => return scope,
                _ => {}
            }
        }
        MODULE
    }

    fn spell(&mut self, spelt: &str, span: TextRange, role: Role) {
        self.spell_for(self.scope, name(spelt), span, role);
    }

    fn spell_for(&mut self, binder: ScopeId, name: Name, span: TextRange, role: Role) {
        let spellings = self.syntax.variables.entry(name).or_default();
        if role.binds() {
            self.bound.entry((binder, name)).or_insert(spellings.len());
        }
        spellings.push(Spelling { span, role, within: self.scope, home: MODULE });
    }

    fn bind(&mut self, identifier: Option<&ast::Identifier>, role: Role) {
        identifier.into_iter().for_each(|it| self.spell(it, it.range, role));
    }

    fn enter(
        &mut self,
        kind: ScopeKind,
        identifier: Option<&ast::Identifier>,
        whole: TextRange,
        visit: impl FnOnce(&mut Self),
    ) {
        let (name, anchor) = identifier.map_or((Name::default(), whole), |it| (name(it), it.range));
        let outer = std::mem::replace(&mut self.scope, self.syntax.scopes.len());
        self.syntax.scopes.push(Scope { kind, parent: Some(outer), name, anchor, whole });
        visit(self);
        self.scope = outer;
    }

    fn bind_parameters(&mut self, parameters: Option<&ast::Parameters>) {
        let all = parameters.into_iter().flatten();
        all.for_each(|it| self.bind(Some(it.name()), Role::Parameter));
    }

    fn visit_function(&mut self, function: &'a ast::StmtFunctionDef, is_alone: bool) {
        function.decorator_list.iter().for_each(|it| self.visit_decorator(it));
        self.visit_parameters(&function.parameters);
        function.returns.iter().for_each(|it| self.visit_expr(it));
        self.words.note_function(function);
        let kind = ScopeKind::Function(describe(self.text, function, is_alone));
        self.enter(kind, Some(&function.name), function.range, |it| {
            it.bind_parameters(Some(&function.parameters));
            it.visit_body(&function.body);
        });
        self.bind(Some(&function.name), Role::Definition);
    }

    fn visit_import(&mut self, from: Option<ModulePath>, alias: &ast::Alias) {
        let top = alias.name.split('.').next().unwrap_or_default();
        let (bound, role, module) = match &alias.asname {
            Some(it) => (it.range, Role::Alias, alias.name.as_str()),
            None if top == alias.name.as_str() => (alias.name.range, Role::Imported, top),
            None => (TextRange::at(alias.start(), TextSize::of(top)), Role::Package, top),
        };
        self.spell(alias.asname.as_deref().unwrap_or(top), bound, role);
        self.syntax.imports.push(Import {
            module: from.unwrap_or(ModulePath { level: 0, name: name(module) }),
            member: from.map(|_| (name(&alias.name), alias.name.range)),
            bound,
        });
    }

    /// Only the first iterable is evaluated outside.
    fn visit_clauses(
        &mut self,
        whole: TextRange,
        clauses: &'a [ast::Comprehension],
        results: impl IntoIterator<Item = &'a Expr>,
    ) {
        clauses.iter().take(1).for_each(|it| self.visit_expr(&it.iter));
        self.enter(ScopeKind::Comprehension, None, whole, |this| {
            for (index, clause) in clauses.iter().enumerate() {
                this.words.note_binding(&clause.target, &clause.iter);
                let iterable = (index > 0).then_some(&clause.iter);
                let parts = iterable.into_iter().chain([&clause.target]).chain(&clause.ifs);
                parts.for_each(|it| this.visit_expr(it));
            }
            results.into_iter().for_each(|it| this.visit_expr(it));
        });
    }

    fn visit_call(&mut self, call: &'a ast::ExprCall) {
        let wrapped = call.arguments.args.first().filter(|_| last_name(&call.func) == "partial");
        let (callee, within) = (wrapped.unwrap_or(&call.func).range(), self.scope);
        let keywords = call.arguments.keywords.iter().filter_map(|it| it.arg.as_ref());
        let keywords =
            keywords.map(|it| Keyword { name: name(it), span: it.range, callee, within });
        self.syntax.keywords.extend(keywords);
        self.visit_expr(&call.func);
        self.visit_arguments(&call.arguments);
    }
}

impl<'a> Visitor<'a> for Walk<'a> {
    fn visit_body(&mut self, body: &'a [Stmt]) {
        for statement in body {
            match statement {
                Stmt::FunctionDef(it) => self.visit_function(it, body.len() == 1),
                other => self.visit_stmt(other),
            }
        }
    }

    fn visit_stmt(&mut self, statement: &'a Stmt) {
        self.words.note_statement(statement);
        match statement {
            Stmt::ClassDef(class) => {
                class.decorator_list.iter().for_each(|it| self.visit_decorator(it));
                class.arguments.iter().for_each(|it| self.visit_arguments(it));
                self.enter(ScopeKind::Class, Some(&class.name), class.range, |it| {
                    it.visit_body(&class.body)
                });
                self.bind(Some(&class.name), Role::Definition);
            }
            Stmt::Import(import) => import.names.iter().for_each(|it| self.visit_import(None, it)),
            Stmt::ImportFrom(import) => {
                let name = name(import.module.as_deref().unwrap_or_default());
                let from = ModulePath { level: import.level, name };
                import.names.iter().for_each(|it| self.visit_import(Some(from), it));
            }
            Stmt::Global(ast::StmtGlobal { names, .. })
            | Stmt::Nonlocal(ast::StmtNonlocal { names, .. }) => {
                for it in names {
                    self.declared.insert((self.scope, name(it)), statement.is_global_stmt());
                    self.bind(Some(it), Role::Declaration);
                }
            }
            other => visitor::walk_stmt(self, other),
        }
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        self.words.note_expression(expression);
        match expression {
            Expr::Name(it) => self.spell(
                &it.id,
                it.range,
                if it.ctx.is_load() { Role::Read } else { Role::Write },
            ),
            Expr::Named(ast::ExprNamed { target, value, .. }) if let Expr::Name(it) = &**target => {
                self.visit_expr(value);
                let scopes = &self.syntax.scopes;
                let binds = |it: &ScopeId| !matches!(scopes[*it].kind, ScopeKind::Comprehension);
                let binder = self.syntax.outwards(self.scope).find(binds).unwrap_or(MODULE);
                self.spell_for(binder, name(&it.id), it.range, Role::Write);
            }
            Expr::Attribute(it) => {
                self.syntax.attributes.push(Attribute {
                    name: name(&it.attr),
                    span: it.attr.range,
                    receiver: it.value.range(),
                    within: self.scope,
                    is_read: it.ctx.is_load(),
                });
                self.visit_expr(&it.value);
            }
            Expr::Call(call) => self.visit_call(call),
            Expr::Lambda(lambda) => {
                lambda.parameters.iter().for_each(|it| self.visit_parameters(it));
                self.enter(ScopeKind::Lambda, None, lambda.range, |it| {
                    it.bind_parameters(lambda.parameters.as_deref());
                    it.visit_expr(&lambda.body);
                });
            }
            Expr::ListComp(ast::ExprListComp { generators, elt, range, .. })
            | Expr::SetComp(ast::ExprSetComp { generators, elt, range, .. })
            | Expr::Generator(ast::ExprGenerator { generators, elt, range, .. }) => {
                self.visit_clauses(*range, generators, [&**elt])
            }
            Expr::DictComp(it) => {
                let results = it.key.as_deref().into_iter().chain([&*it.value]);
                self.visit_clauses(it.range, &it.generators, results)
            }
            other => visitor::walk_expr(self, other),
        }
    }

    fn visit_interpolated_string_element(&mut self, element: &'a ast::InterpolatedStringElement) {
        if let Some(it) = element.as_interpolation().filter(|it| it.debug_text.is_some()) {
            let is_bare = it.conversion.is_none() && it.format_spec.is_none();
            let expression = it.expression.range();
            self.syntax.echoes.push(Echo { field: it.range, expression, is_bare });
        }
        visitor::walk_interpolated_string_element(self, element);
    }

    fn visit_except_handler(&mut self, handler: &'a ast::ExceptHandler) {
        let ast::ExceptHandler::ExceptHandler(it) = handler;
        self.bind(it.name.as_ref(), Role::Write);
        visitor::walk_except_handler(self, handler);
    }

    fn visit_pattern(&mut self, pattern: &'a ast::Pattern) {
        self.bind(super::captured_by(pattern), Role::Write);
        visitor::walk_pattern(self, pattern);
    }
}

fn describe(text: &str, function: &ast::StmtFunctionDef, is_alone: bool) -> Function {
    let decorator = |it: &ast::Decorator| {
        let callee = it.expression.as_call_expr().map_or(&it.expression, |call| &call.func);
        Decorator { name: name(last_name(callee)), span: it.range }
    };
    let all = &function.parameters;
    let named = |list: &[ast::ParameterWithDefault], kind| {
        let parameter = |it: &ast::ParameterWithDefault| {
            let has_default = it.default.is_some();
            Parameter { name: name(it.name()), whole: it.range, kind, has_default }
        };
        list.iter().map(parameter).collect::<Vec<_>>()
    };
    let extra = |it: Option<&ast::Parameter>, kind| {
        it.map(|it| Parameter { name: name(&it.name), whole: it.range, kind, has_default: false })
    };
    let mut parameters = named(&all.posonlyargs, ParameterKind::PositionalOnly);
    parameters.extend(named(&all.args, ParameterKind::Ordinary));
    parameters.extend(extra(all.vararg.as_deref(), ParameterKind::ExtraPositional));
    parameters.extend(named(&all.kwonlyargs, ParameterKind::KeywordOnly));
    parameters.extend(extra(all.kwarg.as_deref(), ParameterKind::ExtraKeywords));

    let before = |end: usize, word| text[..end].rfind(word).unwrap_or(end);
    let def = before(function.name.start().into(), "def");
    let start = if function.is_async { before(def, "async") } else { def };
    Function {
        decorators: function.decorator_list.iter().map(decorator).collect(),
        start: TextSize::new(start as u32),
        parentheses: all.range,
        parameters,
        is_alone,
    }
}
