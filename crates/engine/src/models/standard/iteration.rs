//! The built-ins and the parts of the standard library that take or give iterables.

use crate::facts::SequenceKind::{self, Iterator};
use crate::interpreter::{Args, ITEMS_LIMIT, Interpreter, Items, Order, Rest, Value, sorted};
use crate::truth::{all, any};

/// Functions of which we know only that they give an iterator.
const OTHER_ITERATORS: [&str; 15] = [
    "csv.DictReader",
    "csv.reader",
    "enumerate",
    "filter",
    "glob.iglob",
    "heapq.merge",
    "iter",
    "map",
    "os.scandir",
    "os.walk",
    "pkgutil.iter_modules",
    "pkgutil.walk_packages",
    "re.finditer",
    "reversed",
    "zip",
];

pub(crate) fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    let first = || args.first();
    let count = if args.is_open() { usize::MAX } else { args.positional.len() };
    Some(match (function, count) {
        ("list" | "tuple" | "set" | "frozenset", _) | ("iter", 1) => {
            let (items, order) = match count {
                0 => (Items::of(Vec::new()), Order::Listed),
                _ => python.iterate(first()),
            };
            let kind = match function {
                "list" => SequenceKind::List,
                "iter" => Iterator,
                "tuple" => SequenceKind::Tuple,
                "set" => SequenceKind::Set,
                _ => SequenceKind::FrozenSet,
            };
            python.ordered(kind, items, order)
        }
        ("sorted", _) => {
            let (items, order) = sorted(python.items(first()), args);
            python.ordered(SequenceKind::List, items, order)
        }
        ("reversed", 1) => {
            let (mut items, order) = python.iterate(first());
            items.listed.reverse();
            python.ordered(Iterator, items, order)
        }
        ("dict.fromkeys", 1 | 2) => {
            let (mut keys, order) = python.iterate(first());
            for key in &mut keys.listed {
                let pair = python.tuple(vec![key.clone().bound(), args.get(1, "")]);
                *key = Value::either([pair].into_iter().chain(absence(key)));
            }
            python.dict_of_pairs(keys, order)
        }
        ("range", _) => {
            let numbers: Option<Vec<i64>> = args.values().map(Value::as_int).collect();
            let numbers = numbers.filter(|_| !args.is_open()).unwrap_or_default();
            python.sequence(SequenceKind::View, range(&numbers))
        }
        ("enumerate", 1 | 2) => {
            let column = python.iterate(first());
            let start = args.find(1, "start").map_or(Some(0), |it| it.value.as_int());
            let positions = match start.zip(column.0.length()) {
                Some((start, length)) => start
                    .checked_add_unsigned(length)
                    .map_or(Items::counted(Some(length)), |stop| range(&[start, stop])),
                None => Items::counted(column.0.length()),
            };
            zip(python, vec![(positions, Order::Listed), column])
        }
        ("zip", 1..usize::MAX) => {
            let columns =
                args.positional.iter().map(|it| python.iterate(it.value.clone())).collect();
            zip(python, columns)
        }
        ("map", 2) => {
            let (items, order) = python.iterate(args.get(1, ""));
            let mapped = match items.length() {
                Some(length) if items.is_exact() && python.spend(length as usize) => {
                    let call = |item| python.call(first(), Args::of([item], args.place));
                    Items::of(items.listed.into_iter().map(call).collect())
                }
                length => Items::counted(length),
            };
            python.ordered(Iterator, mapped, order)
        }
        ("filter", 2) => {
            let (items, order) = python.iterate(args.get(1, ""));
            python.ordered(Iterator, items.optional(), order)
        }
        ("any" | "all", _) => {
            let items = python.items(first());
            let end = (!items.is_exact()).then_some(None);
            let truths = items.listed.iter().map(Value::truth).chain(end);
            Value::from_truth(if function == "any" { any(truths) } else { all(truths) })
        }
        ("functools.reduce", 3) => reduce(python, args)?,
        ("itertools.chain", ..usize::MAX) => chain(python, args.values().cloned().collect()),
        ("itertools.chain.from_iterable", 1) if let Some(parts) = python.in_order(first()) => {
            chain(python, parts)
        }
        ("itertools.product", ..usize::MAX) if args.keywords.is_empty() => product(python, args),
        ("itertools.tee", _) => return None,
        _ => return some_iterator(python, function, args),
    })
}

pub(crate) fn some_iterator(
    python: &mut Interpreter,
    function: &str,
    args: &Args,
) -> Option<Value> {
    (function.starts_with("itertools.") || OTHER_ITERATORS.contains(&function)).then(|| {
        // It changes none of what it reads, but for using an iterator up.
        args.values().for_each(|it| _ = python.items(it.clone()));
        python.some_iterator()
    })
}

fn absence(item: &Value) -> Option<Value> {
    item.may_be_unbound().then_some(Value::Unbound)
}

fn range(numbers: &[i64]) -> Items {
    let (start, stop, step) = match *numbers {
        [stop] => (0, stop, 1),
        [start, stop] => (start, stop, 1),
        [start, stop, step] if step != 0 => (start, stop, step),
        _ => return Items::counted(None),
    };
    let is_empty = if step > 0 { stop <= start } else { stop >= start };
    let count = if is_empty { 0 } else { stop.abs_diff(start).div_ceil(step.unsigned_abs()) };
    if count > (ITEMS_LIMIT / 16) as u64 {
        return Items::counted(Some(count));
    }
    let numbers = std::iter::successors(Some(start), |it| it.checked_add(step));
    Items::of(numbers.take(count as usize).map(Value::Int).collect())
}

fn zip(python: &mut Interpreter, columns: Vec<(Items, Order)>) -> Value {
    let lengths: Option<Vec<u64>> = columns.iter().map(|(it, _)| it.length()).collect();
    let length = lengths.and_then(|it| it.into_iter().min());
    let order = columns.iter().map(|(_, order)| *order).max().unwrap_or_default();
    let Some(length) = length.filter(|_| columns.iter().all(|(it, _)| it.is_exact())) else {
        return python.sequence(Iterator, Items::counted(length));
    };
    // The first column in no known order can stay whole, if the others give up their places.
    let whole = columns
        .iter()
        .position(|(it, own)| *own == order && it.listed.len() as u64 == length)
        .filter(|_| order != Order::Listed);
    let row = |at: usize| {
        let cell = |(index, (items, _)): (usize, &(Items, Order))| match order {
            Order::Listed => items.listed[at].clone(),
            _ if whole == Some(index) => items.listed[at].clone(),
            _ => Value::either(items.listed.iter().cloned()),
        };
        python.tuple(columns.iter().enumerate().map(cell).collect())
    };
    python.ordered(Iterator, Items::of((0..length as usize).map(row).collect()), order)
}

fn reduce(python: &mut Interpreter, args: &Args) -> Option<Value> {
    let (items, order) = python.iterate(args.get(1, ""));
    (items.rest == Rest::NONE && order == Order::Listed).then_some(())?;
    Some(items.listed.into_iter().fold(args.get(2, ""), |so_far, item| {
        let step = |python: &mut Interpreter| {
            python.call(args.first(), Args::of([so_far.clone(), item.clone().bound()], args.place))
        };
        if item.may_be_unbound() {
            Value::either([python.perhaps(step), so_far])
        } else {
            step(python)
        }
    }))
}

fn chain(python: &mut Interpreter, parts: Vec<Value>) -> Value {
    let (mut items, mut order) = (Items::of(Vec::new()), Order::Listed);
    for part in parts {
        let (more, own) = python.iterate(part);
        items.extend(more);
        order = order.max(own);
    }
    python.ordered(Iterator, items, order)
}

fn product(python: &mut Interpreter, args: &Args) -> Value {
    const LISTED_LIMIT: u64 = 256;
    let (factors, orders): (Vec<_>, Vec<_>) =
        args.values().map(|factor| python.iterate(factor.clone())).unzip();
    let count = factors.iter().try_fold(1u64, |count, factor| count.checked_mul(factor.length()?));
    let mut items = Items::counted(count);
    if count.is_some_and(|it| (1..=LISTED_LIMIT).contains(&it))
        && factors.iter().all(Items::is_exact)
    {
        let rows = factors.iter().fold(vec![Vec::new()], |rows, factor| {
            let longer = |row: &Vec<Value>| {
                let each = factor.listed.iter();
                each.map(|it| [&row[..], std::slice::from_ref(it)].concat()).collect::<Vec<_>>()
            };
            rows.iter().flat_map(longer).collect()
        });
        items = Items::of(rows.into_iter().map(|row| python.tuple(row)).collect());
    }
    python.ordered(Iterator, items, orders.into_iter().max().unwrap_or_default())
}
