//! `pathlib`, `os.path` and `glob`, which compute plugin lists and `sys.path` entries.

use std::path::{Path, PathBuf};

use crate::interpreter::{Args, Interpreter, Value};
use crate::project::files::{absolute, file_name};
use crate::project::glob;

const READ_LIMIT: u64 = 64 << 10;

fn text(path: &Path) -> Value {
    Value::str(&path.to_string_lossy())
}

fn object(path: &Path) -> Value {
    Value::Path(path.into())
}

pub(crate) fn call(python: &mut Interpreter, dotted: &str, args: &Args) -> Option<Value> {
    let cwd = &python.project.cwd;
    match dotted {
        "os.getcwd" => return Some(text(cwd)),
        "pathlib.Path.cwd" => return Some(object(cwd)),
        _ if args.is_open() => return None,
        _ => {}
    }
    let parts: Vec<_> =
        args.positional.iter().map(|arg| python.settle(arg.value.clone())).collect();
    let joined: PathBuf = parts.iter().map(Value::as_path).collect::<Option<_>>()?;
    Some(match dotted {
        "pathlib.Path" | "pathlib.PurePath" => object(&joined),
        "os.path.join" | "os.fspath" => text(&joined),
        "os.path.dirname" => text(joined.parent()?),
        "os.path.basename" => Value::str(file_name(&joined)),
        "os.path.abspath" | "os.path.realpath" => text(&absolute(cwd, joined)),
        "os.path.normpath" if joined.is_absolute() => text(&absolute(cwd, joined)),
        "os.path.splitext" => python.tuple(vec![
            text(&joined.with_extension("")),
            path_attribute(python, &joined, "suffix"),
        ]),
        "os.listdir" => matching(python, &joined, "*", |path| Value::str(file_name(path)))?,
        "glob.glob" | "glob.iglob" => {
            let base = if joined.is_absolute() { Path::new("/") } else { cwd };
            let shown = |path: &Path| {
                if joined.is_absolute() {
                    text(path)
                } else {
                    text(path.strip_prefix(cwd).unwrap_or(path))
                }
            };
            matching(python, base, joined.to_str()?, shown)?
        }
        _ => return None,
    })
}

/// Files are looked at only where they are likely to name plugins or ignored tests. A suite's
/// data would cost time and decide nothing.
fn may_look_at(python: &Interpreter, path: &Path) -> bool {
    let is_conftest =
        python.importing().is_some_and(|it| file_name(&it.source.path) == "conftest.py");
    is_conftest && python.project.owns(&absolute(&python.project.cwd, path))
}

fn read_file(python: &Interpreter, path: &Path) -> Option<String> {
    may_look_at(python, path).then_some(())?;
    let bytes =
        python.project.files.system.read(&absolute(&python.project.cwd, path), READ_LIMIT).ok()?;
    Some(String::from_utf8(bytes).ok()?.replace("\r\n", "\n"))
}

/// A text file that is open for reading, as the list of its lines.
pub(crate) fn open_file(python: &Interpreter, path: &Path, mode: Value) -> Option<Value> {
    (matches!(mode, Value::None) || mode.as_str()? == "r").then_some(())?;
    Some(python.list(read_file(python, path)?.split_inclusive('\n').map(Value::str).collect()))
}

fn matching(
    python: &Interpreter,
    base: &Path,
    pattern: &str,
    show: impl Fn(&Path) -> Value,
) -> Option<Value> {
    let cwd = &python.project.cwd;
    may_look_at(python, &base.join(pattern)).then_some(())?;
    let found = glob::expand(&python.project.files, &absolute(cwd, base), pattern);
    let relative = |path: &Path| {
        if base.is_absolute() { show(path) } else { show(path.strip_prefix(cwd).unwrap_or(path)) }
    };
    Some(python.list(found.iter().map(|path| relative(path)).collect()))
}

pub(crate) fn path_attribute(python: &Interpreter, path: &Path, member: &str) -> Value {
    let part = |it: Option<&std::ffi::OsStr>| it.unwrap_or_default().to_string_lossy().into_owned();
    match member {
        "parent" => object(path.parent().unwrap_or(path)),
        "parents" => python.tuple(path.ancestors().skip(1).map(object).collect()),
        "parts" => python.tuple(path.iter().map(|it| text(it.as_ref())).collect()),
        "name" | "basename" => Value::str(file_name(path)),
        "stem" => Value::str(&part(path.file_stem())),
        "suffix" => Value::str(
            &path.extension().map(|it| format!(".{}", part(Some(it)))).unwrap_or_default(),
        ),
        _ => Value::Opaque,
    }
}

pub(crate) fn path_method(
    python: &mut Interpreter,
    path: &Path,
    method: &str,
    args: &Args,
) -> Value {
    let (files, first) = (&python.project.files, args.first());
    let whole = absolute(&python.project.cwd, path);
    let result = match (method, first.as_path()) {
        ("resolve" | "absolute", _) => Some(object(&whole)),
        ("as_posix", _) => Some(Value::str(&path.to_string_lossy().replace('\\', "/"))),
        ("is_dir", _) if python.project.owns(&whole) => Some(Value::Bool(files.is_dir(&whole))),
        ("is_file", _) if python.project.owns(&whole) => Some(Value::Bool(files.is_file(&whole))),
        ("open", _) => open_file(python, path, args.get(0, "mode")),
        ("read_text", _) => read_file(python, path).map(|it| Value::str(&it)),
        ("iterdir", _) => matching(python, path, "*", object),
        ("glob", Some(pattern)) => matching(python, path, &pattern.to_string_lossy(), object),
        ("rglob", Some(pattern)) => {
            matching(python, path, &format!("**/{}", pattern.display()), object)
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
