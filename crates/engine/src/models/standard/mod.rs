//! The standard library: the modules with a file of their own, and the rest.

pub(super) mod builtins;
mod chance;
mod copying;
mod iteration;
pub(super) mod paths;
pub(super) mod signature;
pub(super) mod unittest;

use std::rc::Rc;

use self::builtins::is_instance;
use crate::interpreter::{Args, Decorator, Interpreter, Opening, Reason, Value};
use crate::project::Version;

/// `sys.platform`, `os.name` and `platform.system()`, on the machine that runs the check.
const PLATFORM: Option<[&str; 3]> = if cfg!(windows) {
    Some(["win32", "nt", "Windows"])
} else if cfg!(target_os = "macos") {
    Some(["darwin", "posix", "Darwin"])
} else if cfg!(target_os = "linux") {
    Some(["linux", "posix", "Linux"])
} else {
    None
};

pub(crate) fn constant(python: &Interpreter, dotted: &str) -> Option<Value> {
    Some(match dotted {
        "typing.TYPE_CHECKING" => Value::Bool(false),
        "sys.platform" => Value::str(PLATFORM?[0]),
        "os.name" => Value::str(PLATFORM?[1]),
        "os.sep" | "os.path.sep" => Value::str(std::path::MAIN_SEPARATOR_STR),
        "os.pardir" | "os.path.pardir" => Value::str(".."),
        "sys.maxsize" => Value::Int(isize::MAX as i64),
        "sys.implementation.name" => Value::str(&implementation(python)?.to_lowercase()),
        "sys.version_info" => {
            version_tuple(python, python.project.environment.python, Value::Int(3))
        }
        "pytest.version_tuple" => {
            version_tuple(python, python.project.environment.pytest, Value::Number)
        }
        "unittest.case" | "unittest.async_case" => Value::known("unittest"),
        "unittest.mock.mock" => Value::known("unittest.mock"),
        _ => return None,
    })
}

fn version_tuple(python: &Interpreter, version: Option<Version>, major_if_unknown: Value) -> Value {
    let [major, minor] = match version {
        Some(Version(major, minor)) => [major, minor].map(|it| Value::Int(it.into())),
        None => [major_if_unknown, Value::Number],
    };
    python.tuple(vec![major, minor, Value::Number, Value::Opaque, Value::Number])
}

fn implementation(python: &Interpreter) -> Option<&'static str> {
    let site = python.project.environment.site_directories.first()?;
    Some(if site.to_string_lossy().contains("pypy") { "PyPy" } else { "CPython" })
}

pub(crate) fn call(python: &mut Interpreter, dotted: &str, args: &Args) -> Option<Value> {
    let first = python.settle(args.first());
    Some(match dotted {
        "functools.wraps" => Decorator::with(
            |python, args, wrapper, place| update_wrapper(python, wrapper, args.first(), place),
            args.clone(),
        ),
        "functools.update_wrapper" => {
            update_wrapper(python, first, args.get(1, "wrapped"), args.place)
        }
        "functools.partial" if !args.positional.is_empty() => Value::Partial(Rc::new((
            first,
            Args { positional: args.positional[1..].to_vec(), ..args.clone() },
        ))),
        "contextlib.contextmanager" | "contextlib.asynccontextmanager" => {
            Value::Function(python.derive(first.as_function()?, |it| {
                (it.is_wrapped, it.is_context_manager) = (true, true)
            }))
        }
        "copy.copy" | "copy.deepcopy" => {
            copying::copy(python, first, dotted == "copy.deepcopy", args.place)?
        }
        "runpy.run_path"
        | "runpy.run_module"
        | "importlib.util.module_from_spec"
        | "sys.modules.get" => Value::Unknown,
        "functools.lru_cache" | "functools.cache" => {
            if first.as_function().is_some() {
                python.wrap(first)
            } else {
                Decorator::wrapping(args.place)
            }
        }
        "typing.cast" => args.get(1, "val"),
        "typing.final"
        | "typing.override"
        | "typing.no_type_check"
        | "functools.total_ordering" => first,
        "abc.abstractmethod" => match first {
            Value::Function(function) => {
                Value::Function(python.derive(&function, |it| it.is_abstract = true))
            }
            other => other,
        },
        "dataclasses.dataclass" if first.as_class().is_some() => add_init(python, args, first),
        "dataclasses.dataclass" => {
            Decorator::with(|python, args, class, _| add_init(python, args, class), args.clone())
        }
        "inspect.isclass" => Value::from_truth(is_instance(python, &first, Value::known("type"))),
        "inspect.isfunction" => {
            Value::from_truth(is_instance(python, &first, Value::known("types.FunctionType")))
        }
        "inspect.iscoroutinefunction"
        | "asyncio.iscoroutinefunction"
        | "inspect.isasyncgenfunction"
        | "inspect.isgeneratorfunction" => {
            if first.as_class().is_some() {
                return Some(Value::Bool(false));
            }
            let code = &first.as_function()?.code;
            let kind = (
                !dotted.ends_with("isgeneratorfunction"),
                !dotted.ends_with("iscoroutinefunction"),
            );
            Value::Bool((code.is_async, code.body.is_generator) == kind)
        }
        "sys._getframe" | "inspect.currentframe" | "inspect.stack" => {
            // A fixture factory that looks at its caller may write into the caller's names.
            let module = python
                .importing()
                .filter(|_| python.current_module().source.mentions("fixture"))?;
            module.scope.open(Opening::any(Reason::ComputedName, args.place));
            Value::Opaque
        }
        "sys.path.insert" | "sys.path.append" | "site.addsitedir" => {
            let entry = python.settle(args.positional.last()?.value.clone());
            python.add_to_sys_path(&entry);
            Value::None
        }
        "sys.path.extend" => {
            python.add_all_to_sys_path(first);
            Value::None
        }
        // A debugger or coverage run is not the plain run that is modelled.
        "sys.gettrace" => Value::None,
        "platform.system" => Value::str(PLATFORM?[2]),
        "platform.python_implementation" => Value::str(implementation(python)?),
        "importlib.import_module" => first
            .as_str()
            .filter(|it| !it.starts_with('.'))
            .map_or(Value::Unknown, |it| python.module_named(it)),
        "importlib.util.find_spec" => match python.is_importable(first.as_str()?)? {
            true => Value::Path(std::path::Path::new("spec").into()),
            false => Value::None,
        },
        _ => {
            return chance::call(python, dotted, args)
                .or_else(|| iteration::call(python, dotted, args));
        }
    })
}

fn update_wrapper(
    python: &mut Interpreter,
    wrapper: Value,
    wrapped: Value,
    place: crate::project::Place,
) -> Value {
    match (&wrapper, python.settle(wrapped)) {
        (Value::Function(outer), Value::Function(inner)) => python.take_over(outer, &inner),
        (_, fixture @ Value::Fixture(..)) => return python.wrap(fixture),
        (Value::Function(outer), _) => outer.traits.borrow_mut().unknown_decorator = Some(place),
        _ => {}
    }
    wrapper
}

/// pytest does not collect a class that has an `__init__`.
fn add_init(python: &mut Interpreter, args: &Args, class: Value) -> Value {
    if args.keyword("init").as_bool() != Some(false) {
        python.set_attribute(class.clone(), &Value::str("__init__"), Value::Opaque, args.place);
    }
    class
}
