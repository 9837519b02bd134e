//! Renaming a fixture by the graph: all of one family of places, and nothing else.

mod collisions;
mod reach;
mod rewrite;
mod unfollowed;
mod verify;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use ruff_text_size::{TextRange, TextSize};

use super::files::is_editable;
use super::occurrences::{Family, Occurrences, Web};
use super::{Draft, FileEdits};
use crate::facts::editing::is_identifier;
use crate::project::{Place, Project, Source};
use crate::suite::{Depth, ExposureId, Suite};
use crate::{Error, Name, nearest};

/// Which fixture is meant. Paths are absolute.
pub enum RenameTarget {
    Name(String),
    /// A line of its definition, from the decorator to the `def`, or of a use.
    Line(PathBuf, usize),
    Offset(PathBuf, TextSize),
}

pub struct Rename {
    pub old: Name,
    /// By path.
    pub files: Vec<FileEdits>,
    /// Those edits, made in memory.
    pub draft: Draft,
    pub unfollowed: Vec<Unfollowed>,
}

/// A place that may mean the fixture, and is left as it is.
pub struct Unfollowed {
    pub source: Arc<Source>,
    pub span: TextRange,
    pub reason: String,
}

/// Why nothing is renamed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(error.to_string())
    }
}

/// One rename, as its steps see it.
struct Job<'a> {
    suite: &'a Suite<'a>,
    occurrences: &'a Occurrences<'a>,
    web: Web<'a>,
    family: Family,
    exposures: Vec<ExposureId>,
    old: Name,
    new: Name,
}

/// `discover` gives the project afresh. Whatever its paths are, all of it is read.
pub fn rename<E: Display>(
    discover: &dyn Fn() -> Result<Project, E>,
    target: &RenameTarget,
    new: &str,
) -> Result<Rename, Refusal> {
    check_name(new)?;
    let discover = || discover().map_err(|it| Refusal(it.to_string()));
    let mut project = discover()?;
    let reach = reach::Reach::of(&mut project)?;
    let suite = Suite::load(&project, Depth::CheckedPaths)?;
    let occurrences = Occurrences::new(&suite);
    let (old, mut chosen) = resolve(&occurrences, target)?;
    if let RenameTarget::Name(_) = target {
        reach.prefer_usual(&suite, &mut chosen, new)?;
    }
    if old == new {
        return Err(Refusal(format!("the fixture is called `{new}` already")));
    }
    let sources = reach.sources(&suite);
    let web = occurrences.web_of_all(old, sources.clone());
    let family = choose(&suite, &web, &chosen)?;
    let exposures = web.exposures_of(family);
    let job = Job {
        suite: &suite,
        occurrences: &occurrences,
        web,
        family,
        exposures,
        old,
        new: new.into(),
    };
    job.check_ownership()?;
    reach.check_readable(&job)?;
    collisions::check(&job)?;

    let mut unfollowed = unfollowed::find(&job, &sources, &reach.files);
    let files = rewrite::edits(&job, &mut unfollowed);
    let draft = rewrite::draft(&project, &files)?;
    let mut renamed = discover()?;
    reach.widen(&mut renamed);
    verify::same_suite(&job, renamed, &draft, &unfollowed)?;

    unfollowed
        .sort_by(|a, b| (&a.source.path, a.span.start()).cmp(&(&b.source.path, b.span.start())));
    unfollowed.dedup_by_key(|it| (it.source.id, it.span.start()));
    Ok(Rename { old, files, draft, unfollowed })
}

fn check_name(new: &str) -> Result<(), Refusal> {
    let problem = match new {
        _ if !is_identifier(new) => "an argument cannot have that name",
        "request" | "pytestmark" => "pytest reserves that name",
        _ if new.starts_with("pytest_") => "pytest would take it for a hook",
        _ if new.starts_with("__") => "Python treats names with two leading underscores specially",
        _ => return Ok(()),
    };
    Err(Refusal(format!("a fixture cannot be called `{new}`: {problem}")))
}

/// The name, and the exposures that the user may mean.
fn resolve(
    occurrences: &Occurrences,
    target: &RenameTarget,
) -> Result<(Name, Vec<ExposureId>), Refusal> {
    let suite = occurrences.suite;
    let (path, line, mut found) = match target {
        RenameTarget::Name(name) => return by_name(suite, name),
        RenameTarget::Offset(path, offset) => {
            let found = occurrences.at(path, *offset).map(|it| (it.name, it.definitions));
            (path, suite.project.sources.open(path).position(*offset).line, Vec::from_iter(found))
        }
        RenameTarget::Line(path, line) => {
            let source = suite.project.sources.open(path);
            let line_of = |place: Place| source.position(place.span.start()).line;
            let defined = suite.all_exposures().filter(|(id, _)| {
                let it = suite.definition(*id);
                let first = if it.decorator.file == source.id { it.decorator } else { it.place };
                it.place.file == source.id && (line_of(first)..=line_of(it.place)).contains(line)
            });
            let mut found: Vec<_> = defined.map(|(id, it)| (it.name, vec![id])).collect();
            if found.is_empty() {
                let used =
                    occurrences.in_file(path).into_iter().filter(|it| line_of(it.place) == *line);
                found.extend(used.map(|it| (it.name, it.definitions)));
            }
            // An alias elsewhere is another name, which has a line of its own.
            if found.iter().any(|(name, _)| source.mentions(name)) {
                found.retain(|(name, _)| source.mentions(name));
            }
            (path, *line, found)
        }
    };
    found.sort_by_key(|(name, _)| *name);
    found.dedup_by_key(|(name, _)| *name);
    let at = format!("{}:{line}", suite.project.display_path(path));
    match &found[..] {
        [] => Err(Refusal(format!("no fixture is defined or used at {at}"))),
        [only] => Ok(only.clone()),
        [(one, _), (other, _), ..] => Err(Refusal(format!(
            "{at} has both `{one}` and `{other}`; give the line that defines one of them"
        ))),
    }
}

fn by_name(suite: &Suite, name: &str) -> Result<(Name, Vec<ExposureId>), Refusal> {
    let named = suite.all_exposures().filter(|(_, it)| it.name == name);
    let exposures: Vec<_> = named.map(|(id, _)| id).collect();
    if !exposures.is_empty() {
        return Ok((name.into(), exposures));
    }
    let renamed = suite.renamed_fixtures(name.into()).next().map(|it| suite[it].name.as_str());
    let near =
        renamed.or_else(|| nearest(name, suite.all_exposures().map(|(_, it)| it.name.as_str())));
    let hint = near.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default();
    Err(Refusal(format!("no fixture is called `{name}`{hint}")))
}

fn choose(suite: &Suite, web: &Web, chosen: &[ExposureId]) -> Result<Family, Refusal> {
    let mut families = indexmap::IndexMap::new();
    for &exposure in chosen {
        let family = web.family_of(exposure);
        family.into_iter().for_each(|it| _ = families.entry(it).or_insert(exposure));
    }
    if let (Some((family, _)), 1) = (families.first(), families.len()) {
        return Ok(*family);
    }
    let places =
        families.values().map(|it| format!("\n  {}", suite.locate(suite.definition(*it).place)));
    Err(Refusal(format!(
        "unrelated fixtures are called `{}`; give one of these in place of the name:{}",
        web.name,
        places.collect::<String>()
    )))
}

impl Job<'_> {
    fn refuse(&self, reason: &str) -> Refusal {
        Refusal(format!("cannot rename `{}` to `{}`: {reason}", self.old, self.new))
    }

    fn check_ownership(&self) -> Result<(), Refusal> {
        let suite = self.suite;
        let is_foreign = |it: &Place| !is_editable(suite.project, &suite.source(*it).path);
        let definitions = self.exposures.iter().map(|it| suite.definition(*it));
        let mut foreign = definitions.filter(|it| !it.is_owned || is_foreign(&it.place));
        if let Some(it) = foreign.next() {
            let place = suite.locate(it.place);
            return Err(self.refuse(&format!("it belongs to pytest or a plugin, at {place}")));
        }
        let mut sites: Vec<_> = self.web.sites_of(self.family).map(|it| it.place).collect();
        sites.sort_by_key(|it| (it.file, it.span.start()));
        sites.dedup_by_key(|it| it.file);
        match sites.into_iter().find(is_foreign).map(|it| suite.locate(it)) {
            Some(place) => {
                Err(self.refuse(&format!("a plugin asks for it by that name, at {place}")))
            }
            None => Ok(()),
        }
    }
}
