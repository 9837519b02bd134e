//! `pathlib`, `os.path` and `glob`, which compute plugin lists and `sys.path` entries.

use std::path::{Path, PathBuf, is_separator};

use super::{chance, iteration};
use crate::facts::SequenceKind::{self, Iterator, List};
use crate::interpreter::{Args, Interpreter, Items, Value};
use crate::project::files::{absolute, file_name};
use crate::project::glob;

const READ_LIMIT: u64 = 64 << 10;

/// No system has longer paths, and doubling one in a loop must stay harmless.
const PATH_LIMIT: usize = 4096;

fn text(path: &Path) -> Value {
    Value::str(&path.to_string_lossy())
}

fn object(path: &Path) -> Value {
    Value::path(path)
}

pub(crate) fn call(python: &mut Interpreter, dotted: &str, args: &Args) -> Option<Value> {
    let known = known_call(python, dotted, args);
    known
        .or_else(|| chance::call(python, dotted, args))
        .or_else(|| iteration::some_iterator(python, dotted, args))
}

fn known_call(python: &mut Interpreter, dotted: &str, args: &Args) -> Option<Value> {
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
    let whole = joined.to_str().filter(|it| it.len() <= PATH_LIMIT)?;
    let (head, tail) = whole.split_at(whole.rfind(is_separator).map_or(0, |at| at + 1));
    Some(match dotted {
        "pathlib.Path" | "pathlib.PurePath" => object(&joined),
        _ if whole.starts_with("//") => return None,
        "os.path.join" | "os.fspath" => text(&joined),
        "os.path.dirname" => match head.trim_end_matches(is_separator) {
            "" => Value::str(head),
            trimmed => Value::str(trimmed),
        },
        "os.path.basename" => Value::str(tail),
        "os.path.abspath" | "os.path.realpath" => text(&absolute(cwd, &joined)),
        "os.path.normpath" if joined.is_absolute() => text(&absolute(cwd, &joined)),
        "os.path.splitext" => {
            let name = tail.trim_start_matches('.');
            let suffix = name.rfind('.').map_or(0, |at| name.len() - at);
            let (stem, suffix) = whole.split_at(whole.len() - suffix);
            python.tuple(vec![Value::str(stem), Value::str(suffix)])
        }
        "os.listdir" => matching(python, &joined, "*", List, |path| Value::str(file_name(path)))?,
        "glob.glob" | "glob.iglob" => {
            let base = if joined.is_absolute() { Path::new("/") } else { cwd };
            let shown = |path: &Path| {
                if joined.is_absolute() {
                    text(path)
                } else {
                    text(path.strip_prefix(cwd).unwrap_or(path))
                }
            };
            matching(
                python,
                base,
                whole,
                if dotted == "glob.glob" { List } else { Iterator },
                shown,
            )?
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
    kind: SequenceKind,
    show: impl Fn(&Path) -> Value,
) -> Option<Value> {
    let cwd = &python.project.cwd;
    may_look_at(python, &base.join(pattern)).then_some(())?;
    let found = glob::expand(&python.project.files, &absolute(cwd, base), pattern);
    let relative = |path: &Path| {
        if base.is_absolute() { show(path) } else { show(path.strip_prefix(cwd).unwrap_or(path)) }
    };
    Some(python.sequence(kind, Items::of(found.iter().map(|path| relative(path)).collect())))
}

pub(crate) fn path_attribute(python: &Interpreter, path: &Path, member: &str) -> Value {
    let parts = || path.iter().filter(|it| *it != ".");
    let name = parts().next_back().filter(|_| path.parent().is_some());
    let name = name.and_then(|it| it.to_str()).unwrap_or_default();
    let (stem, suffix) = name.split_at(name.rfind('.').filter(|at| *at > 0).unwrap_or(name.len()));
    match member {
        "parent" => object(path.parent().unwrap_or(path)),
        "parents" if name.is_empty() => python.sequence(SequenceKind::View, Items::of(Vec::new())),
        "parents" => {
            let parents = Items::of(path.ancestors().skip(1).map(object).collect());
            python.sequence(SequenceKind::View, parents)
        }
        "parts" => python.tuple(parts().map(|it| text(it.as_ref())).collect()),
        "name" | "basename" => Value::str(name),
        // Versions of Python disagree about these.
        "stem" | "suffix" if name.ends_with('.') || name.starts_with("..") => Value::Opaque,
        "stem" => Value::str(stem),
        "suffix" => Value::str(suffix),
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
        ("resolve", _) => Some(object(&whole)),
        ("absolute", _) => Some(object(&python.project.cwd.join(path))),
        ("as_posix", _) => Some(Value::str(&path.to_string_lossy().replace('\\', "/"))),
        ("is_dir", _) if python.project.owns(&whole) => Some(Value::Bool(files.is_dir(&whole))),
        ("is_file", _) if python.project.owns(&whole) => Some(Value::Bool(files.is_file(&whole))),
        ("open", _) => open_file(python, path, args.get(0, "mode")),
        ("read_text", _) => read_file(python, path).map(|it| Value::str(&it)),
        ("iterdir", _) => matching(python, path, "*", Iterator, object),
        ("glob", Some(pattern)) => {
            matching(python, path, &pattern.to_string_lossy(), Iterator, object)
        }
        ("rglob", Some(pattern)) => {
            matching(python, path, &format!("**/{}", pattern.display()), Iterator, object)
        }
        ("joinpath", Some(more)) if args.only().is_some() => Some(object(&path.join(more))),
        ("relative_to", Some(base)) if args.only().is_some() => below(path, base).map(object),
        ("is_relative_to", Some(base)) => Some(Value::Bool(below(path, base).is_some())),
        ("with_name", Some(name)) => path.parent().map(|it| object(&it.join(name))),
        ("with_suffix", Some(suffix)) if suffix.as_os_str().is_empty() => {
            let stem = path_attribute(python, path, "stem").as_str();
            stem.map(|it| object(&path.with_file_name(it.as_str())))
        }
        _ => None,
    };
    result.unwrap_or_else(|| match method {
        "iterdir" | "glob" | "rglob" | "walk" => python.some_iterator(),
        _ => Value::Opaque,
    })
}

fn below<'a>(path: &'a Path, base: &Path) -> Option<&'a Path> {
    let base = base.strip_prefix(".").unwrap_or(base);
    // To Python two slashes are a root of their own.
    let root = |it: &Path| it.to_string_lossy().chars().take_while(|it| *it == '/').count();
    let has_same_root =
        path.has_root() == base.has_root() && (root(path) == 2) == (root(base) == 2);
    path.strip_prefix(base).ok().filter(|_| has_same_root)
}
