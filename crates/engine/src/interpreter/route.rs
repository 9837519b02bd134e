//! Following code along one path at a time, where merging the paths loses too much.

use super::Interpreter;

/// More paths than this are not tried.
const PATH_LIMIT: usize = 32;

struct Fork {
    taken: usize,
    ways: usize,
}

/// The way to take at each undecided condition.
#[derive(Default)]
pub(super) struct Route {
    forks: Vec<Fork>,
    passed: usize,
}

impl Route {
    pub(super) fn choose(&mut self, ways: usize) -> usize {
        if self.passed == self.forks.len() {
            self.forks.push(Fork { taken: 0, ways });
        }
        self.passed += 1;
        self.forks[self.passed - 1].taken.min(ways - 1)
    }

    /// Turns to the next path, if one is left.
    fn advance(&mut self) -> bool {
        self.passed = 0;
        while let Some(Fork { taken, ways }) = self.forks.pop() {
            if taken + 1 < ways {
                self.forks.push(Fork { taken: taken + 1, ways });
                return true;
            }
        }
        false
    }
}

impl Interpreter<'_> {
    /// Whether `holds` is true on each path through the code that it runs.
    pub(crate) fn on_every_path(&mut self, mut holds: impl FnMut(&mut Self) -> bool) -> bool {
        self.route = Route::default();
        for _ in 0..PATH_LIMIT {
            let outer = (self.state, self.probe_skips);
            self.state.follows_route = true;
            let is_true = holds(self);
            (self.state, self.probe_skips) = outer;
            if !is_true || !self.route.advance() {
                return is_true;
            }
        }
        false
    }
}
