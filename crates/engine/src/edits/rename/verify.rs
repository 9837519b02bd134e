//! The last safeguard: the suite is modelled again with the new texts, and must be the same.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Job, Refusal, Unfollowed};
use crate::Name;
use crate::edits::Draft;
use crate::edits::occurrences::{Asker, Key};
use crate::project::Project;
use crate::suite::{Depth, ExposureId, Suite, Test};

/// A name, and the `path:line` of its definition. A rename moves no line.
type Named = (Name, String);

pub(super) fn same_suite(
    job: &Job,
    mut project: Project,
    draft: &Draft,
    unfollowed: &[Unfollowed],
) -> Result<(), Refusal> {
    draft.show_to(&project);
    if job.web.family(Key::Asker(Asker::Config)) == Some(job.family) {
        let used = project.collection.usefixtures.iter_mut().filter(|it| job.old == **it);
        used.for_each(|it| *it = job.new.to_string());
    }
    let renamed = Suite::load(&project, Depth::CheckedPaths)?;
    let is_ours =
        |id: ExposureId| job.suite[id].name == job.old && job.web.family_of(id) == Some(job.family);
    let expected =
        View::of(job, job.suite, |id| if is_ours(id) { job.new } else { job.suite[id].name });
    let found = View::of(job, &renamed, |id| renamed[id].name);

    let [wanted, got] = [&expected, &found].map(View::exposures);
    if let Some((node, (name, place))) = wanted.difference(&got).next() {
        let reason = format!("{node} would not get the fixture at {place} under the name `{name}`");
        return Err(job.refuse(&reason));
    }
    if let Some((node, (name, place))) = got.difference(&wanted).next() {
        return Err(
            job.refuse(&format!("{node} would also get the fixture at {place}, as `{name}`"))
        );
    }
    if job.suite.tests.len() != renamed.tests.len() {
        return Err(job.refuse("pytest would collect other tests"));
    }
    for (before, after) in job.suite.tests.iter().zip(&renamed.tests) {
        // The user is told of the requests that keep the old name, and has to mend those.
        let is_excused = !unfollowed.is_empty() && still_asks(&renamed, after, job.old);
        if expected.closure(before) != found.closure(after) && !is_excused {
            let test = job.suite.test_id(before);
            return Err(job.refuse(&format!("{test} would get other fixtures than it does now")));
        }
    }
    Ok(())
}

fn still_asks(suite: &Suite, test: &Test, name: Name) -> bool {
    suite.unanswered(test).any(|(it, ..)| it == name)
        || test.requests.iter().any(|it| it.name == name)
        || test.parameters.iter().any(|it| it.supplies(name))
}

/// The fixtures of the old and the new name.
struct View<'a> {
    suite: &'a Suite<'a>,
    named: FxHashMap<ExposureId, Named>,
}

impl<'a> View<'a> {
    fn of(job: &Job, suite: &'a Suite<'a>, name: impl Fn(ExposureId) -> Name) -> Self {
        let ids = suite.all_exposures().filter(|(_, it)| it.name == job.old || it.name == job.new);
        let named = ids.map(|(id, _)| (id, (name(id), suite.locate(suite.definition(id).place))));
        Self { suite, named: named.collect() }
    }

    fn exposures(&self) -> BTreeSet<(String, Named)> {
        let node = |id: &ExposureId| self.suite.node_id(self.suite[*id].node);
        self.named.iter().map(|(id, named)| (node(id), named.clone())).collect()
    }

    /// With how many fixtures it has in all, and how many requests fail.
    fn closure(&self, test: &Test) -> (BTreeSet<&Named>, usize, usize) {
        let links = &self.suite[test.closure].links;
        let named = links.iter().filter_map(|it| self.named.get(&it.exposure));
        (named.collect(), links.len(), self.suite.unanswered(test).count())
    }
}
