//! `pathlib`, `os.path` and `glob`, which compute plugin lists and `sys.path` entries.

use std::path::{Path, PathBuf};

use crate::project::files::{absolute, file_name};
use crate::project::glob;
use crate::symbols::{Args, Interpreter, Value};

const READ_LIMIT: u64 = 64 << 10;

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

    /// Files are looked at only where they are likely to name plugins or ignored tests. A suite's
    /// data would cost time and decide nothing.
    fn may_look_at(&self, path: &Path) -> bool {
        let is_conftest =
            self.importing.last().is_some_and(|it| file_name(&it.source.path) == "conftest.py");
        is_conftest && self.project.owns(&absolute(&self.project.cwd, path))
    }

    fn read_file(&self, path: &Path) -> Option<String> {
        self.may_look_at(path).then_some(())?;
        let bytes =
            self.project.files.system.read(&absolute(&self.project.cwd, path), READ_LIMIT).ok()?;
        Some(String::from_utf8(bytes).ok()?.replace("\r\n", "\n"))
    }

    /// A text file that is open for reading, as the list of its lines.
    pub(super) fn open_file(&self, path: &Path, mode: Value) -> Option<Value> {
        (matches!(mode, Value::None) || mode.as_str()? == "r").then_some(())?;
        Some(self.list(self.read_file(path)?.split_inclusive('\n').map(Value::str).collect()))
    }

    fn matching(&self, base: &Path, pattern: &str, show: impl Fn(&Path) -> Value) -> Option<Value> {
        let cwd = &self.project.cwd;
        self.may_look_at(&base.join(pattern)).then_some(())?;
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
            ("open", _) => self.open_file(path, args.get(0, "mode")),
            ("read_text", _) => self.read_file(path).map(|it| Value::str(&it)),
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
