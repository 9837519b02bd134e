//! Import statements, and following a name to where it is defined.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::finder::Found;

use super::heap::Mutable;
use super::{Args, Interpreter, Module, Opening, Reason, Region, Scope, State, Value};
use crate::Name;
use crate::facts::ModulePath;
use crate::names::name;
use crate::project::files::parent;

pub(crate) struct Lazy {
    target: Target,
    resolved: RefCell<Option<Value>>,
    /// It leads into a file that is not worth reading unless we must.
    is_ruled_out: Cell<bool>,
    is_resolving: Cell<bool>,
    /// The import may not run, or may fail without harm.
    is_guarded: bool,
}

enum Target {
    Module { importer: Rc<Module>, path: ModulePath },
    Member { owner: Value, name: Name },
}

impl Mutable for Lazy {
    fn clear(&self) {
        self.resolved.take();
    }
}

impl Interpreter<'_> {
    fn lazy(&self, target: Target) -> Value {
        let State { is_guarded, region, .. } = self.state;
        Value::Lazy(self.heap.add(Lazy {
            target,
            resolved: RefCell::default(),
            is_ruled_out: Cell::new(false),
            is_resolving: Cell::new(false),
            is_guarded: is_guarded || region != Region::default(),
        }))
    }

    pub(super) fn import_module(&mut self, path: ModulePath) -> Value {
        let modelled = (path.level == 0).then(|| (self.library.module)(&path.name)).flatten();
        modelled
            .unwrap_or_else(|| self.lazy(Target::Module { importer: self.current_module(), path }))
    }

    pub(super) fn import_member(&mut self, owner: Value, member: Name) -> Value {
        match owner {
            Value::Known(_) => self.attribute(owner, member),
            owner => self.lazy(Target::Member { owner, name: member }),
        }
    }

    /// Follows an import as far as the current effort allows.
    pub(crate) fn settle(&mut self, value: Value) -> Value {
        match value {
            Value::Lazy(lazy) => self.follow(&lazy).unwrap_or(Value::Lazy(lazy)),
            Value::Either(all) if all.iter().any(|it| matches!(it, Value::Lazy(_))) => {
                Value::either(all.iter().map(|it| self.settle(it.clone())).collect::<Vec<_>>())
            }
            other => other,
        }
    }

    /// Follows an import wherever it leads.
    pub(crate) fn force(&mut self, value: Value) -> Value {
        self.thoroughly(|this| this.settle(value))
    }

    fn follow(&mut self, lazy: &Lazy) -> Option<Value> {
        if let Some(value) = &*lazy.resolved.borrow() {
            return Some(value.clone());
        }
        if lazy.is_ruled_out.get() && !self.state.is_thorough {
            return None;
        }
        if lazy.is_resolving.replace(true) {
            return Some(Value::Unknown);
        }
        let was_guarded = std::mem::replace(&mut self.state.is_guarded, lazy.is_guarded);
        let value = crate::with_stack_room(|| match &lazy.target {
            Target::Module { importer, path } => {
                Some(self.find(importer, *path).unwrap_or(Value::Unknown))
            }
            Target::Member { owner, name } => match self.settle(owner.clone()) {
                Value::Lazy(_) => None,
                Value::Module(module) => self.member(&module, *name),
                other => Some(self.attribute(other, *name)),
            },
        });
        self.state.is_guarded = was_guarded;
        lazy.is_resolving.set(false);
        let is_final =
            |it: &Value| !it.alternatives().iter().any(|it| matches!(it, Value::Lazy(_)));
        match &value {
            // A module that is still being imported may yet bind the name.
            Some(Value::Unknown) if !self.importing.is_empty() => {}
            Some(value) if is_final(value) => _ = lazy.resolved.replace(Some(value.clone())),
            Some(_) => {}
            None => lazy.is_ruled_out.set(true),
        }
        value
    }

    /// `module.name`, or `None` if that would take reading a file that is not worth it.
    pub(super) fn member(&mut self, module: &Rc<Module>, member: Name) -> Option<Value> {
        if let Some(known) = (self.library.alias)(&module.name, &member) {
            return Some(known);
        }
        if !self.read(module) {
            return self.submodule(module, &member);
        }
        // In `from . import sub`, a package binds the name to its own attribute.
        let is_circular = |it: &Value| matches!(it, Value::Lazy(lazy) if lazy.is_resolving.get());
        let found = (module.scope.get(member).filter(|it| !is_circular(it)).map(Value::bound))
            .or_else(|| self.submodule(module, &member))
            .or_else(|| self.star_imported(&module.scope, member))
            .or_else(|| self.computed_member(module, member));
        match self.settle(found.unwrap_or(Value::Unknown)) {
            Value::Lazy(_) => None,
            value => Some(value),
        }
    }

    /// What the module's `__getattr__` gives.
    fn computed_member(&mut self, module: &Module, member: Name) -> Option<Value> {
        let hook = module.get("__getattr__").filter(|_| !member.starts_with("__"))?;
        if let Some(known) = module.computed.borrow().get(&member) {
            return Some(known.clone());
        }
        let (value, _) =
            self.probe(|this| this.call(hook, Args::of([Value::Str(member)], module.start())));
        let is_plain = matches!(value, Value::Unknown) && !module.is_test_code(self.project);
        let value = if is_plain { Value::Opaque } else { value };
        module.computed.borrow_mut().insert(member, value.clone());
        Some(value)
    }

    pub(super) fn submodule(&mut self, package: &Module, member: &str) -> Option<Value> {
        if package.directories.is_empty() {
            return None;
        }
        if let Some(known) = package.submodules.borrow().get(&name(member)) {
            return known.clone();
        }
        let found = self.finder.search(package.directories.iter().map(PathBuf::as_path), member);
        let is_split =
            || ["extend_path", "declare_namespace"].iter().any(|it| package.source.mentions(it));
        let found = found.or_else(|| {
            is_split().then(|| self.finder.in_other_portions(&package.name, member))?
        });
        let module = found.map(|it| self.module_at(it, member));
        package.submodules.borrow_mut().insert(name(member), module.clone());
        module
    }

    pub(super) fn find(&mut self, importer: &Module, path: ModulePath) -> Option<Value> {
        if path.level == 0 {
            return self.find_from(&importer.base, &path.name);
        }
        let directory = parent(&importer.source.path).ancestors().nth(path.level as usize - 1)?;
        let package = match self.project.files.list(directory).has_file("__init__.py") {
            true => Found::Package(directory.into()),
            false => Found::Namespace(vec![directory.into()]),
        };
        let package = self.module_at(package, "");
        self.descend(package, path.name.split('.').filter(|part| !part.is_empty()))
    }

    pub(super) fn find_from(&mut self, base: &Rc<Path>, dotted: &str) -> Option<Value> {
        let mut parts = dotted.split('.');
        let key = (base.clone(), name(parts.next()?));
        let top = self.finder.found.get(&key).cloned().unwrap_or_else(|| {
            let top = self.finder.top_level(base, &key.1).map(|it| self.module_at(it, &key.1));
            self.finder.found.insert(key, top.clone());
            top
        });
        let on_path = top.and_then(|top| match top {
            Value::Known(_) => Some(Value::known(dotted)),
            top => self.descend(top, parts),
        });
        on_path.or_else(|| {
            // An editable install can map a package inside a namespace.
            let prefixes = dotted.match_indices('.').map(|(at, _)| at).chain([dotted.len()]);
            let (end, found) =
                prefixes.skip(1).find_map(|at| Some((at, self.finder.editable(&dotted[..at])?)))?;
            let package = self.module_at(found, dotted);
            self.descend(package, dotted[end..].split('.').skip(1))
        })
    }

    fn descend<'a>(
        &mut self,
        top: Value,
        mut parts: impl Iterator<Item = &'a str>,
    ) -> Option<Value> {
        parts.try_fold(top, |current, part| match current {
            Value::Module(package) => self.submodule(&package, part),
            other => Some(other),
        })
    }

    pub(super) fn import_all(&mut self, path: ModulePath) {
        let imported = self.import_module(path);
        let importer = self.current_module();
        let module = match self.settle(imported) {
            Value::Module(module) => module,
            Value::Unknown => {
                let place = importer.source.place_of(&format!("{} import", path.name), "*");
                return self.frame.scope.open(Opening::any(Reason::UnresolvedImport, place));
            }
            other => return self.frame.scope.stars.borrow_mut().push(other),
        };
        let is_needed = module.is_owned && importer.is_test_code(self.project);
        if !(if is_needed {
            self.thoroughly(|this| this.read(&module))
        } else {
            self.read(&module)
        }) {
            return self.frame.scope.stars.borrow_mut().push(Value::Module(module));
        }
        if Rc::ptr_eq(&module, &importer) {
            return;
        }
        self.skip_import(module.skips.get(), module.skip_place.get());
        let listed = module.get("__all__").map(|all| self.thoroughly(|this| this.items(all)));
        let is_listing_whole = listed.as_ref().is_some_and(|it| {
            it.rest == super::Rest::NONE
                && it.listed.iter().all(|item| item.clone().bound().as_str().is_some())
        });
        if !is_listing_whole {
            let public =
                module.scope.entries().into_iter().filter(|(name, _)| !name.starts_with('_'));
            for (name, value) in public {
                let old = listed.is_some().then(|| self.bound_here(name).unwrap_or(Value::Unbound));
                self.bind(name, Value::either(old.into_iter().chain([value])));
            }
            module
                .scope
                .openings
                .borrow()
                .iter()
                .for_each(|opening| self.frame.scope.open(*opening));
            self.frame
                .scope
                .stars
                .borrow_mut()
                .extend(module.scope.stars.borrow().iter().take(64).cloned());
        }
        for name in listed.into_iter().flat_map(|it| it.listed).filter_map(|it| it.bound().as_str())
        {
            let value = module.scope.get(name);
            let value =
                value.unwrap_or_else(|| self.import_member(Value::Module(module.clone()), name));
            self.bind(name, value);
        }
    }

    /// What the unread star imports of a scope may bind `name` to.
    pub(super) fn star_imported(&mut self, scope: &Scope, name: Name) -> Option<Value> {
        if scope.is_open_to(name) || name.starts_with('_') {
            return None;
        }
        // Taken out, so that circular star imports end.
        let stars = scope.stars.take();
        let from_source = stars.iter().rev().find_map(|star| {
            let Value::Module(module) = star else { return None };
            match self.read(module) {
                true => module.scope.get(name).or_else(|| self.star_imported(&module.scope, name)),
                false => {
                    module.source.mentions(&name).then(|| self.import_member(star.clone(), name))
                }
            }
        });
        let found = from_source.or_else(|| {
            let known = stars.iter().rfind(|it| matches!(it, Value::Known(_)))?;
            Some(self.attribute(known.clone(), name))
        });
        scope.stars.borrow_mut().splice(0..0, stars);
        found
    }

    /// Whether an import that was not followed binds `name` to something that may be a fixture.
    pub(crate) fn may_hide_fixture(&mut self, scope: &Scope, name: Name) -> bool {
        let unread =
            scope.get(name).or_else(|| self.thoroughly(|this| this.star_imported(scope, name)));
        let Some(value) = unread else { return false };
        let was_followed =
            !matches!(self.settle(value.clone()), Value::Lazy(_)) && scope.get(name).is_some();
        !was_followed && matches!(self.force(value), Value::Fixture(..) | Value::Unknown)
    }

    /// The variables of a module that are known to hold other modules.
    pub(crate) fn modules_named_in(&self, module: &Module) -> Vec<(Name, Rc<Module>)> {
        let named = |(variable, value)| {
            let value = if let Value::Lazy(lazy) = &value {
                lazy.resolved.borrow().clone()?
            } else {
                value
            };
            if let Value::Module(it) = value { Some((variable, it)) } else { None }
        };
        module.scope.entries().into_iter().filter_map(named).collect()
    }

    /// Reads an imported module that speaks of pytest, for what it does to the importer's tests.
    pub(crate) fn inherit_skips(&mut self, importer: &Module, imported: &Value) {
        let Value::Lazy(lazy) = imported else { return };
        let owner = match &lazy.target {
            Target::Member { owner, .. } => owner,
            Target::Module { .. } => imported,
        };
        let was_guarded = std::mem::replace(&mut self.state.is_guarded, lazy.is_guarded);
        for value in [owner, imported] {
            if let Value::Module(module) = self.settle(value.clone())
                && module.is_owned
                && self.read(&module)
            {
                let skips = module.skips.get().filter(|skips| !skips || !lazy.is_guarded);
                importer.note_skip(skips, module.skip_place.get());
                importer
                    .misses_a_package
                    .set(importer.misses_a_package.get() || module.misses_a_package.get());
            }
        }
        self.state.is_guarded = was_guarded;
    }
}
