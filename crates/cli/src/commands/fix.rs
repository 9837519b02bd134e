//! `check --fix`, `--unsafe-fixes` and `--diff`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use fixturecheck_engine::edits::{Draft, FileEdits, Fixer};
use fixturecheck_engine::plural;
use fixturecheck_engine::project::{Disk, Member, Project};
use fixturecheck_engine::rules::Finding;
use fixturecheck_engine::suite::Suite;

use super::Outcome;
use crate::atomic;
use crate::output::{self, printable};

/// Fixes that overlap wait for a later round. No real file needs this many.
const ROUND_LIMIT: usize = 100;

#[derive(Args)]
pub(super) struct Fixing {
    /// Apply the safe fixes, and report what is left
    #[arg(long)]
    fix: bool,
    /// Include the fixes that are guesses, or change what the tests do
    #[arg(long)]
    pub(super) unsafe_fixes: bool,
    /// Print the fixes as a patch, and write nothing
    #[arg(long, conflicts_with = "write_baseline")]
    diff: bool,
}

/// Checks a project, and gives the findings that would be reported.
type Examine<'a> = &'a dyn for<'p> Fn(&'p Project) -> anyhow::Result<(Suite<'p>, Vec<Finding>)>;

/// The fixes so far, made in memory.
#[derive(Default)]
struct Progress {
    draft: Draft,
    /// By real path, how many findings are fixed there.
    counts: BTreeMap<PathBuf, usize>,
    /// How each file with a fix is shown.
    shown: BTreeMap<PathBuf, String>,
    problems: BTreeSet<String>,
    /// How many more `--unsafe-fixes` would fix.
    withheld: usize,
}

impl Fixing {
    pub(super) fn is_asked_for(&self) -> bool {
        self.fix || self.diff
    }

    /// Whether the patch is all that is printed.
    pub(super) fn is_preview(&self) -> bool {
        self.diff
    }

    /// Members go one after the other, since two may share a file.
    pub(super) fn run(&self, members: &[Member], examine: Examine) -> anyhow::Result<Outcome> {
        let mut progress = Progress::default();
        for member in members {
            // The check that follows reports a project that cannot be read.
            if let (Err(error), true) = (self.fix_member(member, examine, &mut progress), self.diff)
            {
                progress.problems.insert(format!("{error:#}"));
            }
        }
        let Progress { draft, counts, shown, mut problems, withheld } = progress;
        let (mut findings, mut files) = (0, 0);
        for (path, edit) in draft.files() {
            let done = match self.diff {
                true => {
                    Ok(output::bytes_to_stdout(|out| output::diff::write(out, &shown[path], edit))?)
                }
                false => atomic::edit(path, edit),
            };
            match done {
                Ok(()) => {
                    (findings, files) =
                        (findings + counts.get(&real_path(path)).unwrap_or(&0), files + 1)
                }
                Err(error) => _ = problems.insert(format!("cannot edit {}: {error}", shown[path])),
            }
        }
        problems.iter().for_each(|it| output::complain(&printable(it)));
        self.summarise(findings, files, withheld);
        let outcome = if self.diff && files > 0 { Outcome::Faulty } else { Outcome::Clean };
        Ok(outcome.if_complete(problems.is_empty()))
    }

    /// One fix can uncover another, so it goes on until a check finds nothing more to fix.
    fn fix_member(
        &self,
        member: &Member,
        examine: Examine,
        progress: &mut Progress,
    ) -> anyhow::Result<()> {
        for _ in 0..ROUND_LIMIT {
            let project = Project::of(Arc::new(Disk), member)?;
            progress.draft.show_to(&project);
            let (suite, findings) = examine(&project)?;
            let findings = Finding::by_cause(findings, |it| it, |_, _| {});
            let remedies: Vec<_> = findings.iter().map(|it| it.remedy).collect();
            let fixes = Fixer::new(&suite).fix_all(&remedies);
            let (mut turns, mut withheld) = (BTreeMap::<_, Vec<_>>::new(), 0);
            for (remedy, fix) in remedies.into_iter().zip(fixes).filter_map(|(a, b)| a.zip(b)) {
                match fix.is_safe || self.unsafe_fixes {
                    true => turns.entry(remedy.turn()).or_default().push(fix.file),
                    false => withheld += 1,
                }
            }
            if !turns.into_values().any(|fixes| progress.apply(&project, fixes)) {
                progress.withheld += withheld;
                break;
            }
        }
        Ok(())
    }

    fn summarise(&self, findings: usize, files: usize, withheld: usize) {
        let (count, files) = (plural(findings, "finding"), plural(files, "file"));
        let line = match (self.diff, withheld) {
            (false, _) if findings == 0 => return,
            (false, _) => format!("Fixed {count} in {files}."),
            (true, 0) => format!("Would fix {count} in {files}."),
            (true, _) => {
                format!("Would fix {count} in {files}, and {withheld} more with --unsafe-fixes.")
            }
        };
        _ = writeln!(anstream::stderr(), "{line}");
    }
}

impl Progress {
    /// Returns whether anything has changed.
    fn apply(&mut self, project: &Project, fixes: Vec<FileEdits>) -> bool {
        let mut by_file = BTreeMap::<_, Vec<_>>::new();
        for fix in fixes {
            let path = &fix.source.path;
            self.draft.add_link(project, path);
            self.shown.insert(path.clone(), project.display_path(path));
            by_file.entry(real_path(path)).or_default().push(fix);
        }
        let mut has_changed = false;
        for (real, fixes) in by_file {
            let path = fixes[0].source.path.clone();
            let writable = atomic::check_writable(&path).map_err(|it| it.to_string());
            match writable.and_then(|_| self.draft.apply_most(project, &fixes)) {
                Ok(count) => {
                    *self.counts.entry(real).or_default() += count;
                    has_changed = true;
                }
                Err(problem) => {
                    self.problems.insert(format!("cannot edit {}: {problem}", self.shown[&path]));
                }
            }
        }
        has_changed
    }
}

fn real_path(path: &Path) -> PathBuf {
    std::fs::canonicalize(path).unwrap_or_else(|_| path.into())
}
