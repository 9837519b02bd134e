//! Which files are the user's to edit, and which may spell a name.

use std::path::{Path, PathBuf};

use ruff_text_size::{TextRange, TextSize};

use crate::project::Project;
use crate::project::files::{Kind, file_name};

/// Directories that hold other people's packages, whether or not they belong to an environment.
const INSTALLED: [&str; 7] =
    ["site-packages", "dist-packages", "__pypackages__", "node_modules", ".tox", ".nox", ".eggs"];

/// Directories that hold copies and products, unless pytest is told to enter them.
const PRODUCTS: [&str; 6] = ["build", "dist", "venv", "_darcs", "CVS", "__pycache__"];

pub(super) fn real_path(project: &Project, path: &Path) -> PathBuf {
    project.files.system.resolve_links(path).unwrap_or_else(|| path.into())
}

/// Whether a file belongs to an installed package or an environment, be it through a link. A
/// project may itself lie in such a directory, so those around the current one do not count.
pub(super) fn is_installed(project: &Project, path: &Path) -> bool {
    let (cwd, real) = (real_path(project, &project.cwd), real_path(project, path));
    let mut directories = real.ancestors().skip(1).take_while(|it| !cwd.starts_with(it));
    directories.any(|it| holds_packages(project, it))
        || project.environment.site_directories.iter().any(|site| real.starts_with(site))
}

pub(super) fn is_editable(project: &Project, path: &Path) -> bool {
    project.owns(path) && !is_installed(project, path)
}

fn holds_packages(project: &Project, directory: &Path) -> bool {
    INSTALLED.contains(&file_name(directory)) || project.files.is_environment(directory)
}

/// The files below the root directory, with those that this run of pytest would pass over.
pub(super) fn project_files(project: &Project) -> Vec<PathBuf> {
    let (mut found, mut pending) = (Vec::new(), vec![project.rootdir().to_owned()]);
    while let Some(directory) = pending.pop() {
        for entry in project.files.list(&directory).entries() {
            let path = directory.join(&entry.name);
            let name = file_name(&path);
            let is_product =
                PRODUCTS.contains(&name) || name.starts_with('.') || name.ends_with(".egg");
            match entry.kind {
                Kind::File => found.push(path),
                Kind::Directory if entry.is_link || holds_packages(project, &path) => {}
                Kind::Directory if !is_product || is_collected(project, &path) => {
                    pending.push(path)
                }
                _ => {}
            }
        }
    }
    found
}

fn is_collected(project: &Project, directory: &Path) -> bool {
    // A `norecursedirs` replaces the defaults, and `testpaths` often makes up for it.
    let is_below_target = project.targets.iter().any(|it| directory.starts_with(&it.path));
    is_below_target && project.collection.enters(&project.files, directory)
}

/// Where a text has `word` on its own.
pub(super) fn places_of<'a>(text: &'a str, word: &'a str) -> impl Iterator<Item = TextRange> + 'a {
    let is_word = |it: char| it.is_alphanumeric() || it == '_';
    let found = memchr::memmem::find_iter(text.as_bytes(), word).filter(move |at| {
        !text[..*at].ends_with(is_word) && !text[at + word.len()..].starts_with(is_word)
    });
    found.map(move |at| TextRange::at(TextSize::new(at as u32), TextSize::of(word)))
}

pub(super) fn spells(text: &str, word: &str) -> bool {
    places_of(text, word).next().is_some()
}

/// The text of a line up to `offset`.
pub(super) fn line_before(text: &str, offset: TextSize) -> &str {
    text[..offset.into()].rsplit(['\n', '\r']).next().unwrap_or_default()
}
