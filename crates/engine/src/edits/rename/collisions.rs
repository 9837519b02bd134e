//! The ways in which the new name may be taken already.

use rustc_hash::FxHashSet;

use super::{Job, Refusal};
use crate::NamePattern;
use crate::edits::files::spells;
use crate::edits::occurrences::{Asker, Key, is_direct};
use crate::facts::editing::syntax::MODULE;
use crate::project::Place;
use crate::suite::{NodeId, NodeKind};

pub(super) fn check(job: &Job) -> Result<(), Refusal> {
    let suite = job.suite;
    let new = job.new;
    let is_listed = |it: &NamePattern| *it == NamePattern::Exact(new);
    if suite.project.settings.knows(&new) || suite.run_time_names.iter().any(is_listed) {
        return Err(job.refuse("a fixture of that name is defined at run time"));
    }
    let at = |what: &str, place| format!("{what} at {}", suite.locate(place));
    let clash = (fixture(job).map(|it| at("it would collide with the fixture", it)))
        .or_else(|| request(job).map(|it| at("it would collide with what is asked for", it)))
        .or_else(|| variable(job).map(|it| at(&format!("it would collide with the `{new}`"), it)))
        .or_else(|| {
            let class = job.occurrences.member_clash(&job.exposures, new)?;
            Some(at("it would collide with a member of the class", class))
        });
    clash.map_or(Ok(()), |it| Err(job.refuse(&it)))
}

/// A fixture of the new name that would override ours, or be overridden, or answer in its place.
fn fixture(job: &Job) -> Option<Place> {
    let suite = job.suite;
    let asking = job.web.askers_of(job.family).map(|it| it.node(suite));
    let nodes: FxHashSet<_> =
        job.exposures.iter().map(|it| suite[*it].node).chain(asking).collect();
    let above: FxHashSet<_> = nodes.iter().flat_map(|it| suite.lineage(*it)).collect();
    let meets =
        |node: NodeId| above.contains(&node) || suite.lineage(node).any(|it| nodes.contains(&it));
    let (id, _) = suite.all_exposures().find(|(_, it)| it.name == job.new && meets(it.node))?;
    Some(suite.definition(id).place)
}

/// A parameter that would take the fixture's place, or a request that it would come to answer.
fn request(job: &Job) -> Option<Place> {
    let (suite, new) = (job.suite, job.new);
    let asking: FxHashSet<_> = job.web.askers_of(job.family).collect();
    let mut tests = suite.tests.iter().enumerate();
    tests.find_map(|(index, test)| {
        let parameter = test.parameters.iter().find(|it| it.supplies(new));
        let request = test.requests.iter().find(|it| it.name == new);
        let place = (parameter.map(|it| it.origin).or(request.map(|it| it.place)))
            .or_else(|| suite.asks_for(test, new).then_some(test.place))?;
        let links = &suite[test.closure].links;
        let uses_old = asking.contains(&Asker::Test(crate::suite::TestId::at(index)))
            || links.iter().any(|it| job.exposures.contains(&it.exposure));
        (uses_old || (!is_direct(test, new) && job.is_visible_at(test.node))).then_some(place)
    })
}

/// A variable that would be hidden by a renamed one, or hide it.
fn variable(job: &Job) -> Option<Place> {
    let (suite, mut seen) = (job.suite, FxHashSet::default());
    let anchors = job.web.sites_of(job.family).filter_map(|it| match it.key {
        Key::Variable(anchor) => Some(anchor),
        _ => None,
    });
    // A star import brings the variable to modules that never spell it.
    let holders = job.exposures.iter().filter_map(|id| {
        let (node, code) = (&suite[suite[*id].node], suite.definition(*id).code.as_ref()?);
        let is_module = matches!(node.kind, NodeKind::Module | NodeKind::Directory);
        (is_module && code.name == job.old)
            .then_some(Place { span: Default::default(), ..node.place })
    });
    anchors.chain(holders).filter(|it| seen.insert(*it)).find_map(|anchor| {
        let source = Some(suite.source(anchor)).filter(|it| spells(it.text(), &job.new))?;
        let syntax = &job.occurrences.file(&source)?.syntax;
        let home = syntax.scope_named_at(anchor.span).unwrap_or(MODULE);
        syntax.clash(job.old, home, job.new).map(|it| source.at(it.span))
    })
}
