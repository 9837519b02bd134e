//! Writing a fixture's type on an argument, with its imports.
//!
//! The module must still import afterwards. So an import runs only if it ran in the fixture's
//! module too; any other goes under `if TYPE_CHECKING`, and the annotation in quotes.

use std::collections::BTreeSet;
use std::path::Path;

use ruff_python_ast::Expr;
use ruff_python_ast::name::UnqualifiedName;
use ruff_python_ast::visitor::{Visitor, walk_expr};
use ruff_python_parser::parse_expression;
use ruff_text_size::{Ranged, TextRange, TextSize};

use super::Insertion;
use super::bindings::{Binding, Import};
use super::tree::{Declared, Tree};

const BUILTINS: [&str; 19] = [
    "BaseException",
    "Exception",
    "bool",
    "bytearray",
    "bytes",
    "complex",
    "dict",
    "float",
    "frozenset",
    "int",
    "list",
    "memoryview",
    "object",
    "range",
    "set",
    "slice",
    "str",
    "tuple",
    "type",
];

/// The types of pytest's fixtures that have a public name.
const PYTEST_TYPES: [&str; 11] = [
    "Cache",
    "CaptureFixture",
    "Config",
    "LogCaptureFixture",
    "MonkeyPatch",
    "Pytester",
    "Subtests",
    "TempPathFactory",
    "TempdirFactory",
    "Testdir",
    "WarningsRecorder",
];

#[derive(Clone, Copy)]
pub(crate) struct Module<'a> {
    pub(crate) tree: &'a Tree,
    pub(crate) path: &'a Path,
}

/// `None` if a name in the type cannot be traced, or means something else in `target`.
pub(crate) fn annotate(
    declared: &Declared,
    origin: Module,
    target: Module,
    argument: TextRange,
) -> Option<Vec<Insertion>> {
    let (theirs, ours) = (origin.bindings(), target.bindings());
    let mut plan = Plan {
        ours: &ours,
        argument,
        plain: BTreeSet::new(),
        guarded: BTreeSet::new(),
        needs_quotes: false,
    };
    let mut text = declared.text.clone();
    for (start, dotted) in dotted_names(&declared.text)?.into_iter().rev() {
        let root = dotted.split('.').next()?;
        let binding = |all| binding_of(all, &dotted);
        let Some(theirs) = binding(&theirs) else {
            (BUILTINS.contains(&root) && binding(&ours).is_none()).then_some(())?;
            continue;
        };
        if origin.path == target.path {
            plan.rely_on(theirs);
            continue;
        }
        let import =
            theirs.import.clone().unwrap_or_else(|| Import::plain(Some(&origin.name()), root));
        if import.package() == "_pytest" {
            PYTEST_TYPES.contains(&root).then_some(())?;
            text.insert_str(start.into(), "pytest.");
            plan.need(Import::plain(None, "pytest"), true)?;
        } else {
            let has_run = theirs.import.is_some() && !theirs.is_relative;
            plan.need(import, !theirs.is_guarded && (has_run || origin.is_installed()))?;
        }
    }
    let may_fail =
        !declared.is_evaluated && text.contains(['[', '|']) && !text.starts_with("pytest.");
    if (plan.needs_quotes || may_fail) && !target.tree.defers_annotations() {
        let quote = ['"', '\''].into_iter().find(|it| !text.contains(*it))?;
        text = format!("{quote}{text}{quote}");
    }
    let mut insertions = plan.imports(target.tree)?;
    insertions.push((argument.end(), format!(": {text}")));
    Some(insertions)
}

impl Module<'_> {
    fn package(&self) -> Vec<String> {
        let folders =
            self.path.ancestors().skip(1).take_while(|it| it.join("__init__.py").exists());
        let mut names: Vec<_> =
            folders.filter_map(|it| Some(it.file_name()?.to_string_lossy().into())).collect();
        names.reverse();
        names
    }

    fn name(&self) -> String {
        let stem = self
            .path
            .file_stem()
            .filter(|it| *it != "__init__")
            .map(|it| it.to_string_lossy().into());
        self.package().into_iter().chain(stem).collect::<Vec<_>>().join(".")
    }

    /// Then its name is sure to import it.
    fn is_installed(&self) -> bool {
        let root = self.path.ancestors().nth(self.package().len() + 1);
        root.is_some_and(|it| it.ends_with("site-packages"))
    }

    fn bindings(&self) -> Vec<Binding> {
        self.tree.bindings(&self.package())
    }
}

/// Of `import a.b` and `import a.c`, which both bind `a`, only one brings `a.b.Type`.
fn binding_of<'a>(all: &'a [Binding], dotted: &str) -> Option<&'a Binding> {
    let named = all.iter().filter(|it| dotted.split('.').next() == Some(&it.name));
    named.max_by_key(|it| {
        it.import.as_ref().filter(|it| dotted.starts_with(&it.name)).map(|it| it.name.len())
    })
}

struct Plan<'a> {
    ours: &'a [Binding],
    argument: TextRange,
    plain: BTreeSet<Import>,
    guarded: BTreeSet<Import>,
    needs_quotes: bool,
}

impl Plan<'_> {
    fn rely_on(&mut self, binding: &Binding) {
        self.needs_quotes |= binding.is_guarded || binding.end > self.argument.start();
    }

    fn need(&mut self, import: Import, is_safe: bool) -> Option<()> {
        let is_package = |it: &Import| it.from.is_none() && it.alias.is_none();
        let mut named = self.ours.iter().filter(|it| it.name == import.bound());
        if let Some(same) = named.clone().find(|it| it.import.as_ref() == Some(&import)) {
            self.rely_on(same);
            return Some(());
        }
        let agrees =
            named.all(|it| is_package(&import) && it.import.as_ref().is_some_and(is_package));
        let is_importable = import.from.as_ref().is_none_or(|from| {
            from.split('.').all(|it| {
                it.starts_with(|it: char| !it.is_numeric()) && it.chars().all(super::is_word)
            })
        });
        self.needs_quotes |= !is_safe;
        if is_safe { &mut self.plain } else { &mut self.guarded }.insert(import);
        (agrees && is_importable).then_some(())
    }

    fn imports(mut self, tree: &Tree) -> Option<Vec<Insertion>> {
        let ((slot, has_head), end) = (tree.import_slot()?, tree.line_end());
        let lines = |all: &BTreeSet<Import>, indentation: &str| -> String {
            all.iter().map(|it| format!("{indentation}{it}{end}")).collect()
        };
        let (mut insertions, mut block) = (Vec::new(), String::new());
        match tree.typing_slot() {
            _ if self.guarded.is_empty() => {}
            Some((start, indentation)) => {
                insertions.push((start, lines(&self.guarded, indentation)))
            }
            None => {
                if !self.ours.iter().any(|it| it.name == "TYPE_CHECKING" && it.end <= slot) {
                    self.plain.insert(Import::plain(Some("typing"), "TYPE_CHECKING"));
                }
                block = format!("{end}if TYPE_CHECKING:{end}{}", lines(&self.guarded, "    "));
            }
        }
        let head = lines(&self.plain, "") + &block;
        if !head.is_empty() {
            insertions.insert(0, (slot, head + &end.repeat(if has_head { 0 } else { 2 })));
        }
        Some(insertions)
    }
}

/// Each with its offset, in order.
fn dotted_names(annotation: &str) -> Option<Vec<(TextSize, String)>> {
    struct Names(Vec<(TextSize, String)>);
    impl Visitor<'_> for Names {
        fn visit_expr(&mut self, expression: &Expr) {
            match UnqualifiedName::from_expr(expression) {
                Some(name) => self.0.push((expression.start(), name.to_string())),
                None => walk_expr(self, expression),
            }
        }
    }
    let mut names = Names(Vec::new());
    names.visit_expr(parse_expression(annotation).ok()?.expr());
    names.0.sort();
    Some(names.0)
}
