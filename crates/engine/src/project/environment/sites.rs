//! What a site directory adds to the import path: `.pth` files, and editable installs.

use std::path::{Path, PathBuf};

use super::Environment;
use crate::facts::string_literals;
use crate::project::files::{Files, absolute, parent};

impl Environment {
    /// Python's `site.addsitedir`.
    pub(super) fn add_site_directory(&mut self, files: &Files, directory: &Path) {
        if self.site_directories.iter().any(|it| it == directory) {
            return;
        }
        self.site_directories.push(directory.into());
        self.import_path.push(directory.into());
        let read = |name: &str| files.read_lossy(&directory.join(name)).unwrap_or_default();
        let listing = files.list(directory);
        for name in
            listing.names_from("").filter(|it| it.ends_with(".pth") || it.ends_with(".start"))
        {
            for line in read(name).trim_start_matches('\u{feff}').lines().map(str::trim_end) {
                // From Python 3.15, a `.start` file names the function to call.
                let code =
                    line.strip_prefix("import ").or(name.ends_with(".start").then_some(line));
                if let Some(code) = code {
                    let module = code.split([';', ' ', ',', ':']).next().unwrap_or_default();
                    if module.contains("editable") {
                        self.add_editable_modules(files, &read(&format!("{module}.py")));
                    }
                    for layer in code.split("addsitedir(").skip(1).filter_map(first_path) {
                        self.add_site_directory(files, &absolute(directory, layer));
                    }
                } else if !line.is_empty() && !line.starts_with('#') {
                    self.import_path.push(absolute(directory, line));
                }
            }
        }
    }

    /// setuptools writes `MAPPING = {'name': 'path'}`; the `editables` library, which other
    /// build tools use, writes `F.map_module('name', 'path')`.
    fn add_editable_modules(&mut self, files: &Files, finder: &str) {
        if finder.contains("MesonpyMetaFinder") {
            return self.add_meson_modules(files, finder);
        }
        for line in
            finder.lines().filter(|it| it.starts_with("MAPPING") || it.contains(".map_module("))
        {
            for pair in string_literals(line).chunks_exact(2) {
                self.editable_modules.push((pair[0].clone(), pair[1].clone().into()));
            }
        }
    }

    /// meson-python's finder ends in a call that names the build directory, whose install plan
    /// says where each source file would go.
    fn add_meson_modules(&mut self, files: &Files, finder: &str) {
        let plan = |build: &String| {
            let build = Some(Path::new(build)).filter(|it| it.is_absolute())?;
            files.read(&build.join("meson-info/intro-install_plan.json")).ok()
        };
        let plan = string_literals(finder).iter().rev().find_map(plan).unwrap_or_default();
        let Ok(serde_json::Value::Object(plan)) = serde_json::from_slice(&plan) else { return };
        let installed = plan.values().filter_map(serde_json::Value::as_object).flatten();
        let modules = installed.filter_map(|(source, target)| {
            meson_module(files, Path::new(source), target.get("destination")?.as_str()?)
        });
        self.editable_modules.extend(modules);
    }
}

/// The module that a source file or directory becomes, and where it stands.
fn meson_module(files: &Files, source: &Path, destination: &str) -> Option<(String, PathBuf)> {
    let destination = destination.replace('\\', "/");
    let inside =
        ["{py_platlib}/", "{py_purelib}/"].iter().find_map(|it| destination.strip_prefix(it))?;
    let (module, place) = match (inside.strip_suffix("/__init__.py"), inside.strip_suffix(".py")) {
        (Some(package), _) => (package, parent(source)),
        (None, Some(module)) if !module.contains('/') => (module, source),
        (None, None) if files.is_dir(source) => (inside, source),
        _ => return None,
    };
    Some((module.replace('/', "."), place.into()))
}

/// The first literal in Python code that looks like a path. uv writes it as bytes.
fn first_path(code: &str) -> Option<String> {
    let mut rest = code;
    loop {
        let (before, after) = rest.split_at(rest.find(['"', '\''])?);
        let (quote, after) = after.split_at(1);
        let (literal, after) = after.split_once(quote)?;
        rest = after;
        if !literal.contains(['/', '\\']) {
            continue;
        }
        let raw = if before.ends_with(['r', 'R']) { "r" } else { "" };
        let text = string_literals(&format!("{raw}{quote}{literal}{quote}")).pop()?;
        return match before.ends_with('b') {
            true => String::from_utf8(text.chars().map(|it| it as u8).collect()).ok(),
            false => Some(text),
        };
    }
}
