//! The strings that may name a fixture, and what each is used for.

use ruff_python_ast::{self as ast, CmpOp, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange, TextSize};
use rustc_hash::FxHashMap;

use super::syntax::{Purpose, Role, ScopeId, Syntax, Word};
use crate::Name;
use crate::names::name;

/// A longer string is prose or data.
const LENGTH_LIMIT: usize = 2000;

/// pytest's collections of fixture names.
const NAME_HOLDERS: [&str; 4] = ["fixturenames", "funcargs", "_arg2fixturedefs", "funcargnames"];

/// How a string holds names.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Whole,
    Commas,
    /// `name.attribute`
    Dotted,
}

#[derive(Clone, Copy, PartialEq)]
struct Use(Purpose, Form);

const REQUEST: Use = Use(Purpose::Request, Form::Whole);

pub(super) struct Words<'a> {
    text: &'a str,
    words: Vec<Word>,
    /// What stands where a name is wanted, and is no string: a variable, or `request.param`.
    /// Each with the outlets that it feeds in turn.
    outlets: FxHashMap<TextRange, (Use, Vec<TextRange>)>,
    /// By the start of what binds a variable, the expressions that give it its values.
    values: FxHashMap<TextSize, Vec<&'a Expr>>,
    /// Each fixture with its `params`.
    params: Vec<(TextRange, Vec<&'a Expr>)>,
    variables: Vec<Name>,
    /// The outlets that have been followed, each with whether it led only to strings.
    followed: FxHashMap<TextRange, bool>,
}

/// `c` for `a.b.c`, and the empty string for anything but a name or attribute.
pub(super) fn last_name(expression: &Expr) -> &str {
    match expression {
        Expr::Name(it) => &it.id,
        Expr::Attribute(it) => &it.attr,
        _ => "",
    }
}

impl<'a> Words<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let (words, outlets, values, params, variables, followed) = Default::default();
        Self { text, words, outlets, values, params, variables, followed }
    }

    pub(super) fn note_statement(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::Assign(ast::StmtAssign { targets, value, .. }) if targets.len() == 1 => {
                self.note_binding(&targets[0], value)
            }
            Stmt::AnnAssign(ast::StmtAnnAssign { target, value: Some(value), .. })
            | Stmt::AugAssign(ast::StmtAugAssign { target, value, .. })
            | Stmt::For(ast::StmtFor { target, iter: value, .. }) => {
                self.note_binding(target, value)
            }
            _ => {}
        }
    }

    pub(super) fn note_binding(&mut self, target: &Expr, value: &'a Expr) {
        match self.purpose_of_items(target) {
            Some(used) => self.read(value, used, &[]),
            None if target.is_name_expr() => _ = self.values.insert(target.start(), vec![value]),
            None => {}
        }
    }

    /// Notes the values that the decorators give to the function's parameters.
    pub(super) fn note_function(&mut self, function: &'a ast::StmtFunctionDef) {
        for call in function.decorator_list.iter().filter_map(|it| it.expression.as_call_expr()) {
            let argument =
                |keyword, position| call.arguments.find_argument_value(keyword, position);
            if let Some(rows) = call.arguments.find_keyword("params") {
                self.params.push((function.range, column(&rows.value, None)));
            }
            let is_direct =
                last_name(&call.func) == "parametrize" && argument("indirect", 2).is_none();
            let (true, Some(names), Some(rows)) =
                (is_direct, argument("argnames", 0), argument("argvalues", 1))
            else {
                continue;
            };
            let listed: Vec<_> = match names {
                Expr::StringLiteral(it) => it.value.to_str().split(',').map(str::trim).collect(),
                other => items(other).iter().map(literal).collect(),
            };
            let is_bare = names.is_string_literal_expr() && listed.len() == 1;
            for (index, listed) in listed.into_iter().enumerate() {
                let Some(parameter) = function.parameters.find(listed) else { continue };
                self.values.insert(parameter.start(), column(rows, (!is_bare).then_some(index)));
            }
        }
    }

    pub(super) fn note_expression(&mut self, expression: &'a Expr) {
        match expression {
            Expr::Call(call) => self.note_call(call),
            Expr::Subscript(it) => self.note_item(&it.value, &it.slice),
            Expr::Compare(it) => {
                let ([operator], [right]) = (&*it.ops, &*it.comparators) else { return };
                let is_a_name = |it| matches!(last_name(it), "fixturename" | "argname");
                if it.left.is_attribute_expr() && is_a_name(&it.left) {
                    self.read(right, REQUEST, &[]);
                } else if matches!(operator, CmpOp::In | CmpOp::NotIn) {
                    self.note_item(right, &it.left);
                }
            }
            _ => {}
        }
    }

    fn note_item(&mut self, holder: &Expr, item: &'a Expr) {
        if let Some(used) = self.purpose_of_items(holder) {
            self.read(item, used, &[]);
        }
    }

    fn purpose_of_items(&self, holder: &Expr) -> Option<Use> {
        let owner = holder.as_attribute_expr().map(|it| last_name(&it.value));
        match last_name(holder) {
            "__all__" if owner.is_none() => Some(Use(Purpose::Export, Form::Whole)),
            "kwargs" | "kw" => Some(Use(Purpose::Key, Form::Whole)),
            "params" if owner == Some("callspec") => Some(REQUEST),
            other => NAME_HOLDERS.contains(&other).then_some(REQUEST),
        }
    }

    fn note_call(&mut self, call: &'a ast::ExprCall) {
        let (callee, arguments) = (last_name(&call.func), &call.arguments);
        let receiver = call.func.as_attribute_expr().map(|it| &*it.value);
        let leading = match callee {
            "getfixturevalue" | "getfuncargvalue" | "getfixture" | "try_fixture"
            | "fixture_ref" | "LazyFixture" | "usefixtures" => REQUEST,
            "getparam" if receiver.is_some_and(|it| last_name(it) == "callspec") => REQUEST,
            "lazy_fixture" | "lf" | "lfc" => Use(Purpose::Request, Form::Dotted),
            "parametrize" => Use(Purpose::Parameter, Form::Commas),
            _ => (receiver.and_then(|it| self.purpose_of_items(it)))
                .unwrap_or(Use(Purpose::LeadingArgument, Form::Commas)),
        };
        for (position, argument) in arguments.args.iter().enumerate() {
            let used = match (callee, position) {
                (_, 0) | ("usefixtures", _) | ("insert", 1) | ("parametrize", 2) => leading,
                ("parametrize", _) => continue,
                _ => Use(Purpose::Argument, Form::Whole),
            };
            self.read(argument, used, &[]);
        }
        for keyword in &arguments.keywords {
            let keys = keyword.value.as_dict_expr().into_iter().flat_map(|it| it.iter_keys());
            match keyword.arg.as_deref() {
                Some("argname" | "argnames" | "indirect" | "fixture") => {
                    self.read(&keyword.value, leading, &[])
                }
                Some("name") => {
                    self.read(&keyword.value, Use(Purpose::NameOption, Form::Whole), &[])
                }
                Some("target_fixture") => self.read(&keyword.value, REQUEST, &[]),
                Some("given") if callee == "try_fixture" => {
                    keys.flatten().for_each(|it| self.read(it, REQUEST, &[]))
                }
                None => {
                    keys.flatten().for_each(|it| self.read(it, Use(Purpose::Key, Form::Whole), &[]))
                }
                _ => {}
            }
        }
    }

    fn read(&mut self, expression: &'a Expr, used: Use, outlets: &[TextRange]) {
        let mut inner = |part| self.read(part, used, outlets);
        let is_listing = |it: &Expr| it.is_list_expr() || it.is_tuple_expr();
        match expression {
            Expr::StringLiteral(string) => self.read_string(string, used, outlets),
            Expr::Starred(it) => inner(&it.value),
            Expr::If(it) => [&*it.body, &*it.orelse].into_iter().for_each(inner),
            Expr::BinOp(it) if is_listing(&it.left) || is_listing(&it.right) => {
                [&*it.left, &*it.right].into_iter().for_each(inner)
            }
            Expr::Name(_) | Expr::Attribute(_) => {
                use Purpose::{NameOption, Parameter, Request};
                if matches!(used.0, Request | Parameter | NameOption)
                    && self.outlets.insert(expression.range(), (used, outlets.to_vec())).is_none()
                {
                    self.variables.extend(expression.as_name_expr().map(|it| name(&it.id)));
                }
            }
            other => items(other).iter().for_each(inner),
        }
    }

    fn read_string(&mut self, string: &ast::ExprStringLiteral, used: Use, outlets: &[TextRange]) {
        let Use(purpose, form) = used;
        if string.value.len() > LENGTH_LIMIT {
            return;
        }
        let (value, mut start) = (string.value.to_str(), 0);
        let pieces: Vec<_> = match form {
            Form::Whole => vec![value],
            Form::Commas => value.split(',').collect(),
            Form::Dotted => value.split('.').take(1).collect(),
        };
        for piece in pieces {
            let word = if form == Form::Commas { piece.trim() } else { piece };
            if !word.is_empty() && !word.contains(char::is_whitespace) {
                let plain = self.span_in(string, start + piece.find(word).unwrap_or(0), word);
                let (span, is_plain) = (plain.unwrap_or(string.range), plain.is_some());
                let outlets = outlets.to_vec();
                self.words.push(Word { name: name(word), span, is_plain, purpose, outlets });
            }
            start += piece.len() + 1;
        }
    }

    /// Where the word that starts at `offset` of the value is written, if it is in one plain piece.
    fn span_in(
        &self,
        string: &ast::ExprStringLiteral,
        mut offset: usize,
        word: &str,
    ) -> Option<TextRange> {
        for part in &string.value {
            if offset + word.len() <= part.len() {
                let content = part.content_range();
                // A line end in the text may be longer than in the value.
                let earlier = part[..offset].matches(word).count();
                let written = &self.text[content];
                let (at, _) = written.match_indices(word).nth(earlier)?;
                let span = TextRange::at(TextSize::new(at as u32), TextSize::of(word));
                return (!written.contains('\\')).then_some(span + content.start());
            }
            offset = offset.checked_sub(part.len())?;
        }
        None
    }

    /// Adds the strings that reach their use through a variable which serves nothing else. Also
    /// gives the outlets that get only such strings.
    pub(super) fn finish(mut self, syntax: &Syntax) -> (Vec<Word>, Vec<TextRange>) {
        for (function, values) in std::mem::take(&mut self.params) {
            let reads = syntax.attributes.iter().filter(|it| {
                it.name == "param"
                    && function.contains_range(it.span)
                    && &self.text[it.receiver] == "request"
            });
            self.follow(reads.map(|it| it.receiver.cover(it.span)).collect(), values);
        }
        while let Some(variable) = self.variables.pop() {
            let bindings = syntax.spellings(variable).iter().filter(|it| it.role.binds());
            for binding in bindings.filter(|it| !syntax.is_class(it.home)) {
                let reads = reads_of(syntax, variable, binding.home);
                let bindings = syntax.variable(variable, binding.home).filter(|it| it.role.binds());
                if bindings.count() == 1
                    && reads.iter().all(|it| self.outlets.contains_key(it))
                    && let Some(values) = self.values.remove(&binding.span.start())
                {
                    self.follow(reads, values);
                }
            }
        }
        let spelt_out = self.followed.into_iter().filter(|(_, is_whole)| *is_whole);
        (self.words, spelt_out.map(|(span, _)| span).collect())
    }

    fn follow(&mut self, reads: Vec<TextRange>, values: Vec<&'a Expr>) {
        let known: Option<Vec<_>> = reads.iter().map(|it| self.outlets.get(it).cloned()).collect();
        let (mut uses, further): (Vec<_>, Vec<_>) = known.into_iter().flatten().unzip();
        let outlets = [reads, further.concat()].concat();
        let is_string = |it: &Expr| it.is_string_literal_expr();
        let is_plain = |it: &&Expr| {
            is_string(it) || (!items(it).is_empty() && items(it).iter().all(is_string))
        };
        let is_whole = !uses.is_empty() && !values.is_empty() && values.iter().all(is_plain);
        self.followed.extend(outlets.iter().map(|it| (*it, is_whole)));
        uses.dedup();
        for used in uses {
            values.iter().for_each(|it| self.read(it, used, &outlets));
        }
    }
}

fn reads_of(syntax: &Syntax, variable: Name, home: ScopeId) -> Vec<TextRange> {
    let reads = syntax.variable(variable, home).filter(|it| it.role == Role::Read);
    reads.map(|it| it.span).collect()
}

fn literal(expression: &Expr) -> &str {
    expression.as_string_literal_expr().map_or("", |it| it.value.to_str())
}

fn items(expression: &Expr) -> &[Expr] {
    match expression {
        Expr::List(it) => &it.elts,
        Expr::Tuple(it) => &it.elts,
        Expr::Set(it) => &it.elts,
        _ => &[],
    }
}

/// One cell of each row. Without an index, a row is a bare value.
fn column(rows: &Expr, index: Option<usize>) -> Vec<&Expr> {
    fn cell(row: &Expr, index: Option<usize>) -> Option<&Expr> {
        match (row, index) {
            (Expr::Call(it), _) if last_name(&it.func) == "param" => {
                it.arguments.args.get(index.unwrap_or(0))
            }
            (_, Some(index)) => items(row).get(index),
            (_, None) => Some(row),
        }
    }
    match rows {
        Expr::Name(_) if index.is_none() => vec![rows],
        _ => items(rows).iter().map(|it| cell(it, index).unwrap_or(it)).collect(),
    }
}
