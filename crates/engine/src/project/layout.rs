//! Where a Python installation keeps its packages, worked out from its files.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::files::{Files, absolute, file_name, parent};
use super::version::Version;

pub(super) struct Layout {
    pub(super) prefix: PathBuf,
    pub(super) python: Option<Version>,
    pub(super) site_directories: Vec<PathBuf>,
}

impl Layout {
    /// `path` is an interpreter or the root of an environment.
    pub(super) fn at(files: &Files, path: &Path) -> Option<Self> {
        if files.is_dir(path) {
            return Self::of_prefix(files, path, None);
        }
        files.is_file(path).then_some(())?;
        Self::of_executable(files, path).or_else(|| Self::of_executable(files, &ask_shim(path)?))
    }

    /// The installation that has `executable` in its `bin` or `Scripts` directory.
    pub(super) fn of_executable(files: &Files, executable: &Path) -> Option<Self> {
        let prefixes = |path: &Path| [parent(parent(path)).to_owned(), parent(path).to_owned()];
        // A virtual environment's interpreter is a link out of it, so look before following it.
        let is_virtual = |prefix: &PathBuf| files.is_file(&prefix.join("pyvenv.cfg"));
        if let Some(prefix) = prefixes(executable).into_iter().find(is_virtual) {
            return Self::of_prefix(files, &prefix, None);
        }
        let real = files.system.resolve_links(executable)?;
        let version = file_name(&real).strip_prefix("python").and_then(Version::parse);
        prefixes(&real).iter().find_map(|prefix| Self::of_prefix(files, prefix, version))
    }

    fn of_prefix(files: &Files, prefix: &Path, version: Option<Version>) -> Option<Self> {
        let venv_config = files.read_lossy(&prefix.join("pyvenv.cfg"));
        let setting = |wanted: &str| {
            let mut pairs = venv_config.as_ref()?.lines().filter_map(|line| line.split_once('='));
            pairs.find(|(key, _)| key.trim() == wanted).map(|(_, value)| value.trim())
        };
        let stated = setting("version").or_else(|| setting("version_info"));
        let mut python = stated.and_then(Version::parse).or(version);

        let mut candidates = vec![prefix.join("Lib/site-packages")];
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
            candidates.splice(0..0, user_site(python).filter(|it| files.is_dir(it)));
        } else if setting("include-system-site-packages") == Some("true") {
            let home = absolute(prefix, setting("home").unwrap_or_default());
            let bases = [parent(&home), &home].into_iter();
            let mut bases = bases.filter(|base| !files.is_file(&base.join("pyvenv.cfg")));
            let base = bases.find_map(|base| Self::of_prefix(files, base, python));
            candidates.extend(base.into_iter().flat_map(|base| base.site_directories));
        }
        Some(Self { prefix: prefix.into(), python, site_directories: candidates })
    }

    /// pipx, `uv tool` and pre-commit give a tool an environment of its own. It holds pytest but
    /// none of the project's plugins, whose fixtures would all look missing.
    pub(super) fn belongs_to_a_tool(&self, files: &Files) -> bool {
        let markers =
            ["pipx_metadata.json", "uv-receipt.toml", ".install_state_v1", ".install_state_v2"];
        markers.iter().any(|marker| files.is_file(&self.prefix.join(marker)))
    }
}

fn user_site(python: Option<Version>) -> Option<PathBuf> {
    let Version(major, minor) = python?;
    if std::env::var_os("PYTHONNOUSERSITE").is_some() {
        return None;
    }
    Some(if cfg!(windows) {
        PathBuf::from(std::env::var_os("APPDATA")?)
            .join(format!("Python/Python{major}{minor}/site-packages"))
    } else {
        std::env::home_dir()?.join(format!(".local/lib/python{major}.{minor}/site-packages"))
    })
}

/// A version manager's shim says nothing by its place, so ask it for the real interpreter.
/// `-I -S` keeps the user's code, `.pth` files included, from running.
fn ask_shim(shim: &Path) -> Option<PathBuf> {
    if !file_name(shim).starts_with("py") {
        return None;
    }
    let mut command = Command::new(shim);
    command.args(["-I", "-S", "-c", "import sys; print(sys.executable)"]);
    let output = command.stdin(Stdio::null()).stderr(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
}

/// The first installation on the `PATH` that has the command and belongs to no tool.
pub(super) fn on_path(files: &Files, command: &Path) -> Option<Layout> {
    let mut file = command.as_os_str().to_owned();
    file.push(std::env::consts::EXE_SUFFIX);
    let directories = std::env::var_os("PATH")?;
    let mut found =
        std::env::split_paths(&directories).filter_map(|it| Layout::at(files, &it.join(&file)));
    found.find(|layout| !layout.belongs_to_a_tool(files))
}
