//! `random`, `secrets`, `uuid` and the clock, whose values differ from one process to the next.

use crate::facts::SequenceKind;
use crate::interpreter::{Args, Chance, Interpreter, Items, Order, Value, Volatile};

/// Whether `random.seed` has been called with something.
#[derive(Default)]
struct Seeded(bool);

pub(crate) fn call(python: &mut Interpreter, dotted: &str, args: &Args) -> Option<Value> {
    let (module, function) = dotted.rsplit_once('.')?;
    let (chance, is_scalar, is_unique) = match (module, function) {
        ("uuid", "uuid1" | "uuid4" | "uuid6" | "uuid7") => (Chance::Uuid, false, true),
        ("secrets", "token_hex" | "token_urlsafe" | "token_bytes") | ("os", "urandom") => {
            let size = args.get(0, "nbytes");
            let is_long = matches!(size, Value::None | Value::Int(8..));
            (Chance::Random, true, is_long)
        }
        ("time", _) if is_clock(function) => (Chance::Clock, true, false),
        ("datetime.datetime", "now" | "utcnow" | "today") => (Chance::Clock, false, false),
        ("random", _) => return random(python, function, args),
        _ => return None,
    };
    Some(Volatile { is_scalar, is_unique, ..python.volatile(chance, args.place) }.value())
}

fn is_clock(function: &str) -> bool {
    matches!(function.trim_end_matches("_ns"), "time" | "monotonic" | "perf_counter")
}

fn random(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    if function == "seed" {
        python.memory::<Seeded>().0 |= !matches!(args.get(0, "a"), Value::None);
    }
    let reseeds = python.project.environment.version_of("pytest-randomly").is_some();
    let is_steady = reseeds || python.memory::<Seeded>().0;
    if function == "shuffle" {
        let Value::Sequence(list) = python.settle(args.first()) else { return None };
        list.disorder(if is_steady { Order::Unknown } else { Order::Shuffled });
        return Some(Value::None);
    }
    (!is_steady).then_some(())?;
    let drawn = python.volatile(Chance::Random, args.place);
    Some(match function {
        "random" | "uniform" | "gauss" | "randint" | "randrange" | "getrandbits" | "randbytes" => {
            drawn.value()
        }
        "choice" if has_several_scalars(python, args.first()) => drawn.value(),
        "choices" | "sample" if has_several_scalars(python, args.first()) => {
            let count = args.get(if function == "sample" { 1 } else { Args::KEYWORD }, "k");
            let count = usize::try_from(count.as_int()?).ok().filter(|it| *it <= 256)?;
            python.sequence(SequenceKind::List, Items::of(vec![drawn.value(); count]))
        }
        _ => return None,
    })
}

fn has_several_scalars(python: &mut Interpreter, population: Value) -> bool {
    match python.settle(population) {
        Value::Known(constant) => constant.starts_with("string."),
        Value::Sequence(range) if range.kind == SequenceKind::View => range.length() > Some(1),
        other => python.items(other).exact().is_some_and(|all| {
            all.iter().all(Value::is_constant) && all.iter().any(|it| !it.is(&all[0]))
        }),
    }
}

/// A built-in function of a value that varies.
pub(crate) fn convert(function: &str, volatile: Volatile) -> Option<Value> {
    Some(match function {
        "str" | "repr" | "hex" => volatile.whole(),
        "int" | "float" | "round" | "abs" => volatile.part(),
        _ => return None,
    })
}
