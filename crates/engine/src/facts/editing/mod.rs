//! What an edit of a file must know: where a line can be inserted, and which names are free.

mod scopes;
pub(crate) mod syntax;
mod words;

use ruff_python_ast::token::{Token, TokenKind, Tokens};
use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_python_parser::{parse_expression, parse_module};
use ruff_text_size::{Ranged, TextRange, TextSize};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Name;
use crate::names::name;

/// The start of a line, where another can be put without changing what is around it.
#[derive(Clone, Copy)]
pub(crate) struct Slot<'a> {
    pub(crate) offset: TextSize,
    pub(crate) indentation: &'a str,
    pub(crate) line_end: &'a str,
}

/// An import of the member that was asked about, from any module.
pub(crate) struct Import {
    pub(crate) bound: Name,
    pub(crate) end: TextSize,
    /// It is a statement of the module itself, so it always runs.
    pub(crate) is_top_level: bool,
    /// The function or class that it binds the name in.
    pub(crate) scope: Option<TextRange>,
}

pub(crate) struct Anatomy<'a> {
    /// Where a further import belongs.
    pub(crate) import_slot: Slot<'a>,
    /// The slot beneath each decorator, by its span.
    pub(crate) decorator_slots: FxHashMap<TextRange, Slot<'a>>,
    pub(crate) imports: Vec<Import>,
    /// The names that anything but those imports binds, in any scope.
    pub(crate) bound: FxHashSet<Name>,
}

impl<'a> Anatomy<'a> {
    /// For adding `from module import member` to a text that is known to be readable.
    pub(crate) fn of(text: &'a str, module: &str, member: &str) -> Option<Self> {
        let parsed = parse_module(text).ok()?;
        let lines = Lines { text, tokens: parsed.tokens() };
        let anatomy = Self {
            import_slot: lines.import_slot(parsed.suite(), module)?,
            decorator_slots: FxHashMap::default(),
            imports: Vec::new(),
            bound: FxHashSet::default(),
        };
        let mut walk = Walk { anatomy, lines, member, depth: 0, scope: None };
        walk.visit_body(parsed.suite());
        Some(walk.anatomy)
    }
}

struct Lines<'a, 't> {
    text: &'a str,
    tokens: &'t Tokens,
}

impl<'a> Lines<'a, '_> {
    /// After the logical line that holds `offset`, past any `;`, continuation or comment.
    fn after(&self, offset: TextSize) -> Option<Slot<'a>> {
        let rest = &self.tokens[self.tokens.partition_point(|it| it.start() < offset)..];
        let end = rest.iter().find(|it| it.kind() == TokenKind::Newline)?.range();
        Some(Slot { offset: end.end(), indentation: "", line_end: &self.text[end] })
    }

    /// The text from the start of the line to `offset`.
    fn before(&self, offset: TextSize) -> &'a str {
        self.text[..offset.into()].rsplit(['\n', '\r']).next().unwrap_or_default()
    }

    fn beneath(&self, decorator: TextRange) -> Option<Slot<'a>> {
        // A form feed resets the indentation.
        let indentation = self.before(decorator.start()).rsplit('\x0c').next()?;
        Some(Slot { indentation, ..self.after(decorator.end())? })
    }

    /// Among the leading imports, where a sorter would put it; else after the docstring.
    fn import_slot(&self, body: &[Stmt], module: &str) -> Option<Slot<'a>> {
        let first = body.first()?;
        let has_docstring =
            first.as_expr_stmt().is_some_and(|it| it.value.is_string_literal_expr());
        let is_import = |it: &&Stmt| it.is_import_stmt() || it.is_import_from_stmt();
        let skipped = usize::from(has_docstring);
        let head = &body[..skipped + body[skipped..].iter().take_while(is_import).count()];
        if head.is_empty() {
            let offset = first.start() - TextSize::of(self.before(first.start()));
            return Some(Slot { offset, ..self.after(first.start())? });
        }
        let sorts_before = |it: &Stmt| match it {
            Stmt::ImportFrom(it) => it.level == 0 && it.module.as_deref() <= Some(module),
            _ => true,
        };
        let start = head.iter().position(imports_pytest).unwrap_or(head.len() - 1);
        let mut slot = self.after(head[start].end())?;
        for next in &head[start + 1..] {
            if next.start() > slot.offset || !sorts_before(next) {
                break;
            }
            slot = self.after(next.end())?;
        }
        Some(slot)
    }
}

fn imports_pytest(statement: &Stmt) -> bool {
    match statement {
        Stmt::Import(it) => it.names.iter().any(|alias| alias.name.starts_with("pytest")),
        Stmt::ImportFrom(it) => it.level == 0 && it.module.as_deref() == Some("pytest"),
        _ => false,
    }
}

struct Walk<'a, 't> {
    anatomy: Anatomy<'a>,
    lines: Lines<'a, 't>,
    member: &'t str,
    depth: usize,
    scope: Option<TextRange>,
}

impl Walk<'_, '_> {
    fn bind(&mut self, identifier: Option<&ast::Identifier>) {
        self.anatomy.bound.extend(identifier.map(|it| name(it)));
    }

    fn note_import(&mut self, alias: &ast::Alias, is_member: bool) {
        let written = alias.asname.as_ref().unwrap_or(&alias.name);
        let bound = name(written.split('.').next().unwrap_or_default());
        if is_member && alias.name.as_str() == self.member {
            let (is_top_level, scope) = (self.depth == 0, self.scope);
            self.anatomy.imports.push(Import { bound, end: alias.end(), is_top_level, scope });
        } else {
            self.anatomy.bound.insert(bound);
        }
    }
}

impl Visitor<'_> for Walk<'_, '_> {
    fn visit_stmt(&mut self, statement: &Stmt) {
        let outer = self.scope;
        match statement {
            Stmt::Import(it) => it.names.iter().for_each(|it| self.note_import(it, false)),
            Stmt::ImportFrom(it) => it.names.iter().for_each(|it| self.note_import(it, true)),
            Stmt::FunctionDef(ast::StmtFunctionDef { name, range, .. })
            | Stmt::ClassDef(ast::StmtClassDef { name, range, .. }) => {
                self.bind(Some(name));
                self.scope = Some(*range);
            }
            _ => {}
        }
        self.depth += 1;
        visitor::walk_stmt(self, statement);
        (self.depth, self.scope) = (self.depth - 1, outer);
    }

    fn visit_decorator(&mut self, decorator: &ast::Decorator) {
        let slot = self.lines.beneath(decorator.range);
        self.anatomy.decorator_slots.extend(slot.map(|slot| (decorator.range, slot)));
        visitor::walk_decorator(self, decorator);
    }

    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Name(it) if !it.ctx.is_load() => _ = self.anatomy.bound.insert(name(&it.id)),
            other => visitor::walk_expr(self, other),
        }
    }

    fn visit_parameter(&mut self, parameter: &ast::Parameter) {
        self.bind(Some(&parameter.name));
    }

    fn visit_except_handler(&mut self, handler: &ast::ExceptHandler) {
        let ast::ExceptHandler::ExceptHandler(it) = handler;
        self.bind(it.name.as_ref());
        visitor::walk_except_handler(self, handler);
    }

    fn visit_pattern(&mut self, pattern: &ast::Pattern) {
        self.bind(captured_by(pattern));
        visitor::walk_pattern(self, pattern);
    }
}

/// The variable that a pattern of `match` binds itself.
fn captured_by(pattern: &ast::Pattern) -> Option<&ast::Identifier> {
    match pattern {
        ast::Pattern::MatchAs(it) => it.name.as_ref(),
        ast::Pattern::MatchStar(it) => it.name.as_ref(),
        ast::Pattern::MatchMapping(it) => it.rest.as_ref(),
        _ => None,
    }
}

/// The code of the first of these parameters that a call gives a value other than `None`.
pub(crate) fn argument(call: &str, parameters: &[&str]) -> Option<String> {
    let call = format!("({call})");
    let parsed = parse_expression(&call).ok()?;
    let arguments = &parsed.expr().as_call_expr()?.arguments;
    let mut given = (parameters.iter().enumerate())
        .filter_map(|(position, keyword)| arguments.find_argument_value(keyword, position));
    Some(on_one_line(&call[given.find(|it| !it.is_none_literal_expr())?.range()]))
}

/// An expression without its comments and line breaks.
pub(crate) fn on_one_line(expression: &str) -> String {
    use TokenKind::{Comment, Lbrace, Lpar, Lsqb, Newline, NonLogicalNewline, Rbrace, Rpar, Rsqb};
    let text = format!("({expression})");
    let Ok(parsed) = parse_expression(&text) else { return expression.into() };
    let is_code = |it: &&Token| !matches!(it.kind(), Comment | Newline | NonLogicalNewline);
    let tokens: Vec<_> = parsed.tokens().iter().filter(is_code).collect();
    let mut line = String::new();
    for pair in tokens[..tokens.len() - 1].windows(2) {
        let hugs = matches!(pair[0].kind(), Lpar | Lsqb | Lbrace)
            || matches!(pair[1].kind(), Rpar | Rsqb | Rbrace);
        if pair[0].end() < pair[1].start() && !hugs {
            line.push(' ');
        }
        line.push_str(&text[pair[1].range()]);
    }
    line
}

/// For a generator expression, whether it has parentheses of its own. `None` for any other code.
pub(crate) fn generator_has_parentheses(code: &str) -> Option<bool> {
    let parsed = parse_expression(&format!("({code}\n)")).ok()?;
    Some(parsed.expr().as_generator_expr()?.start() > TextSize::new(0))
}

/// Whether the code is a call, and nothing else.
pub(crate) fn is_call(code: &str) -> bool {
    parse_expression(&format!("({code}\n)")).is_ok_and(|it| it.expr().is_call_expr())
}

/// Whether a variable can have this name.
pub(crate) fn is_identifier(text: &str) -> bool {
    let is_whole = |it: &ast::ExprName| it.id == text && text != "__debug__";
    parse_expression(text).is_ok_and(|it| it.expr().as_name_expr().is_some_and(is_whole))
}
