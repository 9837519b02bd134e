//! Each platform's layouts, on a file system in memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::project::Platform::{self, Linux, MacOs, Windows};
use crate::project::{Environment, Host, Invocation, Member, Memory, Options, Project, Version};

const PYTEST: &str = "pytest-8.3.1.dist-info/METADATA";

/// A project at `/Work/app`, and a user at `/home`.
struct Machine {
    platform: Platform,
    files: Arc<Memory>,
}

impl Machine {
    fn new(platform: Platform) -> Self {
        let files = Memory::of([("/Work/app/pyproject.toml", "project.name = 'My_App'")]);
        Self { platform, files: files.into() }
    }

    fn write(self, path: &str, text: &str) -> Self {
        self.files.write(path, text);
        self
    }

    fn pytest_in(self, prefix: &str) -> Self {
        let lib = if self.platform == Windows { "Lib" } else { "lib/python3.12" };
        self.write(&format!("{prefix}/{lib}/site-packages/{PYTEST}"), "")
    }

    fn venv(self, prefix: &str) -> Self {
        self.pytest_in(prefix).write(&format!("{prefix}/pyvenv.cfg"), "version = 3.12.1")
    }

    fn conda(self, prefix: &str) -> Self {
        self.pytest_in(prefix).write(&format!("{prefix}/conda-meta/history"), "")
    }

    fn environment(&self, variables: &[(&str, &str)]) -> Environment {
        let usual = [
            ("HOME", "/home"),
            ("USERPROFILE", "/home"),
            ("APPDATA", "/home/Roaming"),
            ("LOCALAPPDATA", "/home/Local"),
        ];
        let host = Host::with(self.platform, usual.iter().chain(variables).copied());
        let invocation = Invocation { cwd: "/Work/app".into(), arguments: vec![], python: None };
        let member = Member::whole(&invocation, &Options { host, ..Options::default() });
        Project::of(self.files.clone(), &member).unwrap().environment
    }

    #[track_caller]
    fn finds(&self, prefix: &str, variables: &[(&str, &str)]) {
        let found = self.environment(variables);
        assert_eq!((found.prefix, found.pytest), (Some(prefix.into()), Some(Version(8, 3))));
    }
}

#[test]
fn an_unactivated_environment_is_found_only_within_the_project() {
    for platform in [Linux, Windows] {
        Machine::new(platform).venv("/Work/app/venv").finds("/Work/app/venv", &[]);
        Machine::new(platform).venv("/Work/app/env").finds("/Work/app/env", &[]);
    }
    let beside = Machine::new(Linux).venv("/Work/env");
    assert_eq!(beside.environment(&[]).prefix, None);
    beside.write("/Work/.git/HEAD", "").finds("/Work/env", &[]);
}

#[test]
fn condas_base_yields_to_the_projects_own() {
    let base = [("CONDA_PREFIX", "/conda")];
    let machine = Machine::new(Linux).conda("/conda").write("/conda/condabin/conda", "");
    machine.finds("/conda", &base);
    let machine = machine.venv("/Work/app/.venv").conda("/conda/envs/chosen");
    machine.finds("/Work/app/.venv", &base);
    machine.finds("/conda/envs/chosen", &[("CONDA_PREFIX", "/conda/envs/chosen")]);
}

#[test]
fn of_pixis_environments_the_one_for_tests_is_taken() {
    let machine = Machine::new(MacOs)
        .conda("/Work/app/.pixi/envs/build")
        .conda("/Work/app/.pixi/envs/default");
    machine.finds("/Work/app/.pixi/envs/default", &[]);
    machine.conda("/Work/app/.pixi/envs/test").finds("/Work/app/.pixi/envs/test", &[]);
}

#[test]
fn poetry_keeps_environments_in_each_platforms_cache() {
    for (platform, store, hash) in [
        (Linux, "/home/.cache/pypoetry/virtualenvs", "KborJ4id"),
        (MacOs, "/home/Library/Caches/pypoetry/virtualenvs", "KborJ4id"),
        (Windows, "/home/Local/pypoetry/Cache/virtualenvs", "hix-y_O7"),
    ] {
        let [old, new] = ["3.9", "3.12"].map(|it| format!("{store}/my-app-{hash}-py{it}"));
        let machine = Machine::new(platform).venv(&format!("{store}/my-app-AAAAAAAA-py3.13"));
        let machine = machine.venv(&old).venv(&new);
        machine.finds(&new, &[]);
        let chosen = format!("[my-app-{hash}]\nminor = '3.9'");
        machine.write(&format!("{store}/envs.toml"), &chosen).finds(&old, &[]);
    }
}

#[test]
fn poetrys_config_can_move_its_store() {
    let prefix = "/home/envs/my-app-KborJ4id-py3.12";
    let machine = Machine::new(Linux).venv(prefix);
    machine.finds(prefix, &[("POETRY_VIRTUALENVS_PATH", "/home/envs")]);
    machine
        .write("/home/.config/pypoetry/config.toml", "virtualenvs.path = '~/envs'")
        .finds(prefix, &[]);
}

#[test]
fn hatch_keeps_environments_in_each_platforms_data() {
    for (platform, data, hash) in [
        (Linux, "/home/.local/share", "KborJ4id"),
        (MacOs, "/home/Library/Application Support", "cEZ-_y4K"),
        (Windows, "/home/Local", "hix-y_O7"),
    ] {
        let prefix = format!("{data}/hatch/env/virtual/my-app/{hash}/hatch-test.py3.12");
        let other = format!("{data}/hatch/env/virtual/my-app/AAAAAAAA/a-test");
        Machine::new(platform).venv(&other).venv(&prefix).finds(&prefix, &[]);
    }
    let placed =
        Machine::new(Linux).write("/Work/app/hatch.toml", "envs.default.path = 'tools/py'");
    placed.venv("/Work/app/tools/py").finds("/Work/app/tools/py", &[]);
}

#[test]
fn pipenvs_environment_names_its_project() {
    for (platform, store) in
        [(MacOs, "/home/.local/share/virtualenvs"), (Windows, "/home/.virtualenvs")]
    {
        let [other, own] = ["a", "b"].map(|it| format!("{store}/app-{it}"));
        let machine = Machine::new(platform).write("/Work/app/Pipfile", "").venv(&other).venv(&own);
        let machine = machine.write(&format!("{other}/.project"), "/home");
        machine.write(&format!("{own}/.project"), "/Work/app").finds(&own, &[]);
    }
}

#[test]
fn each_platform_has_its_user_site() {
    let framework = "/Library/Frameworks/Python.framework/Versions/3.12";
    for (platform, prefix, usual, below_base) in [
        (Linux, "/usr", "/home/.local/lib/python3.12", "lib/python3.12"),
        (MacOs, "/opt/python", "/home/.local/lib/python3.12", "lib/python3.12"),
        (MacOs, framework, "/home/Library/Python/3.12/lib/python", "lib/python"),
        (Windows, "/Python", "/home/Roaming/Python/Python312", "Python312"),
    ] {
        let machine = Machine::new(platform).pytest_in(prefix);
        let (machine, path) = match platform {
            Windows => {
                let machine =
                    machine.write("/Python/python.exe", "").write("/Python/python3.dll", "");
                (machine.write("/Python/python312.dll", ""), "/Windows;/Python".into())
            }
            _ => {
                (machine.write(&format!("{prefix}/bin/python3"), ""), format!("/sbin:{prefix}/bin"))
            }
        };
        let machine = machine
            .write(&format!("{usual}/site-packages/usual-1.0.dist-info/METADATA"), "")
            .write(&format!("/base/{below_base}/site-packages/moved-1.0.dist-info/METADATA"), "");
        let installed = |variable| {
            let environment = machine.environment(&[("PATH", &path), variable]);
            ["usual", "moved"].map(|it| environment.has(it))
        };
        assert_eq!(installed(("PYTHONUSERBASE", "")), [true, false], "{prefix}");
        assert_eq!(installed(("PYTHONUSERBASE", "/base")), [false, true], "{prefix}");
        assert_eq!(installed(("PYTHONNOUSERSITE", "1")), [false, false], "{prefix}");
    }
}

#[test]
fn a_layer_is_read_however_its_path_is_written() {
    for call in [r#""/caf\xe9""#, "r'/café'", r#"__import__("os").fsdecode(b"/caf\xc3\xa9")"#] {
        let code = format!("import site; site.addsitedir({call})");
        let machine = Machine::new(Linux)
            .venv("/Work/app/.venv")
            .write("/Work/app/.venv/lib/python3.12/site-packages/layer.pth", &code)
            .write("/café/again.pth", &code)
            .write("/café/layered-2.1.dist-info/METADATA", "");
        assert_eq!(machine.environment(&[]).version_of("layered"), Some(Version(2, 1)), "{call}");
    }
}

#[test]
fn what_uv_run_brings_along_with_us_is_not_the_projects() {
    let (added, own) = ("/uv/archive-v0/a/lib/python3.12/site-packages", "/Work/app/.venv");
    let layers = format!(
        "import site; site.addsitedir('{added}'); site.addsitedir('{own}/lib/python3.12/site-packages')"
    );
    let machine = Machine::new(Linux)
        .write("/uv/CACHEDIR.TAG", "")
        .venv("/uv/archive-v0/a")
        .write(&format!("{added}/fixturecheck-0.1.dist-info/entry_points.txt"), "[pytest11]\na = b")
        .write("/uv/builds-v0/b/pyvenv.cfg", &format!("extends-environment = {own}"))
        .write("/uv/builds-v0/b/lib/python3.12/site-packages/overlay.pth", &layers);
    let active = [("VIRTUAL_ENV", "/uv/builds-v0/b")];
    assert_eq!(machine.environment(&active).pytest, None);
    let environment = machine.venv(own).environment(&active);
    assert!(environment.has("fixturecheck"));
    assert_eq!(environment.prefix.as_deref(), Some(Path::new(own)));
}

#[test]
fn an_older_meson_python_names_its_build_directory_too() {
    let site = "/Work/app/.venv/lib/python3.12/site-packages";
    let plan = r#"{"python": {"/src/one.py": {"destination": "{py_purelib}/one.py"}},
        "install_subdirs": {"/src/two": {"destination": "{py_platlib}/two"}}}"#;
    let machine = Machine::new(Linux)
        .venv("/Work/app/.venv")
        .write(&format!("{site}/a-editable.pth"), "import _a_editable_loader")
        .write(
            &format!("{site}/_a_editable_loader.py"),
            "class MesonpyMetaFinder: ...\ninstall('a', {'one'}, '/build', ['/bin/ninja'])",
        )
        .write("/build/meson-info/intro-install_plan.json", plan)
        .write("/src/two/__init__.py", "");
    let mut modules = machine.environment(&[]).editable_modules;
    modules.sort();
    assert_eq!(
        modules,
        [("one".into(), PathBuf::from("/src/one.py")), ("two".into(), "/src/two".into())]
    );
}
