//! Classes, their method order, and their instances.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::heap::Mutable;
use super::{Applied, Args, FUEL, Frame, Function, Interpreter, Module, Region, Scope, Value};
use crate::Name;
use crate::facts::{ClassCode, Statement};
use crate::names::name;
use crate::project::Place;

pub(crate) struct Class {
    pub(crate) name: Name,
    pub(crate) place: Place,
    pub(crate) module: Rc<Module>,
    pub(crate) scope: Rc<Scope>,
    pub(crate) born: Region,
    bases: Vec<Value>,
    metaclass: Option<Value>,
    /// From decorators, innermost first.
    pub(crate) marks: RefCell<Vec<Applied>>,
    pub(crate) unknown_decorator: Cell<Option<Place>>,
    /// The `__init_subclass__` of a base has been followed.
    pub(crate) is_initialised: Cell<bool>,
    lineage: RefCell<Option<Rc<Lineage>>>,
}

/// What a class inherits.
#[derive(Clone, Default)]
pub(crate) struct Lineage {
    /// The bases that we can read, in Python's method order.
    pub(crate) bases: Vec<Rc<Class>>,
    /// Bases from the standard library or a modelled package.
    pub(crate) known: Vec<Name>,
    /// A class with a base that we cannot find.
    pub(crate) unknown_base: Option<Place>,
    /// A class whose metaclass may rewrite it.
    pub(crate) metaclass: Option<Place>,
    pub(crate) is_abstract_base: bool,
    /// A base lies in a file that was not worth reading.
    is_partial: bool,
}

impl Lineage {
    pub(crate) fn is_test_case(&self) -> bool {
        self.known.iter().any(|base| base.starts_with("unittest.") && base.ends_with("TestCase"))
    }

    /// The class itself, then its bases.
    pub(crate) fn order<'a>(
        &'a self,
        class: &'a Rc<Class>,
    ) -> impl DoubleEndedIterator<Item = &'a Rc<Class>> {
        std::iter::once(class).chain(&self.bases)
    }

    pub(crate) fn find(&self, class: &Rc<Class>, member: Name) -> Option<Value> {
        self.order(class).find_map(|it| it.scope.get(member))
    }

    /// Whether every attribute comes from a class body that we have read.
    pub(super) fn is_transparent(&self) -> bool {
        !self.is_partial && self.metaclass.is_none() && self.has_plain_bases()
    }

    /// Whether the bases that we do not read add nothing, such as an `__init__`.
    pub(crate) fn has_plain_bases(&self) -> bool {
        let is_plain =
            |base: &Name| matches!(base.as_str(), "object" | "abc.ABC" | "typing.Generic");
        self.unknown_base.is_none() && self.known.iter().all(is_plain)
    }
}

pub(crate) struct Instance {
    pub(crate) class: Rc<Class>,
    pub(crate) scope: Rc<Scope>,
}

impl Mutable for Class {
    fn clear(&self) {
        drop((self.marks.take(), self.lineage.take()));
    }
}

impl Interpreter<'_> {
    pub(super) fn define_class(&mut self, code: &ClassCode) {
        let bases = code.bases.iter().map(|base| self.evaluate(base)).collect();
        let metaclass = code.metaclass.as_ref().map(|it| self.evaluate(it));
        let class = self.make_class(code.name, self.place(code.name_span), bases, metaclass);
        let frame = Frame::new(&self.frame.module, class.scope.clone(), self.frame.closure.clone());
        self.in_frame(frame, |this| this.class_body(&code.statements));
        self.init_subclass(&class);
        let value = self.decorate_all(&code.decorators, Value::Class(class));
        self.bind(code.name, value);
    }

    /// Each method has a budget of its own, as each function of a module does.
    fn class_body(&mut self, statements: &[Statement]) {
        let (available, mut spent) = (self.state.fuel, 0u32);
        for statement in statements {
            self.state.fuel = available;
            self.statement(statement);
            spent = spent.saturating_add(available.saturating_sub(self.state.fuel));
        }
        self.state.fuel = available.saturating_sub(spent.min(FUEL / 2));
    }

    fn init_subclass(&mut self, class: &Rc<Class>) {
        if !class.module.is_owned || class.bases.is_empty() {
            return;
        }
        let hook = self
            .lineage(class)
            .bases
            .iter()
            .find_map(|base| base.scope.get(name("__init_subclass__")));
        if let Some(hook) = hook {
            let args = Args {
                has_more_keywords: true,
                ..Args::of([Value::Class(class.clone())], class.place)
            };
            self.call(hook, args);
            class.is_initialised.set(true);
        }
    }

    pub(crate) fn make_class(
        &mut self,
        name: Name,
        place: Place,
        bases: Vec<Value>,
        metaclass: Option<Value>,
    ) -> Rc<Class> {
        self.heap.add(Class {
            name,
            place,
            module: self.current_module(),
            scope: Scope::new(&self.heap, Some(self.frame.closure.clone()), self.state.region),
            born: self.state.region,
            bases,
            metaclass,
            marks: RefCell::default(),
            unknown_decorator: Cell::new(None),
            is_initialised: Cell::new(false),
            lineage: RefCell::default(),
        })
    }

    pub(crate) fn lineage(&mut self, class: &Rc<Class>) -> Rc<Lineage> {
        let cached = class.lineage.borrow().clone();
        if let Some(lineage) = cached.filter(|it| !it.is_partial || !self.state.is_thorough) {
            return lineage;
        }
        // Lazy imports can make a class its own base, which Python would refuse.
        let circular = Lineage { unknown_base: Some(class.place), ..Lineage::default() };
        class.lineage.replace(Some(Rc::new(circular)));
        let lineage = Rc::new(crate::with_stack_room(|| self.trace(class)));
        class.lineage.replace(Some(lineage.clone()));
        lineage
    }

    fn trace(&mut self, class: &Rc<Class>) -> Lineage {
        let mut lineage = Lineage::default();
        let mut orders: Vec<Vec<Rc<Class>>> = Vec::new();
        for base in &class.bases {
            match self.settle(base.clone()) {
                Value::Class(base) => {
                    let inherited = self.lineage(&base);
                    orders.push(inherited.order(&base).cloned().collect());
                    lineage.known.extend(&inherited.known);
                    lineage.unknown_base = lineage.unknown_base.or(inherited.unknown_base);
                    lineage.metaclass = lineage.metaclass.or(inherited.metaclass);
                    lineage.is_abstract_base |= inherited.is_abstract_base;
                    lineage.is_partial |= inherited.is_partial;
                }
                Value::Known(dotted) => lineage.known.push(dotted),
                Value::Lazy(_) => lineage.is_partial = true,
                _ => lineage.unknown_base = Some(class.place),
            }
        }
        lineage.known.sort_unstable();
        lineage.known.dedup();
        lineage.is_abstract_base |= lineage.known.iter().any(|base| base == "abc.ABC");
        match &class.metaclass {
            Some(metaclass) if metaclass.is_known("abc.ABCMeta") => lineage.is_abstract_base = true,
            Some(_) => lineage.metaclass = Some(class.place),
            None => {}
        }
        lineage.bases = merge(orders).unwrap_or_else(|| {
            lineage.unknown_base = Some(class.place);
            Vec::new()
        });
        lineage
    }

    pub(super) fn instantiate(&mut self, class: &Rc<Class>, args: Args) -> Value {
        let lineage = self.lineage(class);
        if lineage.find(class, name("__new__")).is_some() || lineage.metaclass.is_some() {
            return self.call_unseen(&args, !class.module.is_test_code(self.project));
        }
        let instance = self.blank_instance(class);
        match lineage.find(class, name("__init__")) {
            Some(init @ Value::Function(_)) => {
                self.call(Self::bind_first(init, instance.clone(), args.place), args)
            }
            _ => self.call_unseen(&args, true),
        };
        instance
    }

    pub(super) fn is_context_decorator(&mut self, class: &Rc<Class>) -> bool {
        let lineage = self.lineage(class);
        lineage.find(class, name("__call__")).is_none()
            && lineage.known.iter().any(|base| base.ends_with("ContextDecorator"))
    }

    /// A function as it is called for a test of the class, which may be `None`.
    pub(crate) fn bound_to(&self, function: &Rc<Function>, class: &Value) -> Value {
        let is_method = function
            .original()
            .code
            .parameters
            .first()
            .is_some_and(|it| it.name == "self" || it.name == "cls");
        let callable = Value::Function(function.clone());
        match class.as_class().filter(|_| is_method) {
            Some(class) => Self::bind_first(callable, self.blank_instance(class), class.place),
            None => callable,
        }
    }

    pub(crate) fn blank_instance(&self, class: &Rc<Class>) -> Value {
        Value::Instance(Rc::new(Instance {
            class: class.clone(),
            scope: Scope::new(&self.heap, None, self.state.region),
        }))
    }
}

/// The C3 merge of the bases' own orders; `None` where Python finds no consistent order.
fn merge(mut orders: Vec<Vec<Rc<Class>>>) -> Option<Vec<Rc<Class>>> {
    if orders.len() < 2 {
        return Some(orders.pop().unwrap_or_default());
    }
    orders.push(orders.iter().map(|order| order[0].clone()).collect());
    let mut in_tails = rustc_hash::FxHashMap::<*const Class, usize>::default();
    for class in orders.iter().flat_map(|order| &order[1..]) {
        *in_tails.entry(Rc::as_ptr(class)).or_default() += 1;
    }
    let mut rests: Vec<&[Rc<Class>]> = orders.iter().map(Vec::as_slice).collect();
    let mut merged = Vec::new();
    while !rests.is_empty() {
        let is_free =
            |head: &&Rc<Class>| in_tails.get(&Rc::as_ptr(head)).is_none_or(|count| *count == 0);
        let next = rests.iter().map(|rest| &rest[0]).find(is_free)?.clone();
        for rest in rests.iter_mut().filter(|rest| Rc::ptr_eq(&rest[0], &next)) {
            *rest = &rest[1..];
            if let Some(count) = rest.first().and_then(|head| in_tails.get_mut(&Rc::as_ptr(head))) {
                *count -= 1;
            }
        }
        rests.retain(|rest| !rest.is_empty());
        merged.push(next);
    }
    Some(merged)
}
