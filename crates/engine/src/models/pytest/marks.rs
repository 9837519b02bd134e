//! `pytest.mark`

use std::rc::Rc;

use crate::Name;
use crate::facts::SequenceKind;
use crate::interpreter::{Applied, Args, FlawKind, Interpreter, Items, Mark, Rest, Value};
use crate::project::Place;

pub(crate) fn bare_mark(python: &mut Interpreter, mark: Name) -> Value {
    Value::Mark(Rc::new(Mark {
        name: mark,
        args: Args::of([], python.current_module().start()),
        is_lenient: false,
    }))
}

pub(crate) fn call_mark(python: &mut Interpreter, mark: &Rc<Mark>, args: Args) -> Value {
    let Some(only) = args.only() else { return mark.with(args) };
    let applied = |is_certain| Applied { mark: mark.clone(), place: args.place, is_certain };
    let target = python.settle(only.clone());
    match &target {
        Value::Function(function) if function.code.name != "<lambda>" => {
            let applied = applied(python.surely_changes(function.born));
            let marks = &mut function.traits.borrow_mut().marks;
            marks.reserve_exact(1);
            marks.push(applied);
        }
        Value::Class(class) => {
            class.marks.borrow_mut().push(applied(python.surely_changes(class.born)))
        }
        Value::Fixture(..) => python.fail(FlawKind::MarkOnFixture, args.place),
        Value::Either(all)
            if all.iter().any(|it| matches!(it, Value::Function(_) | Value::Fixture(..))) =>
        {
            return python
                .each(all, |python, it| call_mark(python, mark, Args::of([it], args.place)));
        }
        _ => return mark.with(args),
    }
    target
}

pub(crate) fn mark_attribute(python: &mut Interpreter, mark: &Rc<Mark>, member: &str) -> Value {
    let args = &mark.args;
    match member {
        "name" | "markname" => Value::Str(mark.name),
        "mark" => Value::Mark(mark.clone()),
        "args" => {
            let listed = args.positional.iter().map(|arg| arg.value.clone()).collect();
            let rest = if args.has_more_positional { Rest::Unknown } else { Rest::NONE };
            python.sequence(SequenceKind::Tuple, Items { listed, rest })
        }
        "kwargs" => {
            let entries =
                args.keywords.iter().map(|(key, arg)| (Value::Str(*key), arg.value.clone()));
            Value::Dict(python.dict(entries.collect(), args.has_more_keywords))
        }
        "with_args" => Value::Mark(mark.clone()),
        _ => Value::Opaque,
    }
}

/// The marks that a `pytestmark` or `marks=` value holds.
pub(crate) fn marks_in(python: &mut Interpreter, value: Value, place: Place) -> Vec<Applied> {
    let mut marks = Vec::new();
    let mut pending = vec![(value, true, true)];
    while let Some((value, is_certain, may_be_list)) = pending.pop() {
        let unknown =
            || Rc::new(Mark { name: Name::default(), args: Args::of([], place), is_lenient: true });
        match python.force(value) {
            Value::Mark(mark) => {
                let is_bare = mark.args.place.span.is_empty();
                marks.push(Applied {
                    place: if is_bare { place } else { mark.args.place },
                    mark,
                    is_certain,
                });
            }
            Value::Either(all) => {
                pending.extend(all.iter().rev().map(|it| (it.clone(), false, may_be_list)))
            }
            Value::Sequence(sequence) if may_be_list => {
                let items = sequence.items.borrow();
                pending.extend((items.rest != Rest::NONE).then_some((
                    Value::Unknown,
                    false,
                    false,
                )));
                pending.extend(items.listed.iter().rev().map(|it| (it.clone(), is_certain, false)));
            }
            Value::None | Value::Unbound => {}
            _ => marks.push(Applied { mark: unknown(), place, is_certain: false }),
        }
    }
    marks
}
