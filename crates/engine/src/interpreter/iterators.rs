//! Iterators, which give their items once.

use std::cell::Cell;
use std::rc::Rc;

use ruff_text_size::TextRange;

use super::collections::Sequence;
use super::{Args, Function, Interpreter, Items, State, Value};
use crate::facts::SequenceKind;
use crate::project::Place;

/// The steps that the body of a generator may spend.
const GENERATOR_FUEL: u32 = 500;

#[derive(Default)]
pub(super) struct Iteration {
    is_used: Cell<bool>,
    /// The outermost expression whose result it was before anything else held it.
    made_at: Cell<Option<Place>>,
    /// Running it where it is made would do something else than running it at collection.
    must_wait: Cell<bool>,
    /// Zero until collection has met it.
    number: Cell<u32>,
}

/// An iterator, as collection meets it.
pub(crate) struct Met {
    /// The same for each meeting with it.
    pub(crate) number: u32,
    pub(crate) is_first_meeting: bool,
    pub(crate) made_at: Option<Place>,
    pub(crate) must_wait: bool,
}

impl Sequence {
    /// Says whether it is an iterator from which items may have been taken before.
    pub(super) fn use_up(&self) -> bool {
        self.iteration.as_ref().is_some_and(|it| it.is_used.replace(true))
    }
}

impl Interpreter<'_> {
    /// An iterator of which nothing else is known.
    pub(crate) fn some_iterator(&self) -> Value {
        self.sequence(SequenceKind::Iterator, Items::counted(None))
    }

    /// `misses` is that count from before the expression was evaluated.
    pub(super) fn note_making(&self, result: &Value, span: TextRange, misses: u32) {
        if let Value::Sequence(sequence) = result
            && let Some(iteration) = &sequence.iteration
            && Rc::strong_count(sequence) == 1
        {
            iteration.made_at.set(Some(self.place(span)));
            iteration.must_wait.set(self.misses != misses);
            // What was taken from it before it was returned is gone for all its readers alike.
            if iteration.is_used.replace(false) {
                sequence.thin_out();
            }
        }
    }

    /// The body runs later, if at all. It is followed for what it may change, and what it reads.
    pub(super) fn start_generator(&mut self, function: &Rc<Function>, args: Args) -> Value {
        self.call_unseen(&args, true);
        if function.module.is_owned && self.importing.last().is_some_and(|it| it.is_owned) {
            let outer = self.state;
            self.state.is_guarded = true;
            self.state.fuel = outer.fuel.min(GENERATOR_FUEL);
            let skips = self.importing.last().map(|it| (it.clone(), it.skips.get()));
            self.perhaps(|this| this.follow_call(function, args));
            skips.into_iter().for_each(|(module, before)| module.skips.set(before));
            self.state = State { fuel: outer.fuel.saturating_sub(GENERATOR_FUEL / 10), ..outer };
        }
        self.some_iterator()
    }

    /// To be asked before its items are read.
    pub(crate) fn meet_iterator(&mut self, value: &Value) -> Option<Met> {
        let Value::Sequence(sequence) = value else { return None };
        let iteration = sequence.iteration.as_ref()?;
        let is_first_meeting = iteration.number.get() == 0;
        if is_first_meeting {
            iteration.number.set(self.next_number());
            iteration.must_wait.set(iteration.must_wait.get() || iteration.is_used.get());
        }
        Some(Met {
            number: iteration.number.get(),
            is_first_meeting,
            made_at: iteration.made_at.get(),
            must_wait: iteration.must_wait.get(),
        })
    }
}
