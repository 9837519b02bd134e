//! Stand-ins for `config`, `metafunc`, `request` and an item. Each is a [`Value::Known`] whose
//! name starts with `<`.

use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::hooks::Run;
use super::{Applied, Args, Interpreter, Items, Rest, Truth, Value};
use crate::Name;
use crate::facts::SequenceKind;
use crate::project::Place;

/// The test that a hook or fixture is followed for.
pub(crate) struct Subject {
    pub(crate) name: Name,
    /// Its classes.
    pub(crate) parents: Vec<Name>,
    pub(crate) function: Value,
    pub(crate) class: Value,
    pub(crate) module: Rc<super::Module>,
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
    /// It may do something else for another test.
    pub(crate) looks_at_the_test: bool,
}

impl Default for Observed {
    fn default() -> Self {
        Self {
            result: Value::None,
            calls: Vec::new(),
            added_marks: Vec::new(),
            fixture_names: None,
            skips: Some(false),
            looks_at_the_test: false,
        }
    }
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

impl Interpreter<'_> {
    /// What pytest passes for a parameter of this name.
    pub(super) fn stand_in_for(&self, parameter: &str) -> Value {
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

    /// What a hook has assigned to `config.option.NAME`.
    pub(crate) fn assigned_option(&self, option: &str) -> Option<&Value> {
        self.stand_ins.stored.get(&("<config>.option".into(), option.into()))
    }

    pub(super) fn store_on_stand_in(&mut self, owner: Name, member: Name, value: Value) {
        if owner.starts_with("<config>") {
            let old = self.stand_ins.stored.remove(&(owner, member));
            self.stand_ins
                .stored
                .insert((owner, member), Value::either(old.into_iter().chain([value])));
        }
    }

    pub(super) fn stand_in_member(&mut self, owner: Name, member: Name) -> Option<Value> {
        if let Some(stored) = self.stand_ins.stored.get(&(owner, member)) {
            // An option that a hook assigns may still have the value that it was given.
            return Some(if owner == "<config>.option" { Value::Opaque } else { stored.clone() });
        }
        Some(match (owner.as_str(), member.as_str()) {
            (_, "config") => Value::known("<config>"),
            ("<config>.option", option) => self.option(option),
            ("<config>", "rootpath" | "rootdir") => Value::Path(self.project.rootdir().into()),
            ("<metafunc>", "definition") | ("<request>", "node") => Value::known("<item>"),
            ("<metafunc>" | "<request>" | "<item>", member) => self.test_member(member)?,
            _ => return None,
        })
    }

    fn test_member(&mut self, member: &str) -> Option<Value> {
        let subject = self.stand_ins.subject.clone()?;
        self.stand_ins.observed.looks_at_the_test = true;
        let with_parameters = |text: &str| match subject.is_parametrized {
            true => Value::Text(text.into(), Name::default()),
            false => Value::str(text),
        };
        let id = || subject.id(self.project.rootdir());
        Some(match member {
            "fixturenames" => {
                // Made as if at the start, so that a change under a condition stays conditional.
                let region = std::mem::replace(&mut self.state.region, self.state.certain);
                let listed =
                    || self.list(subject.fixture_names.iter().copied().map(Value::Str).collect());
                let names = self.stand_ins.observed.fixture_names.clone().unwrap_or_else(listed);
                self.state.region = region;
                self.stand_ins.observed.fixture_names.insert(names).clone()
            }
            "function" | "obj" => subject.function.clone(),
            "cls" => subject.class.clone(),
            "module" => Value::Module(subject.module.clone()),
            "originalname" => Value::Str(subject.name),
            "name" => with_parameters(&subject.name),
            "nodeid" => with_parameters(&id()),
            "path" | "fspath" => Value::Path(subject.module.source.path.as_path().into()),
            "location" => {
                self.tuple(vec![Value::str(id().split("::").next()?), Value::Number, Value::Opaque])
            }
            "own_markers" => {
                self.sequence(SequenceKind::List, self.marks_named(&Value::None).optional())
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
                Value::Dict(self.dict(entries, has_more))
            }
            _ => return None,
        })
    }

    pub(super) fn call_stand_in(&mut self, dotted: &str, args: Args) -> Value {
        let is_certain = self.is_certain();
        let (owner, method) = dotted.rsplit_once('.').unwrap_or((dotted, ""));
        match (owner, method) {
            ("<metafunc>", "parametrize") => self.stand_ins.observed.calls.push((args, is_certain)),
            ("<config>.pluginmanager", "register" | "import_plugin" | "consider_pluginarg")
                if self.stand_ins.subject.is_none() =>
            {
                self.stand_ins.observed.calls.push((args, is_certain));
            }
            ("<config>", "addinivalue_line") => {
                if let (Some(option), Some(line)) =
                    (args.get(0, "name").as_str(), args.get(1, "line").as_str())
                {
                    if option == "usefixtures" {
                        self.mention(line);
                    }
                    if is_certain {
                        self.project.collection.add_pattern(&option, &line);
                    }
                }
            }
            ("<parser>", "getgroup") => return Value::known("<parser>"),
            ("<parser>", "addoption") => self.add_option(&args),
            ("<config>", "getoption" | "getvalue") => {
                return args.get(0, "name").as_str().map_or(Value::Opaque, |it| self.option(&it));
            }
            ("<item>", "add_marker") | ("<request>", "applymarker") => {
                let mark = args.get(0, "marker");
                let mark = mark.as_str().map_or(mark, |name| self.bare_mark(name));
                let marks = self.marks_in(mark, args.place).into_iter();
                self.stand_ins.observed.added_marks.extend(
                    marks.map(|it| Applied { is_certain: is_certain && it.is_certain, ..it }),
                );
            }
            ("<item>", "iter_markers") => {
                return self.sequence(SequenceKind::List, self.marks_named(&args.get(0, "name")));
            }
            ("<item>", "get_closest_marker") => {
                let Items { listed, rest } = self.marks_named(&args.get(0, "name"));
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

    fn add_option(&mut self, args: &Args) {
        let default = match args.keyword("action").as_str() {
            Some(action) if action == "store_false" => Value::Opaque,
            _ => args.keyword("default"),
        };
        let names =
            args.positional.iter().map(|arg| arg.value.clone()).chain([args.keyword("dest")]);
        let defaults = names.filter_map(|it| Some((destination(&it.as_str()?), default.clone())));
        self.stand_ins.option_defaults.extend(defaults);
    }

    /// `os.getenv`. Plugins set variables from ini options of the same name.
    pub(super) fn environment_variable(&self, args: &Args) -> Option<Value> {
        let key = args.get(0, "key").as_str().filter(|_| self.stand_ins.run == Run::Plain)?;
        let set = std::env::var(key.as_str())
            .ok()
            .or_else(|| self.project.config.text(&key).map(Into::into));
        Some(set.map_or_else(|| args.get(1, "default"), |it| Value::str(&it)))
    }

    /// In a plain run, the options of other plugins are off unless `addopts` gives them.
    fn option(&self, option: &str) -> Value {
        let destination = destination(option);
        match self.project.addopts.last(&format!("--{}", destination.replace('_', "-"))) {
            _ if self.stand_ins.run == Run::Any || self.assigned_option(&destination).is_some() => {
                Value::Opaque
            }
            Some("") => Value::Bool(true),
            Some(value) => Value::str(value),
            None => {
                self.stand_ins.option_defaults.get(&destination).cloned().unwrap_or(Value::None)
            }
        }
    }

    fn marks_named(&self, wanted: &Value) -> Items {
        let mut items = Items::of(Vec::new());
        for Applied { mark, is_certain, .. } in
            self.stand_ins.subject.iter().flat_map(|it| &it.marks)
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
    pub(super) fn note_escape(&mut self, dotted: Name, place: Place) {
        if dotted == "<metafunc>" || dotted == "<metafunc>.parametrize" {
            let anything =
                Args { has_more_positional: true, has_more_keywords: true, ..Args::of([], place) };
            self.stand_ins.observed.calls.push((anything, false));
        }
    }
}

fn destination(option: &str) -> Name {
    option.trim_start_matches('-').replace('-', "_").as_str().into()
}
