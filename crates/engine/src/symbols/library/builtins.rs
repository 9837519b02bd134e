//! Python's built-in functions.

use crate::Name;
use crate::facts::SequenceKind;
use crate::suite::Reason;
use crate::symbols::collections::ITEMS_LIMIT;
use crate::symbols::{Args, Binding, Interpreter, Items, Opening, Rest, Truth, Value, all, any};

const NAMES: &str = "Ellipsis Exception BaseException __import__ abs all any bool bytearray bytes \
    callable chr classmethod complex delattr dict dir enumerate eval exec filter float frozenset \
    getattr globals hasattr id int isinstance issubclass iter len list locals map max min next \
    object open print property range repr reversed round set setattr slice sorted staticmethod \
    str sum super tuple type vars zip";

pub(in crate::symbols) fn named(name: Name) -> Option<Value> {
    static ALL: std::sync::LazyLock<rustc_hash::FxHashSet<Name>> =
        std::sync::LazyLock::new(|| NAMES.split(' ').map(crate::names::name).collect());
    let is_exception = || name.ends_with("Error") || name.ends_with("Warning");
    (ALL.contains(&name) || is_exception()).then_some(Value::Known(name))
}

impl Interpreter<'_> {
    pub(super) fn call_builtin(&mut self, function: &str, args: &Args) -> Option<Value> {
        let first = self.settle(args.first());
        let is_bare = args.positional.is_empty() && !args.is_open();
        Some(match function {
            "staticmethod" | "classmethod" => self.rebind(
                first,
                if function == "classmethod" { Binding::Class } else { Binding::Static },
            ),
            "list" | "tuple" | "set" | "frozenset" | "iter" => {
                let items = if is_bare { Items::of(Vec::new()) } else { self.items(first) };
                let kind = match function {
                    "list" => SequenceKind::List,
                    "iter" => SequenceKind::Iterator,
                    "tuple" => SequenceKind::Tuple,
                    _ => SequenceKind::Set,
                };
                self.sequence(kind, items)
            }
            "sorted" | "reversed" => {
                let mut items = self.items(first);
                if function == "reversed" {
                    items.listed.reverse();
                } else if args.keywords.is_empty()
                    && items.listed.iter().all(|it| it.as_path().is_some())
                {
                    items.listed.sort_by(|a, b| a.as_path().cmp(&b.as_path()));
                } else if items.listed.len() > 1 {
                    // The order is unknown, so no item may be taken by its position.
                    items.rest = Rest::Unknown;
                }
                self.sequence(
                    if function == "sorted" { SequenceKind::List } else { SequenceKind::Iterator },
                    items,
                )
            }
            "dict" => {
                let dict = self.dict(Vec::new(), false);
                self.dict_method(&dict, "update", args);
                Value::Dict(dict)
            }
            "range" => self.range(args),
            "enumerate" if args.only().is_some() => {
                let count = first
                    .length()
                    .and_then(|it| i64::try_from(it).ok())
                    .map_or(Value::Opaque, Value::Int);
                let positions = self.range(&Args::of([count], args.place));
                self.zip(&Args::of([positions, first], args.place))
            }
            "zip" => self.zip(args),
            "map" if args.positional.len() == 2 => {
                let items = self.items(args.get(1, ""));
                let mapped = match items.length() {
                    Some(length) if items.is_exact() && self.spend(length as usize) => {
                        let call = |item| self.call(first.clone(), Args::of([item], args.place));
                        Items::of(items.listed.into_iter().map(call).collect())
                    }
                    length => Items::counted(length),
                };
                self.sequence(SequenceKind::Iterator, mapped)
            }
            "any" | "all" => {
                let items = self.items(first);
                let end = (!items.is_exact()).then_some(None);
                let truths = items.listed.iter().map(Value::truth).chain(end);
                Value::from_truth(if function == "any" { any(truths) } else { all(truths) })
            }
            "len" => {
                first.length().and_then(|it| it.try_into().ok()).map_or(Value::Number, Value::Int)
            }
            "str" => Value::from_pattern(first.text()),
            "bool" => Value::from_truth(first.truth()),
            "callable" => Value::from_truth(is_callable(&first)),
            "isinstance" => Value::from_truth(self.is_instance(&first, args.get(1, ""))),
            "hasattr" => Value::from_truth(
                args.get(1, "").as_str().and_then(|it| self.has_attribute(first, it)),
            ),
            "getattr" => self.get_attribute(first, args),
            "setattr" | "delattr" => {
                let value = if function == "setattr" { args.get(2, "") } else { Value::Unbound };
                self.set_attribute(first, &args.get(1, ""), value, args.place);
                Value::None
            }
            "globals" => Value::Namespace(self.frame.module.scope.clone()),
            "locals" | "vars" if is_bare => Value::Namespace(self.frame.scope.clone()),
            "vars" => self.attribute(first, crate::names::name("__dict__")),
            "eval" => Value::Unknown,
            "__import__" => first
                .as_str()
                .filter(|it| !it.contains('.'))
                .map_or(Value::Unknown, |it| self.module_named(it)),
            "dir" => self.directory_of(first)?,
            "open" => self.open_file(first.as_path()?, args.get(1, "mode"))?,
            "exec" => {
                let scope = if let Value::Namespace(given) = args.get(1, "globals") {
                    Some(given)
                } else {
                    (args.positional.len() < 2).then(|| self.frame.scope.clone())
                };
                scope?.open(Opening::any(Reason::ExecutedCode, args.place));
                Value::None
            }
            "type" if args.positional.len() == 3 => self.call_type(args)?,
            "print" | "repr" | "id" | "min" | "max" | "sum" => Value::Opaque,
            _ => return None,
        })
    }

    fn rebind(&mut self, target: Value, binding: Binding) -> Value {
        match target {
            Value::Function(function) => {
                Value::Function(self.derive(&function, |it| it.binding = binding))
            }
            Value::Fixture(fixture, place) => self.rebind_fixture(&fixture, binding, place),
            other => other,
        }
    }

    fn get_attribute(&mut self, owner: Value, args: &Args) -> Value {
        let Some(member) = args.get(1, "").as_str() else { return Value::Unknown };
        let default = args.positional.get(2).map(|arg| arg.value.clone());
        let value = self.attribute(owner.clone(), member);
        match (default, self.has_attribute(owner, member)) {
            (None, _) | (_, Some(true)) => value,
            (Some(default), Some(false)) => default,
            (Some(default), None) => Value::either([value, default]),
        }
    }

    /// `dir(value)`, without the special names.
    fn directory_of(&mut self, value: Value) -> Option<Value> {
        let (own, class) = match &value {
            Value::Module(module) if self.thoroughly(|this| this.read(module)) => {
                (Some(module.scope.clone()), None)
            }
            Value::Instance(instance) => (Some(instance.scope.clone()), Some(&instance.class)),
            other => (None, Some(other.as_class()?)),
        };
        let mut scopes = Vec::from_iter(own);
        if let Some(class) = class {
            let lineage = Some(self.thoroughly(|this| this.lineage(class)))
                .filter(|it| it.unknown_base.is_none())?;
            scopes.extend(lineage.order(class).map(|it| it.scope.clone()));
        }
        scopes.iter().all(|it| it.openings.borrow().is_empty()).then_some(())?;
        let names: std::collections::BTreeSet<_> =
            scopes.iter().flat_map(|it| it.entries()).map(|(name, _)| name).collect();
        Some(self.list(names.into_iter().map(Value::Str).collect()))
    }

    fn call_type(&mut self, args: &Args) -> Option<Value> {
        let bases = self.items(args.get(1, "")).exact().unwrap_or(vec![Value::Unknown]);
        let class = self.make_class(args.first().as_str()?, args.place, bases, None);
        self.namespace_method(&class.scope, "update", &Args::of([args.get(2, "")], args.place));
        Some(Value::Class(class))
    }

    fn range(&mut self, args: &Args) -> Value {
        let numbers: Option<Vec<i64>> = args.values().map(Value::as_int).collect();
        let (start, stop, step) = match numbers.as_deref().filter(|_| !args.is_open()) {
            Some(&[stop]) => (0, stop, 1),
            Some(&[start, stop]) => (start, stop, 1),
            Some(&[start, stop, step]) if step > 0 => (start, stop, step),
            _ => return self.sequence(SequenceKind::List, Items::counted(None)),
        };
        let count = if stop > start { stop.abs_diff(start).div_ceil(step as u64) } else { 0 };
        let items = match count <= (ITEMS_LIMIT / 16) as u64 {
            true => Items::of((start..stop).step_by(step as usize).map(Value::Int).collect()),
            false => Items::counted(Some(count)),
        };
        self.sequence(SequenceKind::List, items)
    }

    fn zip(&mut self, args: &Args) -> Value {
        let columns: Vec<_> =
            args.positional.iter().map(|arg| self.items(arg.value.clone())).collect();
        let lengths: Option<Vec<u64>> = columns.iter().map(Items::length).collect();
        let length = lengths.and_then(|it| it.into_iter().min()).filter(|_| !args.is_open());
        let items = match length {
            Some(length) if columns.iter().all(Items::is_exact) => {
                let row = |at: usize| {
                    self.tuple(columns.iter().map(|it| it.listed[at].clone()).collect())
                };
                Items::of((0..length as usize).map(row).collect())
            }
            _ => Items::counted(length),
        };
        self.sequence(SequenceKind::Iterator, items)
    }

    pub(super) fn is_instance(&mut self, value: &Value, class: Value) -> Truth {
        let class = self.settle(class);
        if let Value::Sequence(_) = class {
            let each = self.items(class).exact()?;
            let each = each.into_iter().map(|it| {
                (!matches!(it, Value::Sequence(_))).then(|| self.is_instance(value, it))?
            });
            return any(each.collect::<Vec<_>>());
        }
        let own_type = match value {
            Value::None => "NoneType",
            Value::Bool(_) => {
                return Some(class.is_known("bool") || class.is_known("int")).filter(|it| *it);
            }
            Value::Int(_) => "int",
            Value::Str(_) | Value::Text(..) => "str",
            Value::Dict(_) => "dict",
            Value::Sequence(it) if it.kind == SequenceKind::Tuple => "tuple",
            Value::Class(_) => "type",
            Value::Function(it) => match it.traits.borrow().binding {
                Binding::Instance => "types.FunctionType",
                Binding::Static => "staticmethod",
                Binding::Class => "classmethod",
            },
            _ => return None,
        };
        const DISJOINT: [&str; 12] = [
            "bool",
            "bytes",
            "classmethod",
            "dict",
            "int",
            "list",
            "property",
            "staticmethod",
            "str",
            "tuple",
            "type",
            "types.FunctionType",
        ];
        match class {
            Value::Known(dotted) if dotted == own_type => Some(true),
            Value::Known(dotted) if DISJOINT.contains(&dotted.as_str()) => Some(false),
            Value::Class(_) if own_type != "type" => Some(false),
            _ => None,
        }
    }
}

fn is_callable(value: &Value) -> Truth {
    match value {
        Value::Function(_)
        | Value::Class(_)
        | Value::Partial(_)
        | Value::Mark(_)
        | Value::Decorator(_) => Some(true),
        Value::None
        | Value::Bool(_)
        | Value::Int(_)
        | Value::Number
        | Value::Str(_)
        | Value::Text(..) => Some(false),
        Value::Sequence(_) | Value::Dict(_) | Value::Path(_) => Some(false),
        _ => None,
    }
}
