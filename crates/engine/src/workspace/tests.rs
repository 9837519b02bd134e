use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use fastrand::Rng;

use super::{Threads, Workspace};
use crate::Error;
use crate::project::{Disk, Entry, FileSystem, Invocation, Kind, Memory, Project};
use crate::rules::{self, Choice, Selection};
use crate::suite::Suite;

const PLAIN: &str = "import pytest\n@pytest.fixture\ndef cart(): ...\n";

/// Notes each file that is read, and panics at one that says so.
#[derive(Default)]
struct Watched {
    files: Memory,
    reads: Mutex<Vec<PathBuf>>,
}

impl FileSystem for Watched {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let bytes = self.files.read(path, limit)?;
        assert_ne!(bytes, b"panic", "planted");
        self.reads.lock().unwrap().push(path.into());
        Ok(bytes)
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<Entry>> {
        self.files.list(directory)
    }

    fn kind(&self, path: &Path) -> Option<Kind> {
        self.files.kind(path)
    }

    fn resolve_links(&self, path: &Path) -> Option<PathBuf> {
        self.files.resolve_links(path)
    }
}

fn invocation(cwd: impl Into<PathBuf>) -> Invocation {
    Invocation { cwd: cwd.into(), arguments: Vec::new(), python: None }
}

/// The findings, then each test with its closure.
fn outcome(project: Result<Project, Error>) -> Result<Vec<String>, Error> {
    let project = project?;
    let selection = Selection::new(&project.settings, Choice::default())?;
    let suite = Suite::load(&project, selection.depth())?;
    let findings = rules::check(&suite, &selection)?.into_iter();
    let findings = findings.map(|it| format!("{} {}", suite.locate(it.place), it.message));
    let tests = suite.tests().map(|(_, test)| {
        let links = suite[test.closure].links.iter().map(|it| suite.definition(it.exposure).place);
        let links: Vec<_> = links.map(|it| suite.locate(it)).collect();
        format!("{} {links:?} {}", suite.test_id(test), suite.is_verified(test))
    });
    Ok(findings.chain(tests).collect())
}

fn check(workspace: &Workspace) -> Vec<String> {
    outcome(workspace.project(&invocation("/p"))).unwrap()
}

fn shop() -> (Arc<Watched>, Workspace) {
    let files = Memory::of([
        ("/p/conftest.py", PLAIN),
        ("/p/test_a.py", "def test_a(cart): ..."),
        ("/p/test_b.py", "def test_b(cart): ..."),
    ]);
    let watched = Arc::new(Watched { files, ..Watched::default() });
    (watched.clone(), Workspace::new(watched))
}

fn random_text(random: &mut Rng, path: &str) -> String {
    if path.ends_with(".ini") {
        return format!(
            "[pytest]\n{}",
            ["", "testpaths = a", "usefixtures = f1"][random.usize(..3)]
        );
    }
    let statement = |index| {
        let [one, other] = [(); 2].map(|()| random.u8(..4));
        match random.u8(..20) {
            0 => "def broken(:".into(),
            1..3 => "from helpers import *".into(),
            3 => format!("from helpers import f{one}"),
            4 => "pytest_plugins = ['helpers']".into(),
            5..8 => format!("@pytest.fixture(scope='module')\ndef f{one}(): ..."),
            8..12 => format!("@pytest.fixture\ndef f{one}(f{other}): ..."),
            12 => format!("def test_{index}(f{one}): ...  # fixturecheck: ignore"),
            _ => format!("def test_{index}(f{one}): ..."),
        }
    };
    (0..4).map(statement).fold("import pytest".into(), |text, next: String| text + "\n" + &next)
}

#[test]
fn any_sequence_of_changes_gives_the_findings_of_a_fresh_check() {
    const PATHS: [&str; 8] = [
        "/p/conftest.py",
        "/p/helpers.py",
        "/p/pytest.ini",
        "/p/test_top.py",
        "/p/a/__init__.py",
        "/p/a/conftest.py",
        "/p/a/test_one.py",
        "/p/a/b/test_two.py",
    ];
    let mut findings = 0;
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let saved = Arc::new(Memory::of([("/p/README", "")]));
        let (workspace, mut unsaved) = (Workspace::new(saved.clone()), Vec::new());
        for step in 0..40 {
            let name = PATHS[random.usize(..PATHS.len())];
            let (path, text) = (Path::new(name), random_text(&mut random, name));
            match random.u8(..12) {
                0..5 => {
                    saved.write(path, text);
                    workspace.notice_change(path);
                }
                5..8 => {
                    workspace.set_text(path, &text);
                    unsaved.push((path, text));
                }
                8..10 => {
                    workspace.discard_text(path);
                    unsaved.retain(|(it, _)| *it != path);
                }
                other => {
                    let gone = if other == 10 { path } else { Path::new("/p/a") };
                    saved.remove(gone);
                    workspace.notice_change(gone);
                }
            }
            let fresh = Memory::of([("/p/README", "")]);
            for path in PATHS.map(Path::new) {
                saved.read(path, u64::MAX).into_iter().for_each(|it| fresh.write(path, it));
            }
            unsaved.iter().for_each(|(path, text)| fresh.write(path, text));
            let expected = outcome(Project::discover(Arc::new(fresh), &invocation("/p"))).unwrap();
            assert_eq!(check(&workspace), expected, "seed {seed}, step {step}");
            findings += expected.iter().filter(|it| !it.contains("::")).count();
        }
    }
    assert!(findings > 800, "the projects are too sound to show anything");
}

#[test]
fn only_what_changed_is_read_again() {
    let (watched, workspace) = shop();
    check(&workspace);
    watched.files.write("/p/test_b.py", "def test_new(cart): ...");
    workspace.notice_change(Path::new("/p/test_b.py"));
    watched.reads.lock().unwrap().clear();

    assert!(check(&workspace)[1].starts_with("test_b.py::test_new"));
    assert_eq!(*watched.reads.lock().unwrap(), [Path::new("/p/test_b.py")]);
}

#[test]
fn unsaved_text_is_not_decoded_again() {
    let (_, workspace) = shop();
    workspace.set_text(Path::new("/p/test_a.py"), "# coding: latin-1\ndef test_é(cart): ...");
    assert!(check(&workspace)[0].starts_with("test_a.py::test_é "));
}

#[cfg(unix)]
#[test]
fn a_change_counts_through_every_link_to_the_file() {
    let directory = tempfile::tempdir().unwrap();
    let [real, link] = ["real", "link"].map(|it| directory.path().join(it));
    std::fs::create_dir(&real).unwrap();
    std::os::unix::fs::symlink(&real, &link).unwrap();
    let (workspace, file) = (Workspace::new(Arc::new(Disk)), real.join("test_a.py"));
    let first_test = || outcome(workspace.project(&invocation(&link))).unwrap().remove(0);

    for name in ["test_old", "test_new"] {
        std::fs::write(&file, format!("def {name}(): ...")).unwrap();
        workspace.notice_change(&file);
        assert!(first_test().contains(name));
    }
    workspace.set_text(&file, "def test_unsaved(): ...");
    assert!(first_test().contains("test_unsaved"));
}

#[test]
fn dropping_a_model_frees_its_cycles() {
    let (watched, workspace) = shop();
    let cycles = "from test_b import *\nimport test_a\nrows = [test_b]\nrows.append(rows)\n\
        table = {'f': test_b}\ntable['t'] = table\ntest_b.own = test_b\n\
        class TestIt:\n  def test_it(self): ...\nTestIt.own = TestIt\nit = TestIt()\nit.own = it\n\
        def outer():\n  def inner(): return inner\n  return inner\nouter()";
    watched.files.write("/p/test_a.py", cycles);
    let project = workspace.project(&invocation("/p")).unwrap();
    let suite = Suite::load(&project, crate::suite::Depth::WithUnused).unwrap();
    let sources: Vec<_> = suite.own_files.iter().map(Arc::downgrade).collect();
    assert_eq!(sources.len(), 3);

    drop(suite);
    drop(project);
    // Every function and class holds its module, and that its source.
    assert!(sources.iter().all(|it| it.strong_count() == 0));
}

#[test]
fn a_panic_is_an_error_and_the_next_check_works() {
    let ((watched, workspace), threads) = (shop(), Threads::new().unwrap());
    let path = Path::new("/p/test_b.py");
    watched.files.write(path, "panic");
    let failed = threads.run(|| check(&workspace));
    assert!(matches!(failed, Err(Error::Internal(it)) if it.contains("planted")));

    watched.files.write(path, "def test_b(cart): ...");
    workspace.notice_change(path);
    assert_eq!(threads.run(|| check(&workspace)).unwrap().len(), 2);
}
