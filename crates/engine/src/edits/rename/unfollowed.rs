//! The places that may mean the fixture, and that a rename cannot change.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Job, Unfollowed};
use crate::edits::files::{is_editable, places_of};
use crate::edits::occurrences::{Asker, Change, listed_in, own_values, viewpoint};
use crate::facts::{Gap, LookupKind};
use crate::project::collection::is_python;
use crate::project::files::file_name;
use crate::project::{Place, Source};
use crate::suite::{Definition, NodeId, Reason};
use crate::{Name, NamePattern};

const COMPUTED: &str = "a fixture is asked for by a computed name";

pub(super) fn find(job: &Job, sources: &[Arc<Source>], files: &[PathBuf]) -> Vec<Unfollowed> {
    let (suite, project) = (job.suite, job.suite.project);
    let mut found = Vec::new();
    for site in job.web.sites_of(job.family) {
        if let Change::Report(reason) = site.change {
            found.push((site.place, reason));
        }
    }
    for source in suite.own_files.iter().filter(|it| is_editable(project, &it.path)) {
        found.extend(computed_lookups(job, source).into_iter().map(|it| (it, COMPUTED)));
    }
    // A computed lookup has been looked at more closely above.
    for test in suite.tests.iter().filter(|it| !it.picks_fixtures_by_value) {
        let doubts = test.doubts.iter().filter(|it| it.reason == Reason::ComputedRequest);
        found
            .extend(doubts.filter(|_| job.is_visible_at(test.node)).map(|it| (it.place, COMPUTED)));
    }
    for source in sources.iter().filter(|it| is_python(&it.path)) {
        let Some(span) = places_of(source.text(), &job.old).next() else { continue };
        if source.code().is_err() && job.is_in_sight_of(source) {
            found.push((source.at(span), "this file cannot be parsed"));
        }
    }
    let is_other_config = |path: &&PathBuf| {
        [".ini", ".toml", ".cfg"].iter().any(|it| file_name(path).ends_with(it))
            && project.config.path.as_ref() != Some(*path)
    };
    for source in files.iter().filter(is_other_config).map(|it| project.sources.open(it)) {
        let spans = listed_in(source.text(), &job.old).into_iter();
        found.extend(
            spans.map(|it| (source.at(it), "this is not the config that pytest reads here")),
        );
    }
    let published = job.exposures.iter().filter(|it| suite[**it].is_published);
    let reason = "the project publishes this fixture, so other projects may use it";
    found.extend(published.map(|it| (suite.definition(*it).place, reason)));
    let reason = "pytest sets autouse fixtures up by name, and this one changes its turn";
    found.extend(reordered(job).map(|it| (it, reason)));
    found.into_iter().map(|(place, reason)| job.unfollowed(place, reason)).collect()
}

/// The autouse definitions that would pass another of their scope and node.
fn reordered<'a>(job: &'a Job) -> impl Iterator<Item = Place> + 'a {
    let suite = job.suite;
    let function = |it: &Definition| it.code.as_ref().map(|code| code.name);
    job.exposures.iter().filter_map(move |id| {
        let own = Some(suite.definition(*id))
            .filter(|it| it.is_autouse && function(it) == Some(job.old))?;
        let mut others =
            suite[suite[*id].node].exposures.values().flatten().map(|it| suite.definition(*it));
        let is_passed = |name: Name| name != job.old && (name < job.old) != (name < job.new);
        others
            .any(|it| it.is_autouse && it.scope == own.scope && function(it).is_some_and(is_passed))
            .then_some(own.place)
    })
}

fn computed_lookups(job: &Job, source: &Source) -> Vec<Place> {
    let mut found = Vec::new();
    for function in source.code().into_iter().flat_map(|it| &it.functions_with_lookups) {
        let askers = job.occurrences.functions().at(source.at(function.name_span));
        for lookup in function.body.lookups.iter().filter(|it| it.kind != LookupKind::Supply) {
            let names =
                NamePattern::Affixes { prefix: lookup.name.prefix, suffix: lookup.name.suffix };
            let place = source.at(lookup.span);
            if lookup.name.gap == Gap::None || !names.matches(job.old) {
                continue;
            }
            let is_open = match askers {
                [] => job.is_in_sight_of(source),
                known => known.iter().any(|it| may_compute(job, *it, place)),
            };
            if is_open && !is_spelt_out(job, place) {
                found.push(place);
            }
        }
    }
    found
}

/// Whether a variable passes plain strings to a lookup, which are then renamed where they stand.
fn is_spelt_out(job: &Job, lookup: Place) -> bool {
    let file = job.occurrences.file(&job.suite.source(lookup));
    file.is_some_and(|it| it.syntax.spelt_out.contains(&lookup.span))
}

/// Where the suite has worked the names out, it has made a claim if ours is among them.
fn may_compute(job: &Job, asker: Asker, place: Place) -> bool {
    let suite = job.suite;
    match asker {
        Asker::Test(id) => {
            let test = &suite[id];
            let is_known = test.requests.iter().any(|it| it.place == place)
                && !test.doubts.iter().any(|it| it.place == place);
            !is_known && job.is_visible_at(test.node)
        }
        Asker::Fixture(id) => {
            let lookups =
                suite.definition(id).run_time_requests.iter().filter(|it| it.place == place);
            let mut names = lookups.flat_map(|it| it.wanted.names(|it| own_values(suite, id, it)));
            names.any(|it| it.exact().is_none()) && job.meets(suite[id].node)
        }
        Asker::Config => false,
    }
}

impl Job<'_> {
    pub(super) fn unfollowed(&self, place: Place, reason: &str) -> Unfollowed {
        Unfollowed { source: self.suite.source(place), span: place.span, reason: reason.into() }
    }

    pub(super) fn is_visible_at(&self, node: NodeId) -> bool {
        let nearest = self.suite.chain(node, self.old).exposures.first().copied();
        nearest.is_some_and(|it| self.web.family_of(it) == Some(self.family))
    }

    /// Whether the fixture is visible at the node or anywhere below it.
    fn meets(&self, node: NodeId) -> bool {
        let mut above =
            self.exposures.iter().flat_map(|it| self.suite.lineage(self.suite[*it].node));
        self.is_visible_at(node) || above.any(|it| it == node)
    }

    pub(super) fn is_in_sight_of(&self, source: &Source) -> bool {
        self.meets(viewpoint(self.suite, source).0)
    }
}
