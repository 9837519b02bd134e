//! Which projects the workspace folders hold, and which of them a file belongs to.

use std::path::{Path, PathBuf};

use fixturecheck_engine::project::{Disk, FileSystem, Invocation, Member, Options, Project};
use fixturecheck_engine::workspace::{Threads, Workspace};
use rustc_hash::FxHashMap;

use super::settings::Settings;
use crate::features::diagnostics::is_python;
use crate::model::Subject;

pub(super) struct Folders {
    paths: Vec<PathBuf>,
    settings: Settings,
    /// From the command line.
    python: Option<PathBuf>,
    options: Options,
    members: Option<Vec<Subject>>,
    homes: FxHashMap<PathBuf, Option<Home>>,
}

#[derive(Clone)]
pub(super) struct Home {
    pub(super) subject: Subject,
    pub(super) is_test_module: bool,
    /// Neither a workspace folder nor a pytest config holds the file.
    pub(super) is_stray: bool,
}

impl Folders {
    pub(super) fn new(paths: Vec<PathBuf>, python: Option<PathBuf>) -> Self {
        let (settings, options, homes) = Default::default();
        Self { paths, settings, python, options, members: None, homes }
    }

    pub(super) fn change(&mut self, added: Vec<PathBuf>, removed: &[PathBuf]) {
        self.paths.retain(|it| !removed.contains(it) && !added.contains(it));
        self.paths.extend(added);
    }

    /// Says whether they differ from the last.
    pub(super) fn configure(&mut self, settings: Settings) -> bool {
        std::mem::replace(&mut self.settings, settings) != self.settings
    }

    /// Directories or config have changed.
    pub(super) fn forget(&mut self) {
        self.members = None;
        self.homes.clear();
    }

    /// The path by which the checks reach a file, which the editor may have opened through a link.
    pub(super) fn spelling(&self, path: PathBuf) -> PathBuf {
        let within = |folder: &PathBuf| {
            let real = Disk.resolve_links(path.parent()?)?.join(path.file_name()?);
            Some(folder.join(real.strip_prefix(Disk.resolve_links(folder)?).ok()?))
        };
        let is_inside = self.paths.iter().any(|it| path.starts_with(it));
        self.paths.iter().filter(|_| !is_inside).find_map(within).unwrap_or(path)
    }

    pub(super) fn members(&mut self, workspace: &Workspace) -> &[Subject] {
        let members = self.members.take().unwrap_or_else(|| {
            let found = self.paths.iter().flat_map(|folder| {
                let invocation = self.invocation(folder, Vec::new());
                // Its check meets the same problem, and reports it.
                let members = Threads::catch(|| workspace.members(&invocation, &self.options));
                members
                    .flatten()
                    .unwrap_or_else(|_| vec![Member::whole(&invocation, &self.options)])
            });
            found.map(|member| Subject { member, focus: None }).collect()
        });
        self.members.insert(members)
    }

    /// `None` for a file that has nothing to do with any tests, as far as its name and place tell.
    pub(super) fn home(&mut self, workspace: &Workspace, path: &Path) -> Option<&Home> {
        if !self.homes.contains_key(path) {
            let home = Threads::catch(|| self.find_home(workspace, path)).ok().flatten();
            self.homes.insert(path.into(), home);
        }
        self.homes.get(path)?.as_ref()
    }

    fn find_home(&mut self, workspace: &Workspace, path: &Path) -> Option<Home> {
        let read = |subject: &Subject| Some(workspace.read(&subject.member, None).ok()?.0);
        let holders =
            self.members(workspace).iter().filter(|it| is_python(path) && it.member.holds(path));
        let holder = holders.max_by_key(|it| it.member.directory.as_os_str().len()).cloned();
        let home = |subject, project: Option<&Project>| Home {
            subject,
            is_test_module: project.is_some_and(|it| it.is_test_module(path)),
            is_stray: false,
        };
        let project = holder.as_ref().and_then(read);
        if let Some(holder) = &holder
            && project.as_ref().is_none_or(|it| it.searches(path) || !is_for_tests(it, path))
        {
            return Some(home(holder.clone(), project.as_ref()));
        }
        if !is_python(path) || path.iter().any(|it| it == "site-packages" || it == "dist-packages")
        {
            return None;
        }

        // No run of the folders comes across the file, so it is taken as `pytest FILE` would.
        let directory = path.parent()?;
        let beside = self.subject_at(directory, vec![".".into()]);
        let Some(nearest) = read(&beside) else {
            // Its config is broken, which the check will say.
            let is_test = path.file_name()?.to_string_lossy().contains("test");
            return is_test.then(|| home(beside.focused_on(path), None));
        };
        if !is_for_tests(&nearest, path) {
            return None;
        }
        let root = match &holder {
            _ if nearest.has_config_file() => nearest.rootdir(),
            Some(holder) => &holder.member.directory,
            None => directory,
        };
        let own = holder.clone().filter(|it| root == it.member.directory);
        let whole = own.unwrap_or_else(|| self.subject_at(root, Vec::new()));
        let is_searched =
            nearest.has_config_file() && read(&whole).is_some_and(|it| it.searches(path));
        let subject = if is_searched { whole } else { whole.focused_on(path) };
        Some(Home {
            is_stray: holder.is_none() && !nearest.has_config_file(),
            ..home(subject, Some(&nearest))
        })
    }

    fn subject_at(&self, directory: &Path, arguments: Vec<String>) -> Subject {
        Subject {
            member: Member::whole(&self.invocation(directory, arguments), &self.options),
            focus: None,
        }
    }

    fn invocation(&self, directory: &Path, arguments: Vec<String>) -> Invocation {
        let around = self.paths.iter().filter(|it| directory.starts_with(it));
        let folder = around.max_by_key(|it| it.as_os_str().len()).map_or(directory, |it| it);
        let python = self.settings.python(folder).or(self.python.as_ref()).map(|it| {
            // A bare word may be a command.
            let is_path = it.components().count() > 1 || folder.join(it).exists();
            if is_path { folder.join(it) } else { it.clone() }
        });
        Invocation { cwd: directory.into(), arguments, python }
    }
}

fn is_for_tests(project: &Project, path: &Path) -> bool {
    project.is_test_module(path) || path.ends_with("conftest.py")
}
