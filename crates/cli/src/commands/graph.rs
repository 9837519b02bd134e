use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::{Args, ValueEnum};
use fixturecheck_engine::rules::{self, Choice, Selection};
use fixturecheck_engine::suite::Suite;

use super::explain::with_near_ids;
use super::{Outcome, Projects, Results, abandon};
use crate::atomic;
use crate::output::graph::{Picture, dot, html, mermaid, svg};
use crate::output::overview::{self, Overview};
use crate::output::{self, printable};

/// Draw the fixtures and what each needs
#[derive(Args)]
#[command(after_help = "Examples:
  fixturecheck graph -o fixtures.html
  fixturecheck graph tests/test_cart.py::test_total --format mermaid")]
pub(super) struct Graph {
    /// Files, directories or node ids [default: `testpaths`, or the current directory]
    paths: Vec<String>,
    /// [default: by the ending of FILE, or svg]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also draw the autouse fixtures of plugins, as a node id does
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    projects: Projects,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A picture
    Svg,
    /// Source for Graphviz
    #[value(alias = "gv")]
    Dot,
    /// Source for Mermaid
    #[value(alias = "mmd")]
    Mermaid,
    /// One offline page, with search, pan and zoom
    #[value(alias = "htm")]
    Html,
}

impl Format {
    fn of_file(path: &Path) -> anyhow::Result<Self> {
        let ending = path.extension().unwrap_or_default().to_string_lossy();
        Self::from_str(&ending, true).ok().with_context(|| {
            format!(
                "cannot tell the format of {}; end it in .svg, .dot, .mmd or .html, or give --format",
                printable(&path.to_string_lossy())
            )
        })
    }
}

impl Graph {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let file = self.output.as_deref().filter(|path| *path != "-");
        let format = match (self.format, file) {
            (Some(format), _) => format,
            (None, Some(file)) => Format::of_file(file)?,
            (None, None) => Format::Svg,
        };
        let Results { overviews, values, is_complete } =
            self.projects.each(&self.paths, None, |project| {
                let selection = Selection::new(&project.settings, Choice::default())?;
                let suite = Suite::load_before_exit(project, selection.depth())
                    .map_err(|error| with_near_ids(&self.projects.python, error))?;
                let findings = rules::check(&suite, &selection)?;
                let drawn =
                    (Overview::of(&suite), Picture::of(&suite, &findings, &self.paths, self.all));
                abandon(suite);
                Ok(drawn)
            })?;
        overview::write_caveats(&overviews);

        let picture = values.into_iter().reduce(Picture::join).unwrap_or_default();
        if picture.is_empty() && overviews.iter().all(|it| it.tests == 0) {
            bail!("found no tests and no fixtures, so there is nothing to draw");
        }
        let write = |out: &mut dyn Write| match format {
            Format::Svg => svg::write(out, &picture),
            Format::Dot => dot::write(out, &picture),
            Format::Mermaid => mermaid::write(out, &picture),
            Format::Html => html::write(out, &picture),
        };
        match file {
            Some(file) => {
                let mut content = Vec::new();
                write(&mut content)?;
                atomic::write(file, &content)
                    .with_context(|| format!("cannot write {}", file.display()))?;
            }
            None => output::to_stdout(write)?,
        }
        Ok(Outcome::Clean.if_complete(is_complete))
    }
}
