//! Stand-ins for `config`, `metafunc`, `request` and an item. Each is a [`Value::Known`] whose
//! name starts with `<`.

use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::marks::{bare_mark, marks_in};
use crate::Name;
use crate::facts::SequenceKind;
use crate::interpreter::{Applied, Args, Interpreter, Items, Module, Rest, Value};
use crate::truth::Truth;

/// The test that a hook or fixture is followed for.
pub(crate) struct Subject {
    pub(crate) name: Name,
    /// Its classes.
    pub(crate) parents: Vec<Name>,
    pub(crate) function: Value,
    pub(crate) class: Value,
    pub(crate) module: Rc<Module>,
    /// Closest first.
    pub(crate) marks: Vec<Applied>,
    pub(crate) fixture_names: Rc<[Name]>,
    pub(crate) is_parametrized: bool,
}

impl Subject {
    /// pytest's node id, without parameters.
    pub(crate) fn id(&self, rootdir: &Path) -> String {
        let path = &self.module.source.path;
        let file = path.strip_prefix(rootdir).unwrap_or(path).to_string_lossy().replace('\\', "/");
        self.parents.iter().chain([&self.name]).fold(file, |id, part| format!("{id}::{part}"))
    }
}

/// What followed code has done.
pub(crate) struct Observed {
    pub(crate) result: Value,
    /// Its calls of `parametrize` or `register`, each with whether it is surely made. One with
    /// open arguments stands for any.
    pub(crate) calls: Vec<(Args, bool)>,
    pub(crate) added_marks: Vec<Applied>,
    /// `fixturenames`, if the code has had it to change.
    pub(crate) fixture_names: Option<Value>,
    /// Whether it has skipped or dropped the test.
    pub(crate) skips: Truth,
    /// It may do something else for a test that differs in this.
    pub(crate) interest: Interest,
}

/// The most particular thing that followed code has read of a test.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Interest {
    Nothing,
    /// The path of its module.
    File,
    /// Its marks or keywords.
    Labels,
    /// Its name or its fixtures' names.
    Names,
    /// Its function, class or module, which may have code of their own.
    Objects,
}

impl Observed {
    pub(super) fn note(&mut self, interest: Interest) {
        self.interest = self.interest.max(interest);
    }
}

impl Default for Observed {
    fn default() -> Self {
        Self {
            result: Value::None,
            calls: Vec::new(),
            added_marks: Vec::new(),
            fixture_names: None,
            skips: Some(false),
            interest: Interest::Nothing,
        }
    }
}

/// What options and environment variables are taken to be.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Run {
    /// Unknown, since the user may give any.
    #[default]
    Any,
    /// As they are for a plain `pytest` here. This only ever decides whether to look at a test.
    Plain,
}

#[derive(Default)]
pub(super) struct StandIns {
    pub(super) run: Run,
    pub(super) subject: Option<Rc<Subject>>,
    pub(super) observed: Observed,
    /// By the `dest` of each option that the project adds.
    option_defaults: FxHashMap<Name, Value>,
    /// What hooks have stored, as on `config` or `config.option`.
    stored: FxHashMap<(Name, Name), Value>,
}

/// What pytest passes for a parameter of this name.
pub(crate) fn stand_in_for(parameter: &str) -> Value {
    Value::known(match parameter {
        "config" | "early_config" | "pytestconfig" => "<config>",
        "pluginmanager" | "manager" => "<config>.pluginmanager",
        "session" => "<session>",
        "parser" => "<parser>",
        "item" | "pyfuncitem" => "<item>",
        "request" => "<request>",
        _ => return Value::Opaque,
    })
}

/// Whether a hook has assigned to `config.option.NAME`.
pub(crate) fn is_option_assigned(python: &mut Interpreter, option: &str) -> bool {
    python.memory::<StandIns>().stored.contains_key(&("<config>.option".into(), option.into()))
}

pub(crate) fn store(python: &mut Interpreter, owner: Name, member: Name, value: Value) {
    if owner.starts_with("<config>") {
        let old = python.memory::<StandIns>().stored.remove(&(owner, member));
        python
            .memory::<StandIns>()
            .stored
            .insert((owner, member), Value::either(old.into_iter().chain([value])));
    }
}

pub(crate) fn member(python: &mut Interpreter, owner: Name, member: Name) -> Option<Value> {
    is_stand_in(&owner).then_some(())?;
    if let Some(stored) = python.memory::<StandIns>().stored.get(&(owner, member)) {
        // An option that a hook assigns may still have the value that it was given.
        return Some(if owner == "<config>.option" { Value::Opaque } else { stored.clone() });
    }
    Some(match (owner.as_str(), member.as_str()) {
        (_, "config") => Value::known("<config>"),
        ("<config>.option", option) => option_value(python, option),
        ("<config>", "rootpath" | "rootdir") => Value::Path(python.project.rootdir().into()),
        ("<metafunc>", "definition") | ("<request>", "node") => Value::known("<item>"),
        ("<metafunc>" | "<request>" | "<item>", member) => test_member(python, member)?,
        _ => return None,
    })
}

fn test_member(python: &mut Interpreter, member: &str) -> Option<Value> {
    python.memory::<StandIns>().observed.note(match member {
        "function" | "obj" | "cls" | "module" => Interest::Objects,
        "fixturenames" | "originalname" | "name" | "nodeid" => Interest::Names,
        "path" | "fspath" => Interest::File,
        _ => Interest::Labels,
    });
    let subject = python.memory::<StandIns>().subject.clone()?;
    let with_parameters = |text: &str| match subject.is_parametrized {
        true => Value::Text(text.into(), Name::default()),
        false => Value::str(text),
    };
    let id = || subject.id(python.project.rootdir());
    Some(match member {
        "fixturenames" => {
            let listed = subject.fixture_names.iter().copied().map(Value::Str);
            let names = python.memory::<StandIns>().observed.fixture_names.clone();
            let names =
                names.unwrap_or_else(|| python.as_at_start(|python| python.list(listed.collect())));
            python.memory::<StandIns>().observed.fixture_names.insert(names).clone()
        }
        "function" | "obj" => subject.function.clone(),
        "cls" => subject.class.clone(),
        "module" => Value::Module(subject.module.clone()),
        "originalname" => Value::Str(subject.name),
        "name" => with_parameters(&subject.name),
        "nodeid" => with_parameters(&id()),
        "path" | "fspath" => Value::Path(subject.module.source.path.as_path().into()),
        "location" => {
            python.tuple(vec![Value::str(id().split("::").next()?), Value::Number, Value::Opaque])
        }
        "own_markers" => {
            let marks = marks_named(python, &Value::None).optional();
            python.sequence(SequenceKind::List, marks)
        }
        "keywords" => {
            let nodes = id();
            let mut entries: Vec<_> =
                nodes.split(['/', ':']).map(|it| (Value::str(it), Value::Bool(true))).collect();
            let mut has_more = false;
            for Applied { mark, is_certain, .. } in &subject.marks {
                has_more |= mark.is_unknown() || !is_certain;
                entries.push((Value::Str(mark.name), Value::Mark(mark.clone())));
            }
            Value::Dict(python.dict(entries, has_more))
        }
        _ => return None,
    })
}

pub(crate) fn call(python: &mut Interpreter, dotted: &str, args: Args) -> Value {
    let is_certain = python.is_certain();
    let (owner, method) = dotted.rsplit_once('.').unwrap_or((dotted, ""));
    match (owner, method) {
        ("<metafunc>", "parametrize") => {
            python.memory::<StandIns>().observed.calls.push((args, is_certain))
        }
        ("<config>.pluginmanager", "register" | "import_plugin" | "consider_pluginarg")
            if python.memory::<StandIns>().subject.is_none() =>
        {
            python.memory::<StandIns>().observed.calls.push((args, is_certain));
        }
        ("<config>", "addinivalue_line") => {
            if let (Some(option), Some(line)) =
                (args.get(0, "name").as_str(), args.get(1, "line").as_str())
            {
                if option == "usefixtures" {
                    python.mention(line);
                }
                if is_certain {
                    python.project.collection.add_pattern(&option, &line);
                }
            }
        }
        ("<parser>", "getgroup") => return Value::known("<parser>"),
        ("<parser>", "addoption") => add_option(python, &args),
        ("<config>", "getoption" | "getvalue") => {
            return args
                .get(0, "name")
                .as_str()
                .map_or(Value::Opaque, |it| option_value(python, &it));
        }
        ("<item>", "add_marker") | ("<request>", "applymarker") => {
            let mark = args.get(0, "marker");
            let mark = mark.as_str().map_or(mark, |name| bare_mark(python, name));
            let marks = marks_in(python, mark, args.place).into_iter();
            python
                .memory::<StandIns>()
                .observed
                .added_marks
                .extend(marks.map(|it| Applied { is_certain: is_certain && it.is_certain, ..it }));
        }
        ("<item>", "iter_markers") => {
            let marks = marks_named(python, &args.get(0, "name"));
            return python.sequence(SequenceKind::List, marks);
        }
        ("<item>", "get_closest_marker") => {
            let Items { listed, rest } = marks_named(python, &args.get(0, "name"));
            let closest = listed.iter().position(|it| !it.may_be_unbound());
            let otherwise =
                if rest == Rest::NONE { args.get(1, "default") } else { Value::Unknown };
            let candidates = listed.into_iter().map(Value::bound).chain([otherwise]);
            return Value::either(candidates.take(closest.map_or(usize::MAX, |at| at + 1)));
        }
        _ => {}
    }
    Value::Opaque
}

fn add_option(python: &mut Interpreter, args: &Args) {
    let default = match args.keyword("action").as_str() {
        Some(action) if action == "store_false" => Value::Opaque,
        _ => args.keyword("default"),
    };
    let names = args.positional.iter().map(|arg| arg.value.clone()).chain([args.keyword("dest")]);
    let defaults = names.filter_map(|it| Some((destination(&it.as_str()?), default.clone())));
    python.memory::<StandIns>().option_defaults.extend(defaults);
}

/// `os.getenv`. Plugins set variables from ini options of the same name.
pub(crate) fn environment_variable(python: &mut Interpreter, args: &Args) -> Option<Value> {
    let key = args
        .get(0, "key")
        .as_str()
        .filter(|_| python.presumes() || python.memory::<StandIns>().run == Run::Plain)?;
    let set = python
        .project
        .host
        .variable(&key)
        .map(|it| it.to_string_lossy().into_owned())
        .or_else(|| python.project.config.text(&key).map(Into::into));
    Some(set.map_or_else(|| args.get(1, "default"), |it| Value::str(&it)))
}

/// In a plain run, the options of other plugins are off unless `addopts` gives them.
fn option_value(python: &mut Interpreter, option: &str) -> Value {
    let destination = destination(option);
    match python.project.addopts.last(&format!("--{}", destination.replace('_', "-"))) {
        _ if python.memory::<StandIns>().run == Run::Any
            || is_option_assigned(python, &destination) =>
        {
            Value::Opaque
        }
        Some("") => Value::Bool(true),
        Some(value) => Value::str(value),
        None => python
            .memory::<StandIns>()
            .option_defaults
            .get(&destination)
            .cloned()
            .unwrap_or(Value::None),
    }
}

fn marks_named(python: &mut Interpreter, wanted: &Value) -> Items {
    if python.memory::<StandIns>().subject.is_none() {
        return Items::counted(None);
    }
    let mut items = Items::of(Vec::new());
    for Applied { mark, is_certain, .. } in
        python.memory::<StandIns>().subject.iter().flat_map(|it| &it.marks)
    {
        if mark.is_unknown() || wanted.is_vague() {
            items.rest = Rest::Unknown;
        } else if wanted.as_str().is_none_or(|name| name == mark.name) {
            let found = Items::of(vec![Value::Mark(mark.clone())]);
            items.extend(if *is_certain { found } else { found.optional() });
        }
    }
    items
}

/// A stand-in has been passed to code that we do not follow.
pub(crate) fn note_escape(python: &mut Interpreter, dotted: Name, args: &Args) {
    if dotted == "<metafunc>" || dotted == "<metafunc>.parametrize" {
        let anything =
            Args { has_more_positional: true, has_more_keywords: true, ..Args::of([], args.place) };
        python.memory::<StandIns>().observed.calls.push((anything, false));
    }
}

fn destination(option: &str) -> Name {
    option.trim_start_matches('-').replace('-', "_").as_str().into()
}

pub(crate) fn is_stand_in(dotted: &str) -> bool {
    dotted.starts_with('<')
}
