//! What a method does with `self`.

use ruff_python_ast::visitor::{Visitor, walk_expr};
use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::TextRange;
use thin_vec::ThinVec;

use crate::Name;
use crate::names::name;

pub(super) fn uses_and_stores(
    function: &ast::StmtFunctionDef,
) -> (bool, ThinVec<(Name, TextRange)>) {
    let parameters = &function.parameters;
    let Some(first) = parameters.posonlyargs.first().or(parameters.args.first()) else {
        return (true, ThinVec::new());
    };
    let mut walk = Walk { instance: first.name(), is_used: false, stores: ThinVec::new() };
    walk.visit_body(&function.body);
    (walk.is_used, walk.stores)
}

struct Walk<'a> {
    instance: &'a str,
    is_used: bool,
    stores: ThinVec<(Name, TextRange)>,
}

impl Visitor<'_> for Walk<'_> {
    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Name(it) => {
                self.is_used |= it.id == self.instance || it.id == "super" || it.id == "locals";
            }
            Expr::Attribute(it)
                if it.ctx.is_store()
                    && it.value.as_name_expr().is_some_and(|it| it.id == self.instance) =>
            {
                self.is_used = true;
                self.stores.push((name(&it.attr), it.range));
            }
            _ => walk_expr(self, expression),
        }
    }
}
