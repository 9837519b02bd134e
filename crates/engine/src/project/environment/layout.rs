//! Where a Python installation keeps its packages, worked out from its files.

use std::path::{Path, PathBuf};

use super::Search;
use crate::project::files::{absolute, file_name, parent};
use crate::project::host::Platform;
use crate::project::version::Version;

pub(super) struct Layout {
    pub(super) prefix: PathBuf,
    pub(super) python: Option<Version>,
    pub(super) site_directories: Vec<PathBuf>,
    /// The environment that `uv run --with` has laid this one over.
    pub(super) extends: Option<PathBuf>,
}

impl Search<'_> {
    /// `path` is an interpreter or the root of an environment.
    pub(super) fn layout_at(&self, path: &Path) -> Option<Layout> {
        if self.files.is_dir(path) {
            return self.layout_of_prefix(path, None);
        }
        self.files.is_file(path).then_some(())?;
        self.layout_of_executable(path).or_else(|| {
            file_name(path).starts_with("py").then_some(())?;
            self.layout_of_executable(&self.host.interpreter_behind(path)?)
        })
    }

    /// The installation that has `executable` in its `bin` or `Scripts` directory.
    pub(super) fn layout_of_executable(&self, executable: &Path) -> Option<Layout> {
        let prefixes = |path: &Path| [parent(parent(path)).to_owned(), parent(path).to_owned()];
        // A virtual environment's interpreter is a link out of it, so look before following it.
        let is_virtual = |prefix: &PathBuf| self.files.is_file(&prefix.join("pyvenv.cfg"));
        if let Some(prefix) = prefixes(executable).into_iter().find(is_virtual) {
            return self.layout_of_prefix(&prefix, None);
        }
        let real = self.files.system.resolve_links(executable)?;
        let version = file_name(&real).strip_prefix("python").and_then(Version::parse);
        prefixes(&real).iter().find_map(|prefix| self.layout_of_prefix(prefix, version))
    }

    /// The installations on the `PATH` that have the command.
    pub(super) fn layouts_on_path(&self, command: &Path) -> impl Iterator<Item = Layout> {
        let mut file = command.as_os_str().to_owned();
        file.push(if self.host.platform == Platform::Windows { ".exe" } else { "" });
        self.host.paths("PATH").into_iter().filter_map(move |it| self.layout_at(&it.join(&file)))
    }

    fn layout_of_prefix(&self, prefix: &Path, version: Option<Version>) -> Option<Layout> {
        let files = self.files;
        let venv_config = files.read_lossy(&prefix.join("pyvenv.cfg"));
        let setting = |wanted: &str| {
            let mut pairs = venv_config.as_ref()?.lines().filter_map(|line| line.split_once('='));
            pairs.find(|(key, _)| key.trim() == wanted).map(|(_, value)| value.trim())
        };
        let stated = setting("version").or_else(|| setting("version_info"));
        let stated = stated.and_then(Version::parse).or(version);
        let mut python = stated.or_else(|| self.version_of_library(prefix));

        let mut candidates = vec![prefix.join("Lib/site-packages")];
        let mut library_name = None;
        for lib in ["local/lib", "lib", "lib64"].map(|lib| prefix.join(lib)) {
            let listing = files.list(&lib);
            let mut versioned: Vec<_> = ["python", "pypy"]
                .iter()
                .flat_map(|stem| listing.names_from(stem).map(|it| (it, &it[stem.len()..])))
                .filter_map(|(name, number)| Some((Version::parse(number)?, name)))
                .collect();
            versioned.sort();
            if let Some((found, name)) =
                versioned.iter().rfind(|(it, _)| python.is_none_or(|wanted| wanted == *it))
            {
                python = Some(*found);
                library_name = Some(name.to_string());
                candidates
                    .extend(["site-packages", "dist-packages"].map(|it| lib.join(name).join(it)));
            }
        }
        candidates.push(prefix.join("lib/python3/dist-packages"));
        candidates.retain(|directory| files.is_dir(directory));
        candidates.dedup_by_key(|directory| files.system.resolve_links(directory));
        if candidates.is_empty() && venv_config.is_none() {
            return None;
        }

        if venv_config.is_none() {
            candidates.splice(0..0, self.user_site(prefix, python, library_name));
        } else if setting("include-system-site-packages") == Some("true") {
            let home = absolute(prefix, setting("home").unwrap_or_default());
            let bases = [parent(&home), &home].into_iter();
            let mut bases = bases.filter(|base| !files.is_file(&base.join("pyvenv.cfg")));
            let base = bases.find_map(|base| self.layout_of_prefix(base, python));
            candidates.extend(base.into_iter().flat_map(|base| base.site_directories));
        }
        let extends = setting("extends-environment").map(PathBuf::from);
        Some(Layout { prefix: prefix.into(), python, site_directories: candidates, extends })
    }

    /// On Windows only `python312.dll` tells an installation's version.
    fn version_of_library(&self, prefix: &Path) -> Option<Version> {
        (self.host.platform == Platform::Windows).then_some(())?;
        let minor = |name: &str| name.strip_prefix("python3")?.strip_suffix(".dll")?.parse().ok();
        self.files.list(prefix).names_from("python3").find_map(minor).map(|it| Version(3, it))
    }

    /// Python's `site.getusersitepackages`. `library_name` is such as `python3.13t`.
    fn user_site(
        &self,
        prefix: &Path,
        python: Option<Version>,
        library_name: Option<String>,
    ) -> Option<PathBuf> {
        let (host, Version(major, minor)) = (self.host, python?);
        host.text("PYTHONNOUSERSITE").is_empty().then_some(())?;
        let base = host.path("PYTHONUSERBASE").map(|it| absolute(self.cwd, it));
        let is_framework = prefix.iter().any(|it| it.to_string_lossy().ends_with(".framework"));
        let candidates = match host.platform {
            Platform::Windows => {
                let base = base.or_else(|| Some(host.path("APPDATA")?.join("Python")))?;
                let site = |build| base.join(format!("Python{major}{minor}{build}/site-packages"));
                ["", "-arm64", "-32"].map(site).into()
            }
            Platform::MacOs if is_framework => {
                let usual = || Some(host.home()?.join(format!("Library/Python/{major}.{minor}")));
                vec![base.or_else(usual)?.join("lib/python/site-packages")]
            }
            _ => {
                let base = base.or_else(|| Some(host.home()?.join(".local")))?;
                let name = library_name.unwrap_or_else(|| format!("python{major}.{minor}"));
                vec![base.join("lib").join(name).join("site-packages")]
            }
        };
        candidates.into_iter().find(|it| self.files.is_dir(it))
    }
}
