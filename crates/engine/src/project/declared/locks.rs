//! Lock files. They can be megabytes long, and tools write them, so they are read line by line.

use super::requirement::Requirement;

pub(super) fn is_lock(name: &str) -> bool {
    matches!(name, "uv.lock" | "poetry.lock" | "pdm.lock" | "Pipfile.lock" | "pixi.lock")
        || (name.starts_with("pylock.") && name.ends_with(".toml"))
}

pub(super) fn read(name: &str, text: &str) -> Vec<Requirement> {
    match name {
        "Pipfile.lock" => of_pipenv(text),
        "pixi.lock" => text.lines().filter_map(of_pixi).collect(),
        _ => of_toml(text),
    }
}

fn of_toml(text: &str) -> Vec<Requirement> {
    let mut found: Vec<Requirement> = Vec::new();
    let mut name = None;
    let mut is_in_package = false;
    for line in text.lines() {
        let value = |key| {
            let rest = line.strip_prefix(key)?.trim_start().strip_prefix('=')?;
            rest.split(['"', '\'']).nth(1)
        };
        if line.starts_with('[') {
            is_in_package = matches!(line.trim_end(), "[[package]]" | "[[packages]]");
            name = None;
        } else if let Some(it) = value("name").filter(|_| is_in_package) {
            name = Some(it);
            found.push(Requirement::new(it, ""));
        } else if let Some((name, version)) = name.zip(value("version")) {
            found.pop();
            found.push(Requirement::new(name, version));
        }
    }
    found
}

fn of_pipenv(text: &str) -> Vec<Requirement> {
    let Ok(serde_json::Value::Object(groups)) = serde_json::from_str(text) else {
        return Vec::new();
    };
    let groups = groups.iter().filter(|(name, _)| *name != "_meta");
    let packages = groups.filter_map(|(_, it)| it.as_object()).flatten();
    packages
        .map(|(name, it)| Requirement::new(name, it["version"].as_str().unwrap_or("")))
        .collect()
}

/// A package is a link to `NAME-VERSION-BUILD.conda`, or to a wheel or a source archive.
fn of_pixi(line: &str) -> Option<Requirement> {
    let (kind, link) = line.trim_start().strip_prefix("- ")?.split_once(": ")?;
    let (_, file) = link.rsplit_once('/')?;
    let (name, version) = match kind {
        "conda" => file.rsplit_once('-')?.0.rsplit_once('-')?,
        "pypi" if file.ends_with(".whl") => file.split_once('-')?,
        "pypi" => file.rsplit_once('-')?,
        _ => return None,
    };
    Some(Requirement::new(name, version))
}
