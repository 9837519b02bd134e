use std::io::Write;
use std::path::Path;

use anyhow::{anyhow, bail};
use clap::Args;
use fixturecheck_engine::edits::{self, Edit, RenameTarget, Unfollowed};
use fixturecheck_engine::plural;
use fixturecheck_engine::project::{Project, absolute};

use super::{Outcome, Python};
use crate::atomic;
use crate::output::{self, printable};

/// Rename a fixture, with its overrides and everything that asks for it
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck rename --diff client api_client")]
pub(super) struct Rename {
    /// The fixture's name, or PATH:LINE of its definition
    old: String,
    /// Its new name
    new: String,
    /// Print the changes as a patch, and write nothing
    #[arg(long)]
    diff: bool,
    #[command(flatten)]
    python: Python,
}

impl Rename {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let place =
            self.old.rsplit_once(':').and_then(|(path, line)| Some((path, line.parse().ok()?)));
        if place.is_none() && self.old.ends_with(".py") {
            bail!("give the line of the fixture too, as in {}:12", self.old);
        }
        // The path chooses the project, in a repository that has several.
        let paths = Vec::from_iter(place.map(|(path, _)| path.into()));
        let project = self.python.discover_quietly(&paths)?;
        let target = match place {
            Some((path, line)) => RenameTarget::Line(absolute(&project.cwd, path), line),
            None => RenameTarget::Name(self.old.clone()),
        };
        if !project.has_environment() {
            output::warn(
                "found no Python environment with pytest, so a plugin may have or use either name; name one with --python",
            );
        }
        let discover = || self.python.discover_quietly(&paths);
        let plan = edits::rename(&discover, &target, &self.new)?;
        let files: Vec<_> = plan.draft.files().collect();
        self.write(&project, &files)?;
        for (path, edit) in &files {
            let path = project.display_path(path);
            match self.diff {
                true => output::bytes_to_stdout(|out| output::diff::write(out, &path, edit))?,
                false => output::to_stdout(|out| writeln!(out, "Modified {}", printable(&path)))?,
            }
        }
        plan.unfollowed.iter().for_each(|it| warn_of(&project, it));
        let verb = if self.diff { "Would rename" } else { "Renamed" };
        let mut line =
            format!("{verb} `{}` to `{}` in {}.", plan.old, self.new, plural(files.len(), "file"));
        if !plan.unfollowed.is_empty() {
            line +=
                &format!(" Check the {} above by hand.", plural(plan.unfollowed.len(), "place"));
        }
        _ = writeln!(anstream::stderr(), "{}", printable(&line));
        Ok(Outcome::Clean)
    }

    /// A run that writes nothing still fails on the files that a real one would.
    fn write(&self, project: &Project, files: &[(&Path, &Edit)]) -> anyhow::Result<()> {
        let shown = |path: &Path| project.display_path(path);
        let cannot = |path, error| format!("cannot edit {}: {error}", shown(path));
        for (path, _) in files {
            atomic::check_writable(path)
                .map_err(|it| anyhow!("{}; no file was changed", cannot(path, it)))?;
        }
        if self.diff {
            return Ok(());
        }
        let Err(failure) = atomic::edit_all(files) else { return Ok(()) };
        let mut message = cannot(failure.path, failure.error);
        for (path, kept) in &failure.stranded {
            message += &format!(
                "\ncannot put {} back; its old content is in {}",
                shown(path),
                shown(kept)
            );
        }
        bail!("{message}{}", if failure.stranded.is_empty() { "; no file was changed" } else { "" })
    }
}

fn warn_of(project: &Project, Unfollowed { source, span, reason }: &Unfollowed) {
    let (path, at) = (project.display_path(&source.path), source.position(span.start()));
    output::warn(&format!("{path}:{}:{}: not followed: {reason}", at.line, at.column));
}
