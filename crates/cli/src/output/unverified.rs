//! `check -v`: the unverified tests, by cause.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use fixturecheck_engine::plural;
use fixturecheck_engine::suite::Suite;

use super::{Location, printable};

/// A file and line.
type Line = (String, usize);

/// For each reason, the places where it arises, and the tests behind each.
#[derive(Default)]
pub(crate) struct Unverified(BTreeMap<String, BTreeMap<Line, Vec<String>>>);

impl Unverified {
    pub(crate) fn of(suite: &Suite) -> Self {
        let mut all = Self::default();
        for (_, test) in suite.tests() {
            let Some(mut doubt) = suite.doubts(test).next() else { continue };
            let about = doubt.name.take().map(|it| format!(" (`{it}`)")).unwrap_or_default();
            let Location { short_path, line, .. } = Location::of(suite, doubt.place);
            let tests = all.0.entry(doubt.to_string()).or_default().entry((short_path, line));
            tests.or_default().push(suite.test_id(test) + &about);
        }
        all
    }

    pub(crate) fn add(&mut self, other: Self) {
        for (reason, places) in other.0 {
            let known = self.0.entry(reason).or_default();
            places.into_iter().for_each(|(at, tests)| known.entry(at).or_default().extend(tests));
        }
    }

    /// What holds back the most tests comes first.
    pub(super) fn write(&self, err: &mut dyn Write) -> io::Result<()> {
        let count = |places: &BTreeMap<Line, Vec<String>>| places.values().map(Vec::len).sum();
        let mut reasons: Vec<_> = self.0.iter().collect();
        reasons.sort_by_key(|(_, places)| Reverse::<usize>(count(places)));
        for (reason, places) in reasons {
            writeln!(err, "unverified: {reason} ({})", plural(count(places), "test"))?;
            let mut places: Vec<_> = places.iter().collect();
            places.sort_by_key(|(_, tests)| Reverse(tests.len()));
            for ((path, line), tests) in places {
                writeln!(err, "  at {}:{line}", printable(path))?;
                tests.iter().try_for_each(|it| writeln!(err, "    {}", printable(it)))?;
            }
        }
        Ok(())
    }
}
