//! The calls in a body that bear on fixtures: lookups by name, skips and patches.

use ruff_python_ast::visitor::Visitor;
use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::Ranged;

use super::{Scan, is_request_param};
use crate::facts::body::{Gap, Lookup, LookupKind, Owner, Patch, Reach, Template};
use crate::names::name;

/// `c` for `a.b.c`, and the empty string for anything but a name or attribute.
pub(in crate::facts) fn last_name(expression: &Expr) -> &str {
    match expression {
        Expr::Name(variable) => &variable.id,
        Expr::Attribute(attribute) => &attribute.attr,
        _ => "",
    }
}

/// The callee's name, if it is called bare or on `pytest`.
fn pytest_function(call: &ast::ExprCall) -> &str {
    match &*call.func {
        Expr::Attribute(attribute) if last_name(&attribute.value) != "pytest" => "",
        callee => last_name(callee),
    }
}

pub(in crate::facts) fn ends_the_run(expression: &Expr) -> bool {
    let callee = expression.as_call_expr().map(pytest_function);
    matches!(callee, Some("skip" | "xfail" | "fail" | "exit"))
}

fn literal(expression: &Expr) -> Option<&str> {
    expression.as_string_literal_expr().map(|string| string.value.to_str())
}

impl<'a> Scan<'a> {
    pub(super) fn visit_call(&mut self, call: &'a ast::ExprCall) {
        let callee = last_name(&call.func);
        let receiver = call.func.as_attribute_expr().map(|attribute| &*attribute.value);
        let argument = |keyword, position| call.arguments.find_argument_value(keyword, position);
        let mut first_is_a_fixture = false;
        match callee {
            "getfixturevalue" | "getfuncargvalue" => {
                // Another object's request belongs to another test.
                let is_own =
                    receiver.is_some_and(|it| it.is_name_expr() && last_name(it) == "request");
                let kind = if is_own { LookupKind::Request } else { LookupKind::Mention };
                self.note_lookup(kind, argument("argname", 0));
            }
            "try_fixture" | "lazy_fixture" | "lf" | "fixture_ref" | "getfixture" => {
                self.note_lookup(LookupKind::Mention, argument("fixture", 0));
                first_is_a_fixture = true;
            }
            "usefixtures" => call
                .arguments
                .args
                .iter()
                .for_each(|it| self.note_lookup(LookupKind::Mention, Some(it))),
            "append" | "insert" if receiver.is_some_and(|it| last_name(it) == "fixturenames") => {
                self.note_lookup(LookupKind::Mention, call.arguments.args.last());
            }
            "register_fixture" | "_register_fixture" => {
                self.note_lookup(LookupKind::Supply, argument("name", 0))
            }
            "parsefactories" => self.note_lookup(LookupKind::Supply, Some(&call.func)),
            "fixture" => self.body.defines_fixtures = true,
            // These reach for the function on purpose.
            "getattr" | "unwrap" | "signature" | "getsource" => {
                first_is_a_fixture = argument("", 0).is_some_and(Expr::is_name_expr)
            }
            "register" | "import_plugin" => self.body.may_add_plugins = true,
            "hasattr" | "setattr" => {
                self.guards_param |= argument("name", 1).and_then(literal) == Some("param")
            }
            "importorskip" | "SkipTest" => self.body.may_skip = true,
            "skip" | "xfail" => {
                self.body.may_skip |=
                    receiver.is_none_or(|it| matches!(last_name(it), "pytest" | "mark"));
            }
            _ => {}
        }
        self.note_patch(call, callee, receiver);
        self.visit_callee(call);
        for argument in call.arguments.args.iter().skip(usize::from(first_is_a_fixture)) {
            self.visit_expr(argument);
        }
        call.arguments.keywords.iter().for_each(|keyword| self.visit_expr(&keyword.value));
        self.may_have_left |= matches!(
            callee,
            "skip" | "xfail" | "importorskip" | "skipTest" | "applymarker" | "add_marker"
        );
        // A helper that is given the request may set its `param`.
        let is_request = |it: &Expr| it.as_name_expr().is_some_and(|it| it.id == "request");
        self.guards_param |= self.body.unguarded_param.is_none()
            && callee != "getattr"
            && call.arguments.args.iter().any(is_request);
    }

    fn visit_callee(&mut self, call: &'a ast::ExprCall) {
        let owner = match &*call.func {
            Expr::Name(variable) if self.outer.may_be_fixture(&variable.id) => Some(Owner::Scope),
            Expr::Name(_) => None,
            Expr::Attribute(attribute) => {
                self.callee = Some(attribute.range);
                self.visit_expr(&call.func);
                match &*attribute.value {
                    Expr::Name(it) if matches!(it.id.as_str(), "self" | "cls") => {
                        // Inside a nested class, `self` is another object.
                        (self.nested_functions == 0).then_some(Owner::Instance)
                    }
                    Expr::Name(it) if self.outer.may_hold_fixtures(&it.id) => {
                        Some(Owner::Variable(name(&it.id)))
                    }
                    Expr::Call(it) if last_name(&it.func) == "super" => {
                        (self.nested_functions == 0 && it.arguments.is_empty())
                            .then_some(Owner::Super)
                    }
                    _ => None,
                }
            }
            other => return self.visit_expr(other),
        };
        if let Some(owner) = owner {
            self.note_use(owner, last_name(&call.func), call.range(), true);
        }
    }

    /// `item.funcargs["name"]`, read or written.
    pub(super) fn note_funcargs(&mut self, subscript: &ast::ExprSubscript) {
        if subscript.ctx.is_store() && last_name(&subscript.value) == "funcargs" {
            self.note_lookup(LookupKind::Supply, Some(&subscript.slice));
        }
    }

    pub(super) fn note_lookup(&mut self, kind: LookupKind, argument: Option<&Expr>) {
        let Some(argument) = argument else { return };
        let mut text = Text::default();
        text.push(argument);
        // In `name = request.getfixturevalue(name)`, the argument is still the parameter.
        if matches!(text.gap, Some(Gap::Variable(it)) if self.assigned.contains(&it.as_str())) {
            text.gap = Some(Gap::Unknown);
        }
        let template = Template {
            prefix: name(&text.prefix),
            gap: text.gap.unwrap_or(Gap::None),
            suffix: name(&text.suffix),
        };
        let reach = self.current_reach();
        self.body.lookups.push(Lookup { kind, name: template, span: argument.range(), reach });
    }

    fn note_patch(&mut self, call: &ast::ExprCall, callee: &str, receiver: Option<&Expr>) {
        let Some(receiver) = receiver else { return };
        let by_monkeypatch = || last_name(receiver).contains("monkeypatch");
        let by_mocker = |receiver: &Expr| last_name(receiver).ends_with("mocker");
        match (callee, &*call.arguments.args) {
            ("setattr", [target, _]) if by_monkeypatch() => {
                self.add_patch(call, literal(target).map(Into::into))
            }
            ("setattr", [owner, attribute, ..]) if by_monkeypatch() => {
                self.add_patch(call, self.member(owner, attribute));
            }
            ("setenv", [variable, _])
                if by_monkeypatch() && call.arguments.find_keyword("prepend").is_none() =>
            {
                self.add_patch(call, literal(variable).map(|it| format!("os.environ[{it:?}]")));
            }
            ("patch", _) if by_mocker(receiver) => self.note_mock_patch(call),
            ("object", _)
                if receiver.as_attribute_expr().is_some_and(|it| by_mocker(&it.value)) =>
            {
                self.note_mock_patch(call);
            }
            ("start", []) => {
                receiver.as_call_expr().into_iter().for_each(|it| self.note_mock_patch(it))
            }
            _ => {}
        }
    }

    /// `patch("a.b")` or `patch.object(a, "b")`, where the caller knows that it takes effect.
    pub(super) fn note_mock_patch(&mut self, call: &ast::ExprCall) {
        let on_patch =
            || call.func.as_attribute_expr().is_some_and(|it| last_name(&it.value) == "patch");
        match (last_name(&call.func), &*call.arguments.args) {
            ("patch", [target, ..]) => self.add_patch(call, literal(target).map(Into::into)),
            ("object", [owner, attribute, ..]) if on_patch() => {
                self.add_patch(call, self.member(owner, attribute))
            }
            _ => {}
        }
    }

    fn add_patch(&mut self, call: &ast::ExprCall, target: Option<String>) {
        if let Some(target) = target.filter(|_| self.current_reach() == Reach::Always) {
            let new = call.arguments.args.last().filter(|_| call.arguments.keywords.is_empty());
            self.body.patches.push(Patch {
                replacement: new.filter(|it| !it.is_call_expr()).map(Ranged::range),
                target: name(&target),
                span: call.range(),
            });
        }
    }

    fn member(&self, owner: &Expr, attribute: &Expr) -> Option<String> {
        Some(format!("{}.{}", self.dotted(owner)?, literal(attribute)?))
    }

    /// A name that means the same object in every fixture of a test.
    fn dotted(&self, expression: &Expr) -> Option<String> {
        match expression {
            Expr::Name(it) if self.assigned.contains(&it.id.as_str()) => None,
            Expr::Name(it) if self.parameters.includes(&it.id) => Some(it.id.to_string()),
            Expr::Name(it) => self.outer.origin(&it.id).or_else(|| Some(it.id.to_string())),
            Expr::Attribute(it) => Some(format!("{}.{}", self.dotted(&it.value)?, it.attr)),
            _ => None,
        }
    }
}

/// A [`Template`] being put together from left to right.
#[derive(Default)]
struct Text {
    prefix: String,
    gap: Option<Gap>,
    suffix: String,
}

impl Text {
    fn push(&mut self, expression: &Expr) {
        match expression {
            Expr::StringLiteral(string) => self.push_literal(string.value.to_str()),
            Expr::FString(string) => {
                for part in &string.value {
                    match part {
                        ast::FStringPart::Literal(text) => self.push_literal(text),
                        ast::FStringPart::FString(formatted) => {
                            self.push_elements(&formatted.elements)
                        }
                    }
                }
            }
            Expr::BinOp(sum) if sum.op.is_add() => {
                self.push(&sum.left);
                self.push(&sum.right);
            }
            Expr::Name(variable) => self.push_gap(Gap::Variable(name(&variable.id))),
            _ if is_request_param(expression) => self.push_gap(Gap::RequestParam),
            _ => self.push_gap(Gap::Unknown),
        }
    }

    fn push_elements(&mut self, elements: &ast::InterpolatedStringElements) {
        for element in elements {
            match element {
                ast::InterpolatedStringElement::Literal(text) => self.push_literal(text),
                ast::InterpolatedStringElement::Interpolation(it)
                    if crate::facts::lower_expression::is_plain(it) =>
                {
                    self.push(&it.expression);
                }
                ast::InterpolatedStringElement::Interpolation(_) => self.push_gap(Gap::Unknown),
            }
        }
    }

    fn push_literal(&mut self, text: &str) {
        if self.gap.is_some() { &mut self.suffix } else { &mut self.prefix }.push_str(text);
    }

    fn push_gap(&mut self, gap: Gap) {
        self.gap = Some(if self.gap.is_some() { Gap::Unknown } else { gap });
        self.suffix.clear();
    }
}
