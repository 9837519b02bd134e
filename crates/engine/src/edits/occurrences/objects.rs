//! What a name in a file holds once the file is imported. The suite keeps no such values.

use std::rc::Rc;
use std::sync::Arc;

use super::File;
use crate::Name;
use crate::facts::editing::syntax::{Import, MODULE, ScopeId};
use crate::interpreter::{Class, Interpreter, Module, Value};
use crate::models::LIBRARY;
use crate::project::files::parent;
use crate::project::{Place, Source};
use crate::suite::{NodeId, NodeKind, Suite};

pub(super) struct Objects<'s> {
    suite: &'s Suite<'s>,
    python: Interpreter<'s>,
    /// The classes that pytest collects, once they are needed.
    collected: Option<Vec<Rc<Class>>>,
}

/// Where the fixtures that a value may be are defined.
pub(super) fn fixtures_in(value: &Value) -> Vec<Place> {
    let place = |it: &Value| if let Value::Fixture(it, _) = it { Some(it.place) } else { None };
    value.alternatives().iter().filter_map(place).collect()
}

impl<'s> Objects<'s> {
    pub(super) fn new(suite: &'s Suite<'s>) -> Self {
        Self { suite, python: Interpreter::new(suite.project, &LIBRARY), collected: None }
    }

    /// The conftests above it go first, since they may change where imports are found.
    fn module(&mut self, source: &Arc<Source>) -> Rc<Module> {
        let project = self.suite.project;
        let above = source.path.ancestors().skip(1).filter(|it| it.starts_with(project.rootdir()));
        for directory in above.collect::<Vec<_>>().into_iter().rev() {
            let listing = project.files.list(directory);
            if listing.has_file("manage.py") {
                self.python.add_import_root(directory);
            }
            if listing.has_file("conftest.py") {
                self.python.import_file(project.sources.open(&directory.join("conftest.py")));
            }
        }
        self.python.import_file(source.clone())
    }

    pub(super) fn member(&mut self, owner: Value, name: Name) -> Value {
        let value = self.python.attribute(owner, name);
        self.python.settle(value)
    }

    /// The value of a variable of the module or of a class. Of a function's, only imports count.
    pub(super) fn variable(&mut self, file: &File, scope: ScopeId, name: Name) -> Value {
        let value = if scope == MODULE {
            let module = self.module(&file.source);
            Some(self.python.look_up_from(&module.scope, name))
        } else if file.syntax.is_class(scope) {
            self.class(file, scope).and_then(|it| it.scope.get(name))
        } else {
            let mut spans = file.syntax.variable(name, scope).map(|it| it.span);
            let import =
                spans.find_map(|span| file.syntax.imports.iter().find(|it| it.bound == span));
            import.map(|it| self.imported(file, it))
        };
        value.map_or(Value::Opaque, |it| self.python.settle(it))
    }

    /// The value of code such as `a.b.c`, as it is seen from a scope.
    pub(super) fn dotted(&mut self, file: &File, within: ScopeId, code: &str) -> Value {
        let mut parts = code.split('.').map(str::trim);
        let first = parts.next().unwrap_or_default();
        if !code.chars().all(|it| it.is_alphanumeric() || it.is_whitespace() || "_.".contains(it)) {
            return Value::Opaque;
        }
        let spelling = file.syntax.spellings(first.into()).iter().find(|it| it.within == within);
        let root = spelling.map_or(Value::Opaque, |it| self.variable(file, it.home, first.into()));
        parts.fold(root, |owner, part| self.member(owner, part.into()))
    }

    pub(super) fn imported(&mut self, file: &File, import: &Import) -> Value {
        let (importer, path) = (self.module(&file.source), import.module);
        let module = match path.level {
            0 => self.python.find_source(&path.name, &Interpreter::base_of(&importer)),
            level => {
                parent(&file.source.path).ancestors().nth(level as usize - 1).and_then(|base| {
                    let (project, stem) =
                        (self.suite.project, base.join(path.name.replace('.', "/")));
                    let places = [stem.join("__init__.py"), stem.with_extension("py")];
                    let found = places.into_iter().find(|it| project.files.is_file(it));
                    found.map(|it| project.sources.open(&it))
                })
            }
        };
        // An installed package that speaks of no fixture is not worth reading.
        let is_worth_it =
            |it: &Arc<Source>| self.suite.project.owns(&it.path) || it.mentions("fixture");
        let module = match module {
            Some(source) if is_worth_it(&source) => Value::Module(self.python.import_file(source)),
            Some(_) => Value::Opaque,
            None => Value::Unknown,
        };
        match import.member {
            Some((member, _)) => self.member(module, member),
            None => module,
        }
    }

    /// `None` for a class that an import of the file does not make.
    pub(super) fn class(&mut self, file: &File, scope: ScopeId) -> Option<Rc<Class>> {
        let written = &file.syntax.scopes[scope];
        let value = self.variable(file, written.parent?, written.name);
        let mut classes = value.alternatives().iter().filter_map(Value::as_class);
        classes.find(|it| it.place == file.source.at(written.anchor)).cloned()
    }

    pub(super) fn class_of_node(&mut self, node: NodeId) -> Option<Rc<Class>> {
        let node = &self.suite[node];
        let NodeKind::Class(name) = node.kind else { return None };
        let owner = match node.parent.and_then(|it| self.class_of_node(it)) {
            Some(outer) => Value::Class(outer),
            None => Value::Module(self.module(&self.suite.source(node.place))),
        };
        let value = self.member(owner, name);
        self.python.force(value).alternatives().iter().find_map(Value::as_class).cloned()
    }

    /// The class, then its bases.
    pub(super) fn order(&mut self, class: &Rc<Class>) -> Vec<Rc<Class>> {
        self.python.thoroughly(|python| python.lineage(class)).order(class).cloned().collect()
    }

    /// The method order of a class, and of each collected class that inherits from it.
    pub(super) fn orders_through(&mut self, class: &Rc<Class>) -> Vec<Vec<Rc<Class>>> {
        let nodes = (0..self.suite.nodes.len()).map(NodeId::at);
        let collected = self.collected.take();
        let collected =
            collected.unwrap_or_else(|| nodes.filter_map(|it| self.class_of_node(it)).collect());
        let mut orders: Vec<_> = collected.iter().chain([class]).map(|it| self.order(it)).collect();
        self.collected = Some(collected);
        orders.retain(|order| order.iter().any(|it| Rc::ptr_eq(it, class)));
        orders
    }
}
