//! `pytest.mark`

use std::rc::Rc;

use crate::Name;
use crate::facts::SequenceKind;
use crate::names::name;
use crate::project::Place;
use crate::symbols::{Args, FlawKind, Interpreter, Items, Rest, Value};

pub(crate) struct Mark {
    /// Empty for a value that may be any mark.
    pub(crate) name: Name,
    pub(crate) args: Args,
    /// Made by a helper that has rules of its own, so pytest's checks do not apply.
    pub(crate) is_lenient: bool,
}

#[derive(Clone)]
pub(crate) struct Applied {
    pub(crate) mark: Rc<Mark>,
    pub(crate) place: Place,
    pub(crate) is_certain: bool,
}

impl Mark {
    pub(crate) fn value(mark: &str, args: Args) -> Value {
        Value::Mark(Rc::new(Self { name: name(mark), args, is_lenient: false }))
    }

    /// A `parametrize` that is not held to pytest's rules.
    pub(crate) fn lenient(args: Args) -> Value {
        Value::Mark(Rc::new(Self { name: name("parametrize"), args, is_lenient: true }))
    }

    pub(crate) fn is_unknown(&self) -> bool {
        self.name.is_empty()
    }

    pub(in crate::symbols) fn with(&self, args: Args) -> Value {
        let is_bare = self.args.positional.is_empty()
            && self.args.keywords.is_empty()
            && !self.args.is_open();
        Value::Mark(Rc::new(Self {
            args: if is_bare { args } else { self.args.then(args) },
            ..*self
        }))
    }
}

impl Interpreter<'_> {
    pub(in crate::symbols) fn bare_mark(&mut self, mark: Name) -> Value {
        Value::Mark(Rc::new(Mark {
            name: mark,
            args: Args::of([], self.frame.module.start()),
            is_lenient: false,
        }))
    }

    pub(in crate::symbols) fn call_mark(&mut self, mark: &Rc<Mark>, args: Args) -> Value {
        let Some(only) = args.only() else { return mark.with(args) };
        let applied = |is_certain| Applied { mark: mark.clone(), place: args.place, is_certain };
        let target = self.settle(only.clone());
        match &target {
            Value::Function(function) if function.code.name != "<lambda>" => {
                let applied = applied(self.surely_changes(function.born));
                let marks = &mut function.traits.borrow_mut().marks;
                marks.reserve_exact(1);
                marks.push(applied);
            }
            Value::Class(class) => {
                class.marks.borrow_mut().push(applied(self.surely_changes(class.born)))
            }
            Value::Fixture(..) => self.fail(FlawKind::MarkOnFixture, args.place),
            Value::Either(all)
                if all.iter().any(|it| matches!(it, Value::Function(_) | Value::Fixture(..))) =>
            {
                return self.each(all, |this, it| this.call_mark(mark, Args::of([it], args.place)));
            }
            _ => return mark.with(args),
        }
        target
    }

    pub(in crate::symbols) fn mark_attribute(&mut self, mark: &Rc<Mark>, member: &str) -> Value {
        let args = &mark.args;
        match member {
            "name" | "markname" => Value::Str(mark.name),
            "mark" => Value::Mark(mark.clone()),
            "args" => {
                let listed = args.positional.iter().map(|arg| arg.value.clone()).collect();
                let rest = if args.has_more_positional { Rest::Unknown } else { Rest::NONE };
                self.sequence(SequenceKind::Tuple, Items { listed, rest })
            }
            "kwargs" => {
                let entries =
                    args.keywords.iter().map(|(key, arg)| (Value::Str(*key), arg.value.clone()));
                Value::Dict(self.dict(entries.collect(), args.has_more_keywords))
            }
            "with_args" => Value::Mark(mark.clone()),
            _ => Value::Opaque,
        }
    }

    /// The marks that a `pytestmark` or `marks=` value holds.
    pub(crate) fn marks_in(&mut self, value: Value, place: Place) -> Vec<Applied> {
        let mut marks = Vec::new();
        let mut pending = vec![(value, true, true)];
        while let Some((value, is_certain, may_be_list)) = pending.pop() {
            let unknown = || {
                Rc::new(Mark { name: Name::default(), args: Args::of([], place), is_lenient: true })
            };
            match self.force(value) {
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
                    pending.extend(
                        items.listed.iter().rev().map(|it| (it.clone(), is_certain, false)),
                    );
                }
                Value::None | Value::Unbound => {}
                _ => marks.push(Applied { mark: unknown(), place, is_certain: false }),
            }
        }
        marks
    }
}
