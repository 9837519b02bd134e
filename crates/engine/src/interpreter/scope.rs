//! The names of a module, class, call or object.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::heap::{Heap, Mutable};
use super::value::Value;
use super::{Interpreter, Opening, Reason, Region};
use crate::project::Place;
use crate::{Name, NamePattern};

pub(super) type Names = IndexMap<Name, Value, FxBuildHasher>;

#[derive(Default)]
pub(crate) struct Scope {
    names: RefCell<Names>,
    pub(super) parent: Option<Rc<Scope>>,
    /// A binding made in a later region is only an alternative.
    pub(super) region: Cell<Region>,
    /// The values that the branch being tried has replaced.
    replaced: RefCell<Option<Names>>,
    pub(crate) openings: RefCell<Vec<Opening>>,
    /// Where a function or class was first bound under a name that is unknown.
    pub(crate) computed_callable: Cell<Option<Place>>,
    /// Modules imported with `*` that have not been read.
    pub(super) stars: RefCell<Vec<Value>>,
}

impl Scope {
    pub(super) fn new(heap: &Heap, parent: Option<Rc<Self>>, region: Region) -> Rc<Self> {
        heap.add(Self { parent, region: Cell::new(region), ..Self::default() })
    }

    pub(crate) fn get(&self, name: Name) -> Option<Value> {
        self.names.borrow().get(&name).filter(|value| !matches!(value, Value::Unbound)).cloned()
    }

    /// In the order of their first binding, as in a `__dict__`.
    pub(crate) fn entries(&self) -> Vec<(Name, Value)> {
        let names = self.names.borrow();
        let bound = names.iter().filter(|(_, value)| !matches!(value, Value::Unbound));
        bound.map(|(name, value)| (*name, value.clone())).collect()
    }

    pub(super) fn set(&self, name: Name, value: Value) {
        let old = self.names.borrow_mut().insert(name, value);
        if let Some(replaced) = &mut *self.replaced.borrow_mut() {
            replaced.entry(name).or_insert(old.unwrap_or(Value::Unbound));
        }
    }

    pub(crate) fn open(&self, opening: Opening) {
        let mut openings = self.openings.borrow_mut();
        if !openings.iter().any(|it| (it.names, it.reason) == (opening.names, opening.reason)) {
            openings.push(opening);
        }
    }

    pub(super) fn is_open_to(&self, name: Name) -> bool {
        self.openings.borrow().iter().any(|opening| opening.names.matches(name))
    }

    /// Undoes the bindings that `run` makes, and returns them.
    pub(super) fn try_out<T>(&self, run: impl FnOnce() -> T) -> (T, Names) {
        let outer = self.replaced.replace(Some(Names::default()));
        let result = run();
        let mut changes = self.replaced.replace(outer).unwrap_or_default();
        let mut names = self.names.borrow_mut();
        for (name, value) in &mut changes {
            std::mem::swap(&mut names[name], value);
        }
        (result, changes)
    }
}

impl Mutable for Scope {
    fn clear(&self) {
        drop((self.names.take(), self.replaced.take(), self.stars.take()));
    }
}

impl Interpreter<'_> {
    pub(crate) fn bind_in(&mut self, scope: &Scope, name: Name, value: Value) {
        let value = self.as_rebound(scope, name, value);
        self.note_attempted(scope, name, &value);
        if self.surely_changes(scope.region.get()) {
            scope.set(name, value);
        } else {
            scope.set(name, Value::either([scope.get(name).unwrap_or(Value::Unbound), value]));
        }
    }

    pub(crate) fn bind(&mut self, name: Name, value: Value) {
        let mut scope = self.frame.scope.clone();
        if self.frame.outer_names.contains(&name) {
            while let Some(parent) = scope.parent.clone() {
                scope = parent;
                if scope.get(name).is_some() {
                    break;
                }
            }
        }
        self.bind_in(&scope, name, value);
    }

    /// `namespace[key] = value`, where the key may be unknown.
    pub(super) fn bind_computed(&mut self, scope: &Scope, key: &Value, value: Value, place: Place) {
        let names = match self.force(key.clone()).text() {
            NamePattern::Exact(name) => return self.bind_in(scope, name, value),
            pattern => pattern,
        };
        match &value {
            // Its own name counts, whatever it is stored under.
            Value::Fixture(fixture, _) if let Some(name) = fixture.name.as_str() => {
                return self.bind_in(scope, name, value);
            }
            Value::Fixture(fixture, _) if !matches!(fixture.name, Value::None) => {
                scope.open(Opening {
                    names: fixture.name.text(),
                    reason: Reason::ComputedName,
                    place,
                });
            }
            Value::Fixture(..) | Value::Unknown | Value::Either(_) | Value::Lazy(_) => {
                scope.open(Opening { names, reason: Reason::ComputedName, place });
            }
            Value::Function(_) | Value::Class(_) | Value::Partial(_) => {
                scope.computed_callable.set(scope.computed_callable.get().or(Some(place)));
            }
            _ => {}
        }
        self.mention_requests_of(&value);
    }

    pub(crate) fn open_current_scope(&mut self, opening: Opening) {
        self.frame.scope.open(opening);
    }

    pub(crate) fn bound_here(&self, name: Name) -> Option<Value> {
        self.frame.scope.get(name)
    }

    /// The value of a variable as seen from `scope`.
    pub(crate) fn look_up_from(&mut self, scope: &Rc<Scope>, name: Name) -> Value {
        let mut current = scope;
        loop {
            if let Some(value) = current.get(name) {
                // A name that a class body may not have bound is looked for outside it.
                let nearest = current.parent.as_ref().filter(|_| value.may_be_unbound());
                let mut outer = std::iter::successors(nearest, |it| it.parent.as_ref());
                return match outer.find_map(|it| it.get(name)) {
                    Some(outer) => Value::either([value, outer]).bound(),
                    None => value.bound(),
                };
            }
            match &current.parent {
                Some(parent) => current = parent,
                None => break,
            }
        }
        (self.library.builtin)(name).or_else(|| self.star_imported(current, name)).unwrap_or_else(
            || {
                self.misses += 1;
                Value::Unknown
            },
        )
    }
}
