//! Syntax tree to [`Code`]: expressions.

use ruff_python_ast::helpers::any_over_expr;
use ruff_python_ast::visitor::{Visitor, walk_expr};
use ruff_python_ast::{self as ast, CmpOp, Expr as Node};
use ruff_text_size::Ranged;

use super::code::*;
use super::limits;
use super::lower::Lowering;
use crate::names::name;

/// What lies deeper is unknown, which keeps evaluation shallow.
const DEPTH_LIMIT: usize = 100;

/// A longer string is data: no name, list of names or path.
const STRING_LIMIT: usize = 1024;

impl<'a> Lowering<'a> {
    pub(super) fn expr(&mut self, node: &'a Node) -> Expr {
        if self.expression_depth >= DEPTH_LIMIT {
            if is_too_deep(node) {
                self.failure = Some(limits::too_deep());
            }
            return Expr::Unknown;
        }
        self.expression_depth += 1;
        let lowered = self.lower(node);
        self.expression_depth -= 1;
        lowered
    }

    pub(super) fn all(&mut self, nodes: &'a [Node]) -> Box<[Expr]> {
        nodes.iter().map(|node| self.expr(node)).collect()
    }

    pub(super) fn optional(&mut self, node: Option<&'a Node>) -> Expr {
        node.map_or(Expr::None, |node| self.expr(node))
    }

    pub(super) fn boxed<const N: usize>(&mut self, nodes: [&'a Node; N]) -> Box<[Expr; N]> {
        Box::new(nodes.map(|node| self.expr(node)))
    }

    fn lower(&mut self, node: &'a Node) -> Expr {
        match node {
            Node::NoneLiteral(_) => Expr::None,
            Node::BooleanLiteral(it) => Expr::Bool(it.value),
            Node::NumberLiteral(it) => it
                .value
                .as_int()
                .and_then(ast::Int::as_i64)
                .map_or(Expr::Number(it.range), Expr::Int),
            _ if self.is_plain_data(node) => Expr::Literal(node.range()),
            Node::StringLiteral(it) => string(it.value.to_str()),
            Node::BytesLiteral(it) => Expr::Literal(it.range),
            Node::TString(_) => Expr::Data,
            Node::EllipsisLiteral(it) => Expr::Name(name("Ellipsis"), it.range),
            Node::FString(it) => self.formatted(it),
            Node::Name(it) => Expr::Name(self.mangled(&it.id), it.range),
            Node::Attribute(it) => {
                Expr::Attribute(Box::new(self.expr(&it.value)), self.mangled(&it.attr), it.range)
            }

            Node::Call(it) => self.call(it),
            Node::List(it) => Expr::Sequence(SequenceKind::List, self.all(&it.elts)),
            Node::Tuple(it) => Expr::Sequence(SequenceKind::Tuple, self.all(&it.elts)),
            Node::Set(it) => Expr::Sequence(SequenceKind::Set, self.all(&it.elts)),
            Node::Starred(it) => {
                // What is unpacked decides the number of rows.
                let outer = self.values_depth.take();
                let inner = self.expr(&it.value);
                self.values_depth = outer;
                Expr::Star(Box::new(inner))
            }
            Node::Dict(it) => {
                let entry = |item: &'a ast::DictItem| {
                    (item.key.as_ref().map(|key| self.expr(key)), self.expr(&item.value))
                };
                Expr::Dict(it.items.iter().map(entry).collect())
            }
            Node::Subscript(it) => match &*it.slice {
                Node::Slice(ast::ExprSlice { lower, upper, step: None, .. }) => {
                    let bounds = [lower, upper].map(|bound| self.optional(bound.as_deref()));
                    let [lower, upper] = bounds;
                    Expr::Slice(Box::new([self.expr(&it.value), lower, upper]))
                }
                index => Expr::Index(self.boxed([&it.value, index])),
            },
            Node::BinOp(it) => Expr::Binary(operator(it.op), self.boxed([&it.left, &it.right])),
            Node::UnaryOp(it) => match (it.op, self.expr(&it.operand)) {
                (ast::UnaryOp::Not, operand) => Expr::Not(Box::new(operand)),
                (ast::UnaryOp::USub, Expr::Int(number)) => Expr::Int(-number),
                (_, Expr::Int(_) | Expr::Number(_)) => Expr::Number(it.range),
                (_, operand) => Expr::Binary(Operator::Other, Box::new([Expr::Data, operand])),
            },
            Node::BoolOp(it) if it.op.is_and() => Expr::And(self.all(&it.values)),
            Node::BoolOp(it) => Expr::Or(self.all(&it.values)),
            Node::Compare(it) => self.comparison(it),
            Node::If(it) => Expr::Choose(self.boxed([&it.test, &it.body, &it.orelse])),
            Node::Lambda(it) => Expr::Lambda(self.lambda(it)),
            Node::ListComp(ast::ExprListComp { elt, generators, .. })
            | Node::Generator(ast::ExprGenerator { elt, generators, .. })
            | Node::SetComp(ast::ExprSetComp { elt, generators, .. }) => {
                self.comprehension(node, None, elt, generators)
            }
            Node::DictComp(ast::ExprDictComp { key: Some(key), value, generators, .. }) => {
                self.comprehension(node, Some(key), value, generators)
            }
            Node::Yield(it) => Expr::Suspend(Box::new(self.optional(it.value.as_deref()))),
            Node::Await(it) => Expr::Suspend(Box::new(self.expr(&it.value))),
            Node::Named(it) => match &*it.target {
                Node::Name(target) => {
                    Expr::Walrus(name(&target.id), Box::new(self.expr(&it.value)))
                }
                _ => Expr::Unknown,
            },
            _ => Expr::Unknown,
        }
    }

    /// A parameter value of which nothing matters. These make up most of some suites' import-time
    /// code. One that names a fixture does matter, as do a string that could be a fixture's name
    /// and a value that differs from run to run.
    fn is_plain_data(&self, node: &Node) -> bool {
        if self.values_depth.is_none_or(|depth| self.expression_depth < depth) {
            return false;
        }
        let may_matter = |inner: &Node| match inner {
            Node::Name(it) => it.id == "pytest" || self.outer.may_be_fixture(&it.id),
            Node::Call(it) => it.func.as_attribute_expr().is_some_and(|it| {
                matches!(
                    it.attr.as_str(),
                    "param" | "now" | "time" | "uuid4" | "random" | "randint"
                )
            }),
            _ => false,
        };
        match node {
            Node::StringLiteral(it) => {
                !it.value.chars().all(|it| it.is_alphanumeric() || it == '_')
            }
            Node::Name(_) | Node::FString(_) | Node::Starred(_) => false,
            Node::Call(call) if !self.outer.is_library(&call.func) => false,
            Node::Attribute(_) if !self.outer.is_library(node) => false,
            _ => !any_over_expr(node, may_matter),
        }
    }

    fn call(&mut self, call: &'a ast::ExprCall) -> Expr {
        let positional = call.arguments.args.iter().map(|node| match node {
            Node::Starred(starred) => (ArgumentKind::Star, &*starred.value),
            other => (ArgumentKind::Positional, other),
        });
        let keywords = call.arguments.keywords.iter().map(|keyword| match &keyword.arg {
            Some(key) => (ArgumentKind::Keyword(name(key)), &keyword.value),
            None => (ArgumentKind::DoubleStar, &keyword.value),
        });
        let is_parametrize =
            call.func.as_attribute_expr().is_some_and(|it| it.attr.as_str() == "parametrize");
        let names = call.arguments.args.first().and_then(Node::as_string_literal_expr);
        // With one name the values are the items of the list; otherwise they are one level deeper.
        let levels = if names.is_some_and(|it| !it.value.to_str().contains(',')) { 2 } else { 3 };
        let rows = call.arguments.args.get(1).filter(|it| is_parametrize && it.is_list_expr());
        let argument = |(kind, node): (_, &'a Node)| {
            let outer = self.values_depth;
            self.values_depth = match kind {
                _ if rows.is_some_and(|it| std::ptr::eq(it, node)) => {
                    Some(self.expression_depth + levels)
                }
                ArgumentKind::Positional
                    if call
                        .func
                        .as_attribute_expr()
                        .is_some_and(|it| it.attr.as_str() == "param") =>
                {
                    outer
                }
                _ => None,
            };
            let value = self.expr(node);
            self.values_depth = outer;
            Argument { kind, value, span: node.range() }
        };
        let arguments = positional.chain(keywords).map(argument).collect();
        let outer = self.values_depth.take();
        let callee = self.expr(&call.func);
        self.values_depth = outer;
        Expr::Call(Box::new(Call { callee, arguments, span: call.range() }))
    }

    fn comparison(&mut self, chain: &'a ast::ExprCompare) -> Expr {
        let lefts = std::iter::once(&*chain.left).chain(&chain.comparators);
        let links =
            lefts.zip(&chain.ops).zip(&chain.comparators).map(|((left, operator), right)| {
                let comparison = match operator {
                    CmpOp::Eq | CmpOp::NotEq => Comparison::Equal,
                    CmpOp::Is | CmpOp::IsNot => Comparison::Is,
                    CmpOp::In | CmpOp::NotIn => Comparison::In,
                    CmpOp::Lt => Comparison::Less,
                    CmpOp::LtE => Comparison::LessOrEqual,
                    CmpOp::Gt => Comparison::Greater,
                    CmpOp::GtE => Comparison::GreaterOrEqual,
                };
                // A middle operand is lowered twice, which must not compound.
                let is_repeated = chain.ops.len() > 1 && self.expression_depth > 3;
                let operands = if is_repeated {
                    Box::new([Expr::Unknown, Expr::Unknown])
                } else {
                    self.boxed([left, right])
                };
                let link = Expr::Compare(comparison, operands);
                let negated = matches!(operator, CmpOp::NotEq | CmpOp::IsNot | CmpOp::NotIn);
                if negated { Expr::Not(Box::new(link)) } else { link }
            });
        Expr::And(links.collect())
    }

    fn comprehension(
        &mut self,
        whole: &Node,
        key: Option<&'a Node>,
        element: &'a Node,
        clauses: &'a [ast::Comprehension],
    ) -> Expr {
        if clauses.len() > DEPTH_LIMIT {
            return Expr::Unknown;
        }
        let clause = |it: &'a ast::Comprehension| Clause {
            target: self.expr(&it.target),
            items: self.expr(&it.iter),
            conditions: self.all(&it.ifs),
        };
        let clauses = clauses.iter().map(clause).collect();
        Expr::Comprehension(Box::new(Comprehension {
            kind: match whole {
                Node::Generator(_) => SequenceKind::Iterator,
                Node::SetComp(_) => SequenceKind::Set,
                _ => SequenceKind::List,
            },
            span: whole.range(),
            clauses,
            key: key.map(|key| self.expr(key)),
            element: self.expr(element),
        }))
    }

    fn formatted(&mut self, text: &'a ast::ExprFString) -> Expr {
        let mut parts = Vec::new();
        for part in &text.value {
            match part {
                ast::FStringPart::Literal(literal) => parts.push(string(literal)),
                ast::FStringPart::FString(inner) => {
                    parts.extend(inner.elements.iter().map(|it| match it {
                        ast::InterpolatedStringElement::Literal(literal) => string(literal),
                        ast::InterpolatedStringElement::Interpolation(it) if is_str(it) => {
                            self.expr(&it.expression)
                        }
                        ast::InterpolatedStringElement::Interpolation(it) => {
                            let operands = [Expr::Data, self.expr(&it.expression)];
                            Expr::Binary(Operator::Other, Box::new(operands))
                        }
                    }))
                }
            }
        }
        Expr::Join(parts.into())
    }
}

/// `{value}`, with no conversion or format.
pub(super) fn is_plain(element: &ast::InterpolatedElement) -> bool {
    element.debug_text.is_none() && element.format_spec.is_none() && element.conversion.is_none()
}

/// `{value}` or `{value!s}`.
fn is_str(element: &ast::InterpolatedElement) -> bool {
    is_plain(element)
        || (element.conversion.is_str()
            && element.debug_text.is_none()
            && element.format_spec.is_none())
}

fn string(text: &str) -> Expr {
    if text.len() > STRING_LIMIT { Expr::Data } else { Expr::Str(name(text)) }
}

pub(super) fn operator(operator: ast::Operator) -> Operator {
    match operator {
        ast::Operator::Add => Operator::Add,
        ast::Operator::Sub => Operator::Subtract,
        ast::Operator::Mult => Operator::Multiply,
        ast::Operator::Div => Operator::Divide,
        ast::Operator::Mod => Operator::Modulo,
        ast::Operator::BitOr => Operator::Or,
        ast::Operator::BitAnd => Operator::And,
        _ => Operator::Other,
    }
}

fn is_too_deep(node: &Node) -> bool {
    struct Depth {
        current: usize,
        exceeded: bool,
    }
    impl Visitor<'_> for Depth {
        fn visit_expr(&mut self, node: &Node) {
            self.exceeded |= self.current > limits::NESTING_LIMIT;
            if !self.exceeded {
                self.current += 1;
                walk_expr(self, node);
                self.current -= 1;
            }
        }
    }
    let mut depth = Depth { current: DEPTH_LIMIT, exceeded: false };
    depth.visit_expr(node);
    depth.exceeded
}
