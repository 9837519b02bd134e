//! Frees the objects of a run, which refer to each other in cycles.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

/// An object that can be made to refer to a younger one. Every cycle passes through such an object.
pub(super) trait Mutable {
    /// Lets go of what it was given after it was made.
    fn clear(&self);
}

#[derive(Default)]
pub(super) struct Heap(RefCell<Vec<Weak<dyn Mutable>>>);

impl Heap {
    pub(super) fn add<T: Mutable + 'static>(&self, object: T) -> Rc<T> {
        let (object, mut all) = (Rc::new(object), self.0.borrow_mut());
        // Most objects die young, and even a weak reference keeps their memory.
        if all.len() == all.capacity() {
            all.retain(|it| it.strong_count() > 0);
            let alive = all.len();
            all.reserve(alive);
        }
        all.push(Rc::<T>::downgrade(&object));
        object
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // All are held while they are cleared, and go youngest first, so that no drop recurses far.
        let alive: Vec<_> = self.0.take().iter().filter_map(Weak::upgrade).collect();
        alive.iter().for_each(|it| it.clear());
        alive.into_iter().rev().for_each(drop);
    }
}
