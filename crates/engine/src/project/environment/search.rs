//! Which environment a project's tests run in.

use std::iter::once_with;
use std::path::Path;

use super::Environment;
use super::layout::Layout;
use crate::Error;
use crate::project::files::{Files, absolute, file_name, parent};
use crate::project::host::Host;

/// Set by `python -m pytest_fixturecheck`.
const CALLER: &str = "FIXTURECHECK_CALLING_PYTHON";

/// What pipx, `uv tool`, pre-commit and prek leave in the environments that they make.
const TOOL_MARKERS: [&str; 5] = [
    "pipx_metadata.json",
    "uv-receipt.toml",
    ".install_state_v1",
    ".install_state_v2",
    ".prek-hook.json",
];

pub(in crate::project) struct Search<'a> {
    pub(in crate::project) files: &'a Files,
    pub(in crate::project) host: &'a Host,
    /// Where the user stands.
    pub(in crate::project) cwd: &'a Path,
    /// The directory of the checked paths, and those above it that belong to the same code.
    pub(in crate::project) homes: &'a [&'a Path],
}

impl Search<'_> {
    /// `chosen` if given; otherwise the first of the usual places that holds pytest.
    pub(in crate::project) fn find(&self, chosen: Option<&Path>) -> Result<Environment, Error> {
        if let Some(chosen) = chosen {
            let is_command = chosen.components().count() == 1;
            let on_path = || self.layouts_on_path(chosen).find_map(|it| self.unless_a_tools(it));
            let at_path = self.layout_at(&absolute(self.cwd, chosen));
            let found = at_path.map(|layout| Environment::read(self, Some(layout)));
            let found = found.or_else(|| is_command.then(on_path).flatten());
            return found.ok_or_else(|| Error::NoEnvironment(chosen.into()));
        }
        let on_path = ["python3", "python"].into_iter().filter_map(|command| {
            self.layouts_on_path(command.as_ref()).find_map(|it| self.unless_a_tools(it))
        });
        let mut without_pytest = None;
        for environment in self.layouts().filter_map(|it| self.unless_a_tools(it)).chain(on_path) {
            if environment.pytest.is_some() {
                return Ok(environment);
            }
            without_pytest.get_or_insert(environment);
        }
        Ok(without_pytest.unwrap_or_else(|| Environment::read(self, None)))
    }

    /// Best first. None is looked for before it is needed.
    fn layouts(&self) -> impl Iterator<Item = Layout> {
        let named = |variable| self.layout_at(&absolute(self.cwd, self.host.path(variable)?));
        let conda = move |base| named("CONDA_PREFIX").filter(|it| self.is_conda_base(it) == base);
        let own = move |is_below_user: bool| {
            let is_below = move |it: &Path| it != self.cwd && it.starts_with(self.cwd);
            let homes = self.homes.iter().filter(move |it| is_below(it) == is_below_user);
            homes.flat_map(|it| self.environments_of(it)).filter_map(|it| self.layout_at(&it))
        };
        let above = self.homes.last().into_iter().flat_map(|it| it.ancestors().skip(1));
        let holder = || self.layout_of_executable(self.host.executable.as_ref()?);
        (once_with(move || named(CALLER)).flatten())
            // What is activated here says nothing about a project further down that has its own.
            .chain(own(true))
            .chain(once_with(move || named("VIRTUAL_ENV")).flatten())
            .chain(once_with(move || conda(false)).flatten())
            .chain(own(false))
            .chain(above.filter_map(|it| self.layout_at(&it.join(".venv"))))
            .chain(once_with(holder).flatten())
            .chain(once_with(move || conda(true)).flatten())
    }

    /// conda activates it in every shell, so nobody has chosen it for this project.
    fn is_conda_base(&self, layout: &Layout) -> bool {
        self.host.text("CONDA_DEFAULT_ENV") == "base"
            || self.files.is_dir(&layout.prefix.join("condabin"))
    }

    /// An environment that was made just to run us holds pytest but none of the project's
    /// plugins, whose fixtures would all look missing.
    fn unless_a_tools(&self, layout: Layout) -> Option<Environment> {
        let is_marked = TOOL_MARKERS.iter().any(|it| self.files.is_file(&layout.prefix.join(it)));
        if is_marked || self.is_in_uv_cache(&layout.prefix) {
            return None;
        }
        let environment = Environment::read(self, Some(layout));
        // `uv run --with fixturecheck` brings pytest to a project that has none.
        let is_cached = |it: &Path| it.ancestors().take(4).any(|it| self.is_in_uv_cache(it));
        let distributions = &environment.distributions;
        let cached =
            |name: &str| distributions.get(name).is_some_and(|it| is_cached(&it.directory));
        let mut plugins = distributions.iter().filter(|(_, it)| it.is_plugin).map(|(it, _)| it);
        let came_with_us = cached("fixturecheck")
            && !plugins.any(|it| it != "fixturecheck" && cached(it))
            && !environment.site_directories.iter().any(|site| {
                !is_cached(site) && self.files.list(site).names_from("pytest-").next().is_some()
            });
        (!came_with_us).then_some(environment)
    }

    /// Where `uvx` keeps a tool, and `uv run --with` its additions.
    fn is_in_uv_cache(&self, prefix: &Path) -> bool {
        let real = self.files.system.resolve_links(prefix).unwrap_or_else(|| prefix.into());
        file_name(parent(&real)).starts_with("archive-v")
            && self.files.is_file(&parent(parent(&real)).join("CACHEDIR.TAG"))
    }
}
