//! Whether what we know of a value is true of the object that `describe.py` describes.

use serde_json::Value as Json;

use crate::facts::SequenceKind;
use crate::interpreter::{Interpreter, Items, Order, Rest, Value};

/// A missing variable or attribute is `null`.
pub(super) fn admits(python: &Interpreter, value: &Value, object: &Json) -> bool {
    let (kind, content) = (object[0].as_str().unwrap_or_default(), &object[1]);
    let is = |wanted: &str, expected: Json| kind == wanted && *content == expected;
    match value {
        Value::Either(all) => all.iter().any(|it| admits(python, it, object)),
        Value::Unbound => object.is_null(),
        _ if object.is_null() => false,
        Value::OfTruth(truth) => object[2] == *truth,
        _ if value.is_vague() => true,
        Value::None => is("constant", Json::Null),
        Value::Bool(truth) => is("constant", (*truth).into()),
        Value::Int(number) => is("constant", (*number).into()),
        Value::Number | Value::Numeral(_) => kind == "number" || content.is_number(),
        Value::Str(_) | Value::Text(..) => {
            kind == "constant" && content.as_str().is_some_and(|it| value.text().matches(it.into()))
        }
        Value::Path(path) => is("path", path.to_str().into()),
        Value::Sequence(sequence) => {
            let own = match sequence.kind {
                SequenceKind::List => "list",
                SequenceKind::Tuple => "tuple",
                SequenceKind::Set => "set",
                SequenceKind::FrozenSet => "frozenset",
                SequenceKind::View => "view",
                SequenceKind::Iterator => return kind == "iterator",
            };
            let items = sequence.items.borrow();
            kind == own && holds(python, &items, sequence.order(), content)
        }
        Value::Dict(dict) => {
            let pairs = dict.each(|key, value| python.tuple(vec![key.clone(), value]));
            kind == "dict" && holds(python, &pairs, dict.order(), content)
        }
        Value::Class(class) => is("class", class.name.as_str().into()),
        Value::Instance(instance) => {
            let fields = instance.scope.entries();
            kind == "instance"
                && content[0] == instance.class.name.as_str()
                && fields.iter().all(|(name, it)| admits(python, it, &content[1][name.as_str()]))
        }
        Value::Function(_) | Value::Partial(_) => kind == "callable",
        _ => false,
    }
}

fn holds(python: &Interpreter, items: &Items, order: Order, real: &Json) -> bool {
    let real = real.as_array().unwrap();
    let fits = |ours: usize, theirs: usize| admits(python, &items.listed[ours], &real[theirs]);
    let sure: Vec<_> =
        (0..items.listed.len()).filter(|it| !items.listed[*it].may_be_unbound()).collect();
    if items.length().is_some_and(|length| length != real.len() as u64) {
        return false;
    }
    match items.rest {
        Rest::NONE if order == Order::Listed => {
            // For each number of real items, whether ours so far can be exactly those.
            let mut reaches: Vec<_> = (0..=real.len()).map(|count| count == 0).collect();
            for (ours, item) in items.listed.iter().enumerate() {
                for count in (0..=real.len()).rev() {
                    reaches[count] = (reaches[count] && item.may_be_unbound())
                        || (count > 0 && reaches[count - 1] && fits(ours, count - 1));
                }
            }
            reaches[real.len()]
        }
        rest => {
            pairs_off(sure.len(), real.len(), &|ours, theirs| fits(sure[ours], theirs))
                && (rest != Rest::NONE
                    || pairs_off(real.len(), items.listed.len(), &|theirs, ours| {
                        fits(ours, theirs)
                    }))
        }
    }
}

type Fits<'a> = &'a dyn Fn(usize, usize) -> bool;

/// Whether each of `seekers` can have one of `offers` to itself.
fn pairs_off(seekers: usize, offers: usize, fits: Fits) -> bool {
    fn place(seeker: usize, holders: &mut [Option<usize>], tried: &mut [bool], fits: Fits) -> bool {
        (0..holders.len()).any(|offer| {
            if tried[offer] || !fits(seeker, offer) {
                return false;
            }
            tried[offer] = true;
            let is_free = holders[offer].is_none_or(|other| place(other, holders, tried, fits));
            is_free.then(|| holders[offer] = Some(seeker)).is_some()
        })
    }
    let mut holders = vec![None; offers];
    (0..seekers).all(|seeker| place(seeker, &mut holders, &mut vec![false; offers], fits))
}
