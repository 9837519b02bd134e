//! Tests that would fail, but may not run.

use super::{Closure, Doubt, Role, Runs, Suite, Test, TestId};

/// The tests whose faults a rule is asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    Running,
    /// Those that are skipped, deselected or expected to fail, or may be.
    Dormant,
}

impl Audience {
    pub(crate) fn includes(self, test: &Test) -> bool {
        match self {
            Self::Running => test.surely_runs(),
            Self::Dormant => test.role != Role::Background && test.obstacle().is_some(),
        }
    }
}

impl Test {
    /// Why it may not run.
    pub(crate) fn obstacle(&self) -> Option<Doubt> {
        match self.runs {
            Runs::Yes => None,
            Runs::No(doubt) | Runs::Perhaps(doubt) => Some(doubt),
        }
    }
}

impl Suite<'_> {
    /// For [`Audience::Running`], every listed test: pytest collects the others too.
    pub(crate) fn tests_for(&self, audience: Audience) -> impl Iterator<Item = (TestId, &Test)> {
        let all = self.tests.iter().enumerate().map(|(index, test)| (TestId::at(index), test));
        all.filter(move |(_, test)| match audience {
            Audience::Running => test.role == Role::Selected,
            Audience::Dormant => audience.includes(test),
        })
    }

    pub(crate) fn closures_for(&self, audience: Audience) -> impl Iterator<Item = &Closure> {
        self.closures.iter().filter(move |closure| !closure.candidates(audience).is_empty())
    }

    pub(crate) fn users<'a>(
        &'a self,
        closure: &'a Closure,
        audience: Audience,
    ) -> impl Iterator<Item = TestId> + use<'a> {
        let tests: &'a [Test] = &self.tests;
        closure
            .candidates(audience)
            .iter()
            .copied()
            .filter(move |it| audience.includes(&tests[it.index()]))
    }
}

impl Closure {
    fn candidates(&self, audience: Audience) -> &[TestId] {
        if audience == Audience::Running { &self.tests } else { &self.dormant_tests }
    }
}
