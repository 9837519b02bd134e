//! The files that the members of a monorepo have in common.

use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::Member;
use crate::Error;
use crate::project::{Content, FileSystem, Project, Store};

/// Lets projects that are read side by side parse each file once, pytest's own above all.
pub struct SharedFiles {
    system: Arc<dyn FileSystem>,
    contents: Mutex<FxHashMap<OsString, Arc<Content>>>,
}

impl SharedFiles {
    pub fn new(system: Arc<dyn FileSystem>) -> Arc<Self> {
        Arc::new(Self { system, contents: Mutex::default() })
    }

    pub fn project(self: &Arc<Self>, member: &Member) -> Result<Project, Error> {
        let mut project = Project::of(self.system.clone(), member)?;
        project.sources.draw_from(self.clone());
        Ok(project)
    }
}

impl Store for SharedFiles {
    fn content(&self, path: &Path) -> Arc<Content> {
        let mut contents = self.contents.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Content::new(path, self.system.clone()).into();
        contents.entry(path.into()).or_insert_with(new).clone()
    }
}
