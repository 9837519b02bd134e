//! The user's Python environment: its import path, its pytest and its plugins.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::files::{Files, absolute};
use super::layout::{Layout, on_path};
use super::version::Version;
use crate::Error;

/// A `pytest11` entry point.
pub(crate) struct EntryPoint {
    pub(crate) name: String,
    pub(crate) module: String,
    pub(crate) attribute: Option<String>,
}

#[derive(Default)]
pub struct Environment {
    pub prefix: Option<PathBuf>,
    pub python: Option<Version>,
    /// `None` if pytest is not installed.
    pub pytest: Option<Version>,
    pub site_directories: Vec<PathBuf>,
    /// `PYTHONPATH`, the site directories, and what their `.pth` files add.
    pub(crate) import_path: Vec<PathBuf>,
    /// Modules that an editable install maps straight to a file or directory.
    pub(crate) editable_modules: Vec<(String, PathBuf)>,
    pub(crate) entry_points: Vec<EntryPoint>,
    /// By the normalised name of each distribution.
    versions: FxHashMap<String, Option<Version>>,
}

impl Environment {
    /// `chosen` if given; otherwise the first of the usual places that holds pytest.
    pub(super) fn find(
        files: &Files,
        cwd: &Path,
        project: &Path,
        chosen: Option<&Path>,
    ) -> Result<Self, Error> {
        if let Some(chosen) = chosen {
            let is_command = chosen.components().count() == 1;
            let layout = Layout::at(files, &absolute(cwd, chosen))
                .or_else(|| on_path(files, is_command.then_some(chosen)?))
                .ok_or_else(|| Error::NoEnvironment(chosen.into()))?;
            return Ok(Self::read(files, cwd, Some(layout)));
        }
        let from_variable = |variable| {
            let prefix = std::env::var_os(variable).filter(|it| !it.is_empty())?;
            Layout::at(files, &absolute(cwd, prefix))
        };
        let places: [&dyn Fn() -> Option<Layout>; 5] = [
            &|| from_variable("VIRTUAL_ENV"),
            &|| from_variable("CONDA_PREFIX"),
            &|| project.ancestors().find_map(|it| Layout::at(files, &it.join(".venv"))),
            &|| Layout::of_executable(files, &std::env::current_exe().ok()?),
            &|| ["python3", "python"].iter().find_map(|it| on_path(files, it.as_ref())),
        ];
        let mut without_pytest = None;
        for layout in places.iter().filter_map(|place| place()) {
            if layout.belongs_to_a_tool(files) {
                continue;
            }
            let environment = Self::read(files, cwd, Some(layout));
            if environment.pytest.is_some() {
                return Ok(environment);
            }
            without_pytest.get_or_insert(environment);
        }
        Ok(without_pytest.unwrap_or_else(|| Self::read(files, cwd, None)))
    }

    /// The installed version of a distribution, such as `pytest-asyncio`.
    pub(crate) fn version_of(&self, distribution: &str) -> Option<Version> {
        *self.versions.get(&normalised(distribution))?
    }

    fn read(files: &Files, cwd: &Path, layout: Option<Layout>) -> Self {
        let mut environment = Self::default();
        if let Some(variable) = std::env::var_os("PYTHONPATH").filter(|it| !it.is_empty()) {
            let directories = std::env::split_paths(&variable).map(|it| absolute(cwd, it));
            environment.import_path.extend(directories);
        }
        if let Some(layout) = layout {
            for directory in &layout.site_directories {
                environment.add_site_directory(files, directory);
            }
            environment.prefix = Some(layout.prefix);
            environment.python = layout.python;
            environment.site_directories = layout.site_directories;
        }

        for directory in environment.import_path.clone() {
            environment.add_distributions(files, &directory);
        }
        environment
    }

    fn add_site_directory(&mut self, files: &Files, directory: &Path) {
        self.import_path.push(directory.into());
        let read = |name: &str| files.read_lossy(&directory.join(name)).unwrap_or_default();
        for name in files.list(directory).names_from("").filter(|name| name.ends_with(".pth")) {
            for line in read(name).lines().map(str::trim_end) {
                if let Some(code) = line.strip_prefix("import ") {
                    let module = code.split([';', ' ', ',']).next().unwrap_or_default();
                    if module.contains("editable") {
                        self.add_editable_modules(&read(&format!("{module}.py")));
                    }
                } else if !line.is_empty() && !line.starts_with('#') {
                    self.import_path.push(absolute(directory, line));
                }
            }
        }
    }

    /// setuptools writes `MAPPING = {'name': 'path'}`; the `editables` library, which other
    /// build tools use, writes `F.map_module('name', 'path')`.
    fn add_editable_modules(&mut self, finder: &str) {
        for line in
            finder.lines().filter(|it| it.starts_with("MAPPING") || it.contains(".map_module("))
        {
            for pair in crate::facts::string_literals(line).chunks_exact(2) {
                self.editable_modules.push((pair[0].clone(), pair[1].clone().into()));
            }
        }
    }

    fn add_distributions(&mut self, files: &Files, directory: &Path) {
        // Unsorted, because pytest loads plugins in the order in which the system lists them.
        for entry in files.system.list(directory).unwrap_or_default() {
            let name = entry.name.to_string_lossy();
            let Some(stem) = name.strip_suffix(".dist-info").or(name.strip_suffix(".egg-info"))
            else {
                continue;
            };
            let (project, version) = stem.split_once('-').unwrap_or((stem, ""));
            let project = normalised(project);
            if self.versions.contains_key(&project) {
                continue;
            }
            if project == "pytest" {
                self.pytest = Some(Version::parse(version).unwrap_or(Version::NEWEST_PYTEST));
            }
            self.versions.insert(project, Version::parse(version));
            let listed = files.read_lossy(&directory.join(&entry.name).join("entry_points.txt"));
            self.entry_points.extend(pytest_entry_points(&listed.unwrap_or_default()));
        }
    }
}

fn pytest_entry_points(text: &str) -> impl Iterator<Item = EntryPoint> {
    let section = text.lines().map(str::trim).skip_while(|line| *line != "[pytest11]").skip(1);
    section.take_while(|line| !line.starts_with('[')).filter_map(|line| {
        let (name, target) = line.split_once('=').filter(|_| !line.starts_with('#'))?;
        let mut parts = target.split('[').next()?.split(':').map(|part| part.trim().to_owned());
        Some(EntryPoint {
            name: name.trim().into(),
            module: parts.next()?,
            attribute: parts.next(),
        })
    })
}

fn normalised(distribution: &str) -> String {
    distribution.to_lowercase().replace(['-', '.'], "_")
}
