//! What is worth knowing of a function only if it is a fixture. Tests are spared these walks.

mod exits;
mod instance;
mod loops;
mod patches;

use ruff_python_ast as ast;
use ruff_python_ast::helpers::{any_over_body, map_callable};
use ruff_text_size::TextRange;
use thin_vec::ThinVec;

pub(crate) use self::exits::{Check, Exit, Literal};
pub(crate) use self::patches::UndonePatch;
use super::module_names::ModuleNames;
use super::scan::last_name;
use crate::Name;

pub(crate) struct Conduct {
    /// It calls something, so a second setup has a cost or an effect.
    pub(crate) does_work: bool,
    /// It names its first parameter, or calls `super()`.
    pub(crate) uses_instance: bool,
    /// The attributes that it sets on its first parameter.
    pub(crate) stores: ThinVec<(Name, TextRange)>,
    /// The ways in which a generator can end before it has yielded.
    pub(crate) exits: ThinVec<Exit>,
    pub(crate) undone_patch: Option<UndonePatch>,
    /// A call whose result belongs to the running event loop, and outlasts the setup.
    pub(crate) loop_bound: Option<TextRange>,
}

pub(super) fn of(
    function: &ast::StmtFunctionDef,
    is_generator: bool,
    outer: &ModuleNames,
) -> Option<Box<Conduct>> {
    may_be_fixture(function, is_generator).then(|| {
        let (uses_instance, stores) = instance::uses_and_stores(function);
        Box::new(Conduct {
            does_work: any_over_body(&function.body, &ast::Expr::is_call_expr),
            uses_instance,
            stores,
            exits: if is_generator { exits::of(function) } else { ThinVec::new() },
            undone_patch: patches::undone(function, is_generator, outer),
            loop_bound: function.is_async.then(|| loops::held(function, outer)).flatten(),
        })
    })
}

/// The fixture decorator can have any name, and can be applied by a call.
fn may_be_fixture(function: &ast::StmtFunctionDef, is_generator: bool) -> bool {
    const OTHERS: [&str; 7] = [
        "abstractmethod",
        "classmethod",
        "overload",
        "override",
        "property",
        "setter",
        "staticmethod",
    ];
    let mut names =
        function.decorator_list.iter().map(|it| last_name(map_callable(&it.expression)));
    if function.name.starts_with("test") {
        names.any(|it| it.ends_with("fixture"))
    } else {
        is_generator || names.any(|it| !OTHERS.contains(&it))
    }
}
