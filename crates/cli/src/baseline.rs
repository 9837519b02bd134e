//! The baseline: findings that a project knows of, and does not fail on.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, bail, ensure};
use fixturecheck_engine::facts::Nesting;
use fixturecheck_engine::project::{Disk, FileSystem, Project, absolute};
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

    /// Takes the recorded findings out of `findings`.
    pub(crate) fn subtract(
        mut self,
        suite: &Suite,
        selection: &Selection,
        findings: &mut Vec<Finding>,
    ) -> Comparison {
        let before = findings.len();
        let mut keys = self.keys(suite, findings).into_iter();
        findings.retain(|_| match keys.next().and_then(|key| self.counts.get_mut(&key)) {
            Some(left @ 1..) => {
                *left -= 1;
                false
            }
            _ => true,
        });
        let is_gone = self.judge(suite.project, selection);
        let gone = self.counts.iter().filter(|(key, _)| is_gone(key)).map(|(_, left)| left).sum();
        Comparison { known: before - findings.len(), gone }
    }

    /// Writes `findings`, and keeps the entries for files and rules that the run did not check.
    /// Returns how many findings the file then holds.
    pub(crate) fn record(
        mut self,
        suite: &Suite,
        selection: &Selection,
        findings: &[Finding],
    ) -> anyhow::Result<usize> {
        let mut counts = BTreeMap::new();
        for key in self.keys(suite, findings) {
            *counts.entry(key).or_default() += 1;
        }
        let old = std::mem::take(&mut self.counts);
        let is_judged = self.judge(suite.project, selection);
        for (key, count) in old.into_iter().filter(|(key, _)| !is_judged(key)) {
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

    fn keys(&self, suite: &Suite, findings: &[Finding]) -> Vec<Key> {
        let mut files = HashMap::new();
        let key = |finding: &Finding| {
            let (path, nesting) = files.entry(finding.place.file).or_insert_with(|| {
                let source = suite.source(finding.place);
                (self.relative(&source.path), Nesting::of(&source))
            });
            Key {
                path: path.clone(),
                within: nesting.around(finding.place.span.start()).into(),
                rule: finding.rule.name.into(),
                message: finding.message.clone(),
            }
        };
        findings.iter().map(key).collect()
    }

    /// Tells whether the run has the last word on an entry.
    fn judge(&self, project: &Project, selection: &Selection) -> impl Fn(&Key) -> bool {
        move |key| {
            let path = absolute(&self.directory, &key.path);
            let has_run = Rule::named(&key.rule).is_ok_and(|rule| selection.includes(rule));
            (has_run && project.covers(&path)) || !path.exists()
        }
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
