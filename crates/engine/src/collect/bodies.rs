//! What the names in the body of a test or fixture refer to.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::NamePattern;
use crate::facts::{Gap, LookupKind, Owner, Reach, Use};
use crate::interpreter::{Class, Function, Interpreter, Value};
use crate::project::Place;
use crate::suite::{Misuse, RunTimeRequest, Wanted};

/// How many helper functions deep a call of a fixture is looked for.
const HELPER_DEPTH: usize = 8;

#[derive(Default)]
pub(super) struct Bodies {
    /// The tests and fixtures, whose lookups are accounted for in closures.
    accounted: FxHashSet<Place>,
    helpers: FxHashMap<(Place, Option<Place>), Rc<[Misuse]>>,
}

impl Bodies {
    pub(super) fn accounts_for(&self, function: Place) -> bool {
        self.accounted.contains(&function)
    }

    pub(super) fn run_time_requests(
        &mut self,
        python: &mut Interpreter,
        function: &Rc<Function>,
    ) -> Vec<RunTimeRequest> {
        let original = function.original();
        let mut requests = Vec::new();
        for lookup in original.code.body.lookups.iter().filter(|it| it.kind != LookupKind::Supply) {
            self.accounted.insert(original.place());
            let (prefix, suffix) = (lookup.name.prefix, lookup.name.suffix);
            let between = |middle| {
                Wanted::Names(
                    NamePattern::Exact(prefix).then(middle).then(NamePattern::Exact(suffix)),
                )
            };
            let wanted = match lookup.name.gap {
                Gap::None => Wanted::Names(NamePattern::Exact(prefix)),
                Gap::RequestParam => Wanted::Values { parameter: None, prefix, suffix },
                Gap::Variable(it)
                    if original.code.parameters.iter().any(|parameter| parameter.name == it) =>
                {
                    Wanted::Values { parameter: Some(it), prefix, suffix }
                }
                Gap::Variable(it) => {
                    let value = python.look_up_from(&original.closure, it);
                    match python.force(value) {
                        Value::Fixture(fixture, _) => {
                            between(NamePattern::Exact(fixture.name.as_str().unwrap_or(it)))
                        }
                        other => between(other.text()),
                    }
                }
                Gap::Unknown => between(NamePattern::any()),
            };
            let reach =
                if lookup.kind == LookupKind::Request { lookup.reach } else { Reach::Guarded };
            requests.push(RunTimeRequest {
                wanted,
                place: original.module.source.at(lookup.span),
                reach,
            });
        }
        requests
    }

    /// The fixture functions that a body calls or reads, itself or through helpers.
    pub(super) fn misuses(
        &mut self,
        python: &mut Interpreter,
        function: &Rc<Function>,
        class: Option<&Rc<Class>>,
    ) -> Vec<Misuse> {
        self.misuses_at(python, &function.original(), class, 0)
    }

    fn misuses_at(
        &mut self,
        python: &mut Interpreter,
        function: &Function,
        class: Option<&Rc<Class>>,
        depth: usize,
    ) -> Vec<Misuse> {
        let mut found = Vec::new();
        for used in function
            .code
            .body
            .uses
            .iter()
            .filter(|it| function.module.is_owned && it.reach != Reach::Guarded)
        {
            match referent(python, function, used, class) {
                Some(Value::Fixture(fixture, _)) => found.push(Misuse {
                    name: used.name,
                    place: function.module.source.at(used.span),
                    definition: fixture.place,
                    is_call: used.is_call,
                    reach: used.reach,
                }),
                Some(Value::Function(helper)) if used.is_call && depth < HELPER_DEPTH => {
                    let class =
                        class.filter(|_| matches!(used.owner, Owner::Instance | Owner::Super));
                    let inner = self.helper_misuses(python, &helper, class, depth);
                    found.extend(
                        inner.iter().map(|it| Misuse { reach: it.reach.max(used.reach), ..*it }),
                    );
                }
                _ => {}
            }
        }
        found.sort_by_key(|it| (it.place.file, it.place.span.start(), it.reach));
        found.dedup_by_key(|it| it.place);
        found
    }

    fn helper_misuses(
        &mut self,
        python: &mut Interpreter,
        helper: &Rc<Function>,
        class: Option<&Rc<Class>>,
        depth: usize,
    ) -> Rc<[Misuse]> {
        let key = (helper.place(), class.map(|it| it.place));
        if let Some(known) = self.helpers.get(&key) {
            return known.clone();
        }
        self.helpers.insert(key, Rc::default());
        let mut found = self.misuses_at(python, helper, class, depth + 1);
        if helper.code.is_async || helper.code.body.is_generator {
            found.iter_mut().for_each(|it| it.reach = Reach::Sometimes);
        }
        self.helpers.entry(key).insert_entry(found.into()).get().clone()
    }
}

fn referent(
    python: &mut Interpreter,
    function: &Function,
    used: &Use,
    class: Option<&Rc<Class>>,
) -> Option<Value> {
    let value = match used.owner {
        Owner::Scope => python.look_up_from(&function.closure, used.name),
        Owner::Variable(variable) => {
            let owner = python.look_up_from(&function.closure, variable);
            let owner = Some(python.settle(owner))
                .filter(|it| matches!(it, Value::Module(_) | Value::Class(_)))?;
            python.attribute(owner, used.name)
        }
        Owner::Instance => {
            let lineage = python.lineage(class?);
            let value = lineage.find(class?, used.name)?;
            // `self.client = client` hides the fixture method of that name.
            let stores = [" =", ":"].map(|after| format!(".{}{after}", used.name));
            let is_hidden =
                |it: &Rc<Class>| stores.iter().any(|store| it.module.source.mentions(store));
            (!matches!(value, Value::Fixture(..)) || !lineage.order(class?).any(is_hidden))
                .then_some(value)?
        }
        Owner::Super => {
            let lineage = python.lineage(class?);
            let defines = |it: &Rc<Class>| match it.scope.get(function.code.name) {
                Some(Value::Fixture(fixture, _)) => fixture.place == function.place(),
                other => other
                    .as_ref()
                    .and_then(Value::as_function)
                    .is_some_and(|it| it.original().place() == function.place()),
            };
            lineage
                .order(class?)
                .skip_while(|it| !defines(it))
                .skip(1)
                .find_map(|it| it.scope.get(used.name))?
        }
    };
    Some(python.settle(value))
}
