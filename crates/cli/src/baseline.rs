//! The baseline: findings that a project knows of, and does not fail on.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, bail, ensure};
use fixturecheck_engine::facts::Nesting;
use fixturecheck_engine::project::{Coverage, Disk, FileSystem, Place, absolute};
use fixturecheck_engine::rules::{Finding, Rule, Selection};
use fixturecheck_engine::suite::Suite;
use serde::{Deserialize, Serialize};

use crate::atomic;
use crate::output::{self, Comparison};

const VERSION: u64 = 1;

/// The largest file that is read, in bytes.
const SIZE_LIMIT: u64 = 256 << 20;

/// What identifies a finding. It holds no line, so code may move.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Key {
    /// From the baseline's directory, with forward slashes.
    path: String,
    /// The classes and functions around the finding.
    within: String,
    rule: String,
    message: String,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    #[serde(flatten)]
    key: Key,
    count: u32,
}

#[derive(Serialize, Deserialize)]
struct Document {
    version: u64,
    findings: Vec<Entry>,
}

pub(crate) struct Baseline {
    path: PathBuf,
    /// Absolute, and free of links.
    directory: PathBuf,
    counts: BTreeMap<Key, usize>,
}

/// The keys by which a baseline may know a finding.
pub(crate) struct Identity {
    key: Key,
    /// The key under which an earlier version gave it, with the offset in that file. Several
    /// findings of today may have been one then.
    former: Option<(Key, u32)>,
}

/// What the check of one project has the last word on.
pub(crate) struct Reach {
    pub(crate) files: Coverage,
    pub(crate) rules: Selection,
}

impl Baseline {
    pub(crate) fn read(path: &Path) -> anyhow::Result<Self> {
        let shown = path.display();
        ensure!(path.exists(), "there is no baseline {shown}; make one with --write-baseline");
        let counts = Disk.read(path, SIZE_LIMIT).map_err(Into::into).and_then(|it| parse(&it));
        Self::at(path, counts.with_context(|| format!("cannot read the baseline {shown}"))?)
    }

    /// A baseline to write to. A file that holds anything else is not replaced.
    pub(crate) fn read_or_start(path: &Path) -> anyhow::Result<Self> {
        match fs::metadata(path) {
            Ok(file) if !file.is_file() || file.len() > 0 => Self::read(path).map_err(|error| {
                anyhow::anyhow!("{error:#}\nIt was left as it is. Remove it or name another file.")
            }),
            _ => Self::at(path, BTreeMap::new()),
        }
    }

    fn at(path: &Path, counts: BTreeMap<Key, usize>) -> anyhow::Result<Self> {
        let directory = fs::canonicalize(atomic::directory_of(path))
            .with_context(|| format!("cannot find the directory of {}", path.display()))?;
        Ok(Self { path: path.into(), directory, counts })
    }

    /// Takes the recorded findings out of `found`.
    pub(crate) fn subtract<T>(
        mut self,
        found: &mut Vec<(T, Option<Identity>)>,
        reaches: &[Reach],
    ) -> Comparison {
        let before = found.len();
        let mut take = |key: &Key| {
            self.counts.get_mut(key).filter(|left| **left > 0).map(|left| *left -= 1).is_some()
        };
        let mut formerly_known = BTreeMap::new();
        found.retain(|(_, identity)| {
            let Some(Identity { key, former }) = identity else { return true };
            let was_known =
                |it: &(Key, u32)| *formerly_known.entry(it.clone()).or_insert_with(|| take(&it.0));
            !(former.as_ref().is_some_and(was_known) || take(key))
        });
        let gone = self.counts.iter().filter(|(key, _)| self.is_judged(key, reaches));
        Comparison { known: before - found.len(), gone: gone.map(|(_, left)| left).sum() }
    }

    /// Writes `found`, and keeps the entries for files and rules that the run did not check.
    /// Returns how many findings the file then holds.
    pub(crate) fn record(
        mut self,
        found: impl Iterator<Item = Identity>,
        reaches: &[Reach],
    ) -> anyhow::Result<usize> {
        let mut counts = BTreeMap::new();
        for Identity { key, .. } in found {
            *counts.entry(key).or_default() += 1;
        }
        let old = std::mem::take(&mut self.counts);
        for (key, count) in old.into_iter().filter(|(key, _)| !self.is_judged(key, reaches)) {
            let found = counts.entry(key).or_default();
            *found = count.max(*found);
        }
        let total = counts.values().sum();
        let entries = counts.into_iter().map(|(key, count)| Entry { key, count: count as u32 });
        let mut bytes = Vec::new();
        output::write_json(&mut bytes, &Document { version: VERSION, findings: entries.collect() })
            .and_then(|()| atomic::write(&self.path, &bytes))
            .with_context(|| format!("cannot write the baseline {}", self.path.display()))?;
        Ok(total)
    }

    pub(crate) fn identify(&self, suite: &Suite, findings: &[Finding]) -> Vec<Identity> {
        let mut files = HashMap::new();
        let mut key = |finding: &Finding, place: Place| {
            let (path, nesting) = files.entry(place.file).or_insert_with(|| {
                let source = suite.source(place);
                (self.relative(&source.path), Nesting::of(&source))
            });
            Key {
                path: path.clone(),
                within: nesting.around(place.span.start()).into(),
                rule: finding.rule.name.into(),
                message: finding.message.clone(),
            }
        };
        let identify = |finding: &Finding| Identity {
            key: key(finding, finding.place),
            former: finding.moved_from.map(|it| (key(finding, it), it.span.start().into())),
        };
        findings.iter().map(identify).collect()
    }

    /// Whether the run has the last word on an entry.
    fn is_judged(&self, key: &Key, reaches: &[Reach]) -> bool {
        let (path, rule) = (absolute(&self.directory, &key.path), Rule::named(&key.rule).ok());
        let judges = |it: &Reach| {
            rule.is_some_and(|rule| it.rules.includes(rule)) && it.files.includes(&path)
        };
        reaches.iter().any(judges) || !path.exists()
    }

    fn relative(&self, path: &Path) -> String {
        // One run may reach the project through a link that another does not take.
        let real = fs::canonicalize(atomic::directory_of(path)).ok().zip(path.file_name());
        let path = real.map_or_else(|| path.into(), |(directory, name)| directory.join(name));
        let shared = path.components().zip(self.directory.components()).take_while(|(a, b)| a == b);
        let shared = shared.count();
        let up = self.directory.components().skip(shared).map(|_| Component::ParentDir);
        let parts = up.chain(path.components().skip(shared));
        parts.map(|part| part.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/")
    }
}

fn parse(bytes: &[u8]) -> anyhow::Result<BTreeMap<Key, usize>> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with a `version`")]
    struct Header {
        version: u64,
    }
    const DAMAGED: &str = "it is damaged, or no baseline";
    let text = str::from_utf8(bytes).context("it is not UTF-8")?.trim_start_matches('\u{feff}');
    // A later version may have another shape, so its number is read first.
    match serde_json::from_str::<Header>(text).context(DAMAGED)?.version {
        VERSION => {}
        0 => bail!("{DAMAGED}: there is no version 0"),
        newer => bail!(
            "it has version {newer}, and this fixturecheck reads up to version {VERSION}; upgrade fixturecheck"
        ),
    }
    let mut counts = BTreeMap::new();
    for entry in serde_json::from_str::<Document>(text).context(DAMAGED)?.findings {
        *counts.entry(entry.key).or_default() += entry.count as usize;
    }
    Ok(counts)
}
