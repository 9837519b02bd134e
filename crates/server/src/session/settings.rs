//! What the editor says about the environment. All else is in the project's own config.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lsp_types::Uri;
use serde::Deserialize;
use serde_json::Value;

use crate::protocol::uri;

#[derive(Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    python: Option<PathBuf>,
    /// By the URI of a workspace folder.
    folders: BTreeMap<String, Folder>,
}

#[derive(Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
struct Folder {
    python: Option<PathBuf>,
}

impl Settings {
    /// `None` if nothing is said. Lua has one value for an empty list and an empty table.
    pub(super) fn read(value: &Value) -> Result<Option<Self>, String> {
        if value.is_null() || value.as_array().is_some_and(Vec::is_empty) {
            return Ok(None);
        }
        let settings = Self::deserialize(value);
        settings.map(Some).map_err(|error| format!("cannot read the editor's settings: {error}"))
    }

    pub(super) fn python(&self, folder: &Path) -> Option<&PathBuf> {
        let is_it = |key: &str| uri::to_path(&Uri(key.into())).is_some_and(|it| it == folder);
        let own = self.folders.iter().find(|(key, _)| is_it(key)).map(|(_, it)| &it.python);
        [own.unwrap_or(&None), &self.python].into_iter().flatten().find(|it| *it != Path::new(""))
    }
}
