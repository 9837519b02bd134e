//! Where each tool keeps the environments that it makes for a project.

use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use sha2::{Digest, Sha256};
use toml::Value;

use super::Search;
use crate::project::config::read_toml;
use crate::project::declared::normalised;
use crate::project::files::{absolute, file_name};
use crate::project::host::{Platform, UserDirectory};
use crate::project::version::Version;

impl Search<'_> {
    /// The interpreters and prefixes that may be the directory's own, best first.
    pub(super) fn environments_of(&self, home: &Path) -> impl Iterator<Item = PathBuf> {
        let tools = [
            Self::uv,
            Self::pdm,
            Self::dot_venv,
            Self::poetry,
            Self::pipenv,
            Self::pixi,
            Self::hatch,
        ];
        let plain = ["venv", "env", ".env"].into_iter().map(|it| home.join(it));
        (tools.into_iter().flat_map(move |tool| tool(self, home)))
            .chain(plain.filter(|it| self.files.is_environment(it)))
    }

    fn uv(&self, home: &Path) -> Vec<PathBuf> {
        let named = self.host.path("UV_PROJECT_ENVIRONMENT");
        named
            .filter(|_| self.has(home, "pyproject.toml"))
            .map(|it| absolute(home, it))
            .into_iter()
            .collect()
    }

    fn pdm(&self, home: &Path) -> Vec<PathBuf> {
        self.path_in(&home.join(".pdm-python")).map(|it| absolute(home, it)).into_iter().collect()
    }

    fn dot_venv(&self, home: &Path) -> Vec<PathBuf> {
        let place = home.join(".venv");
        // A file of that name points at the environment, by its path or by its name in a store.
        let Some(named) = self.path_in(&place) else { return vec![place] };
        [absolute(home, &named)]
            .into_iter()
            .chain(self.workon_home().map(|it| it.join(named)))
            .collect()
    }

    /// `STORE/NAME-HASH-py3.12`, where the hash is that of the project's path.
    fn poetry(&self, home: &Path) -> Vec<PathBuf> {
        if !self.has(home, "pyproject.toml") {
            return Vec::new();
        }
        let host = self.host;
        let directories = host.path("POETRY_CONFIG_DIR").map_or_else(
            || host.user_directories(UserDirectory::RoamingConfig, "pypoetry"),
            |it| vec![it],
        );
        let configs = directories.iter().map(|it| it.join("config.toml"));
        let configs: Vec<_> = [home.join("poetry.toml")]
            .into_iter()
            .chain(configs)
            .filter_map(|it| self.toml(&it))
            .collect();
        let setting = |variable, keys: &[&str]| {
            host.path(variable).or_else(|| configs.iter().find_map(|it| self.path_at(it, keys)))
        };
        let caches = setting("POETRY_CACHE_DIR", &["cache-dir"])
            .map_or_else(|| host.user_directories(UserDirectory::Cache, "pypoetry"), |it| vec![it]);
        let store = setting("POETRY_VIRTUALENVS_PATH", &["virtualenvs", "path"]);
        let store = store.unwrap_or_else(|| "{cache-dir}/virtualenvs".into());
        let stores = match store.strip_prefix("{cache-dir}") {
            Ok(rest) => caches.iter().map(|it| it.join(rest)).collect(),
            Err(_) => vec![store],
        };

        let hash = format!("-{}", self.hash(home, host.platform == Platform::Windows));
        let mut found = Vec::new();
        for store in stores.iter().map(|it| absolute(home, it)) {
            let in_use = self.toml(&store.join("envs.toml"));
            for name in self.files.list(&store).names_from("") {
                if let Some((base, python)) =
                    name.rsplit_once("-py").filter(|(it, _)| it.ends_with(&hash))
                {
                    let chosen = in_use.as_ref().and_then(|it| at(it, &[base, "minor"])?.as_str());
                    found.push((chosen == Some(python), Version::parse(python), store.join(name)));
                }
            }
        }
        found.sort();
        found.into_iter().rev().map(|(.., path)| path).collect()
    }

    /// Each of pipenv's environments names its project in a file.
    fn pipenv(&self, home: &Path) -> Vec<PathBuf> {
        let Some(store) = self.workon_home().filter(|_| self.has(home, "Pipfile")) else {
            return Vec::new();
        };
        let real = |path: &Path| self.files.system.resolve_links(path);
        let mut found = self.by_promise(&store);
        found.retain(|it| {
            self.path_in(&it.join(".project")).is_some_and(|it| real(&it) == real(home))
        });
        found
    }

    fn workon_home(&self) -> Option<PathBuf> {
        let host = self.host;
        host.path("WORKON_HOME").or_else(|| match host.platform {
            Platform::Windows => Some(host.home()?.join(".virtualenvs")),
            _ => {
                let data = host.path("XDG_DATA_HOME");
                Some(data.or_else(|| Some(host.home()?.join(".local/share")))?.join("virtualenvs"))
            }
        })
    }

    fn pixi(&self, home: &Path) -> Vec<PathBuf> {
        self.by_promise(&home.join(".pixi/envs"))
    }

    /// `STORE/NAME/HASH/ENVIRONMENT`, unless the project or the user has chosen another place.
    fn hatch(&self, home: &Path) -> Vec<PathBuf> {
        let Some(pyproject) = self.toml(&home.join("pyproject.toml")) else { return Vec::new() };
        let own = self.toml(&home.join("hatch.toml"));
        let tables = [
            own.as_ref().and_then(|it| it.get("envs")),
            at(&pyproject, &["tool", "hatch", "envs"]),
        ];
        let described =
            tables.into_iter().flatten().filter_map(Value::as_table).flat_map(|it| it.values());
        let host = self.host;
        let placed = described.filter_map(|it| self.path_at(it, &["path"]));
        let placed = host.path("HATCH_ENV_TYPE_VIRTUAL_PATH").into_iter().chain(placed);
        let mut found: Vec<_> = placed.map(|it| absolute(home, it)).collect();

        let configs = host.user_directories(UserDirectory::Config, "hatch");
        let configs = host
            .path("HATCH_CONFIG")
            .into_iter()
            .chain(configs.iter().map(|it| it.join("config.toml")));
        let config = configs.into_iter().find_map(|it| self.toml(&it));
        let setting = |keys: &[&str]| self.path_at(config.as_ref()?, keys);
        let data = host.path("HATCH_DATA_DIR").or_else(|| setting(&["dirs", "data"]));
        let data =
            data.map_or_else(|| host.user_directories(UserDirectory::Data, "hatch"), |it| vec![it]);
        let stores = match setting(&["dirs", "env", "virtual"]) {
            Some(store) => vec![absolute(home, store)],
            None => data.iter().map(|it| it.join("env/virtual")).collect(),
        };
        let hash = self.hash(home, host.platform != Platform::Linux);
        for store in stores {
            if store.starts_with(home) {
                found.extend(self.by_promise(&store));
            }
            if file_name(&store) == ".virtualenvs" {
                let name = at(&pyproject, &["project", "name"]).and_then(Value::as_str);
                found.extend(name.map(|it| store.join(normalised(it))));
            }
            for name in self.files.list(&store).names_from("") {
                found.extend(self.by_promise(&store.join(name).join(&hash)));
            }
        }
        found
    }

    /// The environments in a directory, those first whose name speaks of tests.
    fn by_promise(&self, store: &Path) -> Vec<PathBuf> {
        let listing = self.files.list(store);
        let mut names: Vec<_> = listing.names_from("").collect();
        names.sort_by_key(|it| (!it.contains("test"), *it != "default"));
        names
            .into_iter()
            .map(|it| store.join(it))
            .filter(|it| self.files.is_environment(it))
            .collect()
    }

    /// How poetry and hatch tell apart two projects of one name.
    fn hash(&self, home: &Path, ignores_case: bool) -> String {
        let real = self.files.system.resolve_links(home).unwrap_or_else(|| home.into());
        let mut text = real.to_string_lossy().trim_start_matches(r"\\?\").to_owned();
        if self.host.platform == Platform::Windows {
            text = text.replace('/', "\\");
        }
        if ignores_case {
            text = text.to_lowercase();
        }
        URL_SAFE.encode(&Sha256::digest(text)[..6])
    }

    fn has(&self, directory: &Path, file: &str) -> bool {
        self.files.is_file(&directory.join(file))
    }

    /// The path that is all of a file's text.
    fn path_in(&self, file: &Path) -> Option<PathBuf> {
        let text = self.files.read_text(file)?;
        Some(text.trim()).filter(|it| !it.is_empty()).map(PathBuf::from)
    }

    fn path_at(&self, document: &Value, keys: &[&str]) -> Option<PathBuf> {
        Some(self.host.expand_home(at(document, keys)?.as_str()?.as_ref()))
    }

    /// Another tool's file is not ours to complain of.
    fn toml(&self, file: &Path) -> Option<Value> {
        read_toml(self.files, file).ok().map(Value::Table)
    }
}

fn at<'a>(document: &'a Value, keys: &[&str]) -> Option<&'a Value> {
    keys.iter().try_fold(document, |table, key| table.get(key))
}
