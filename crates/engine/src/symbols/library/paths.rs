//! `pathlib`, `os.path` and `glob`, which compute plugin lists and `sys.path` entries.

use std::path::{Path, PathBuf};

use crate::project::files::{absolute, file_name};
use crate::project::glob;
use crate::symbols::{Args, Interpreter, Value};

fn text(path: &Path) -> Value {
    Value::str(&path.to_string_lossy())
}

fn object(path: &Path) -> Value {
    Value::Path(path.into())
}

impl Interpreter<'_> {
    pub(super) fn call_path_function(&mut self, dotted: &str, args: &Args) -> Option<Value> {
        let cwd = &self.project.cwd;
        match dotted {
            "os.getcwd" => return Some(text(cwd)),
            "pathlib.Path.cwd" => return Some(object(cwd)),
            _ if args.is_open() => return None,
            _ => {}
        }
        let parts: Vec<_> =
            args.positional.iter().map(|arg| self.settle(arg.value.clone())).collect();
        let joined: PathBuf = parts.iter().map(Value::as_path).collect::<Option<_>>()?;
        Some(match dotted {
            "pathlib.Path" | "pathlib.PurePath" => object(&joined),
            "os.path.join" | "os.fspath" => text(&joined),
            "os.path.dirname" => text(joined.parent()?),
            "os.path.basename" => Value::str(file_name(&joined)),
            "os.path.abspath" | "os.path.realpath" => text(&absolute(cwd, joined)),
            "os.path.normpath" if joined.is_absolute() => text(&absolute(cwd, joined)),
            "os.path.splitext" => self.tuple(vec![
                text(&joined.with_extension("")),
                self.path_attribute(&joined, "suffix"),
            ]),
            "os.listdir" => self.matching(&joined, "*", |path| Value::str(file_name(path)))?,
            "glob.glob" | "glob.iglob" => {
                let base = if joined.is_absolute() { Path::new("/") } else { cwd };
                let shown = |path: &Path| {
                    if joined.is_absolute() {
                        text(path)
                    } else {
                        text(path.strip_prefix(cwd).unwrap_or(path))
                    }
                };
                self.matching(base, joined.to_str()?, shown)?
            }
            _ => return None,
        })
    }

    /// Only where files are likely to name plugins or ignored tests: listing a suite's data
    /// folders would cost time and decide nothing.
    fn matching(&self, base: &Path, pattern: &str, show: impl Fn(&Path) -> Value) -> Option<Value> {
        let is_conftest =
            self.importing.last().is_some_and(|it| file_name(&it.source.path) == "conftest.py");
        let cwd = &self.project.cwd;
        let full = absolute(&absolute(cwd, base), pattern);
        (is_conftest && self.project.owns(&full)).then_some(())?;
        let found = glob::expand(&self.project.files, &absolute(cwd, base), pattern);
        let relative = |path: &Path| {
            if base.is_absolute() {
                show(path)
            } else {
                show(path.strip_prefix(cwd).unwrap_or(path))
            }
        };
        Some(self.list(found.iter().map(|path| relative(path)).collect()))
    }

    pub(in crate::symbols) fn path_attribute(&self, path: &Path, member: &str) -> Value {
        let part =
            |it: Option<&std::ffi::OsStr>| it.unwrap_or_default().to_string_lossy().into_owned();
        match member {
            "parent" => object(path.parent().unwrap_or(path)),
            "parents" => self.tuple(path.ancestors().skip(1).map(object).collect()),
            "parts" => self.tuple(path.iter().map(|it| text(it.as_ref())).collect()),
            "name" | "basename" => Value::str(file_name(path)),
            "stem" => Value::str(&part(path.file_stem())),
            "suffix" => Value::str(
                &path.extension().map(|it| format!(".{}", part(Some(it)))).unwrap_or_default(),
            ),
            _ => Value::Opaque,
        }
    }

    pub(in crate::symbols) fn path_method(
        &mut self,
        path: &Path,
        method: &str,
        args: &Args,
    ) -> Value {
        let (files, first) = (&self.project.files, args.first());
        let whole = absolute(&self.project.cwd, path);
        let result = match (method, first.as_path()) {
            ("resolve" | "absolute", _) => Some(object(&whole)),
            ("as_posix", _) => Some(Value::str(&path.to_string_lossy().replace('\\', "/"))),
            ("is_dir", _) if self.project.owns(&whole) => Some(Value::Bool(files.is_dir(&whole))),
            ("is_file", _) if self.project.owns(&whole) => Some(Value::Bool(files.is_file(&whole))),
            ("iterdir", _) => self.matching(path, "*", object),
            ("glob", Some(pattern)) => self.matching(path, &pattern.to_string_lossy(), object),
            ("rglob", Some(pattern)) => {
                self.matching(path, &format!("**/{}", pattern.display()), object)
            }
            ("joinpath", Some(more)) if args.only().is_some() => Some(object(&path.join(more))),
            ("relative_to", Some(base)) => path.strip_prefix(base).ok().map(object),
            ("is_relative_to", Some(base)) => Some(Value::Bool(path.starts_with(base))),
            ("with_name", Some(name)) => Some(object(&path.with_file_name(name))),
            ("with_suffix", Some(suffix)) if suffix.as_os_str().is_empty() => {
                Some(object(&path.with_extension("")))
            }
            _ => None,
        };
        result.unwrap_or(Value::Opaque)
    }

    pub(in crate::symbols) fn add_to_sys_path(&mut self, entry: &Value) {
        if let Some(path) = entry.as_path().filter(|_| self.frame.module.is_owned) {
            self.finder.insert(absolute(&self.project.cwd, path));
        }
    }
}
