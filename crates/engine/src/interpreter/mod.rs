//! Across files: what each name of a module is bound to once Python has imported it.
//!
//! This is an abstract interpreter. It follows import-time code with values that are exact where
//! that is cheap and [`Value::Unknown`] elsewhere, so aliases, constants, factories, decorators
//! and base classes need no cases of their own. Three things keep it fast:
//!
//! - an import is bound lazily, and a file is parsed only when a name from it can matter;
//! - every top-level statement has a budget of steps, and a library a smaller one;
//! - tests' bodies are never followed.

mod arguments;
mod attributes;
mod availability;
mod branches;
mod budget;
mod calls;
mod classes;
mod collections;
mod comparisons;
mod comprehensions;
mod containers;
mod decorators;
mod dicts;
mod elsewhere;
mod expressions;
mod finder;
mod flaw;
mod functions;
mod guards;
mod heap;
mod imports;
mod iterators;
mod library;
mod loops;
mod modules;
mod objects;
mod opening;
mod operators;
mod presumption;
mod probe;
mod route;
mod scope;
mod statements;
mod strings;
mod subscripts;
mod survey;
#[cfg(test)]
mod tests;
mod value;
mod volatile;

use std::path::Path;
use std::rc::Rc;

use ruff_text_size::TextRange;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::arguments::{Arg, Args};
use self::budget::FUEL;
pub(crate) use self::classes::{Class, Lineage};
pub(crate) use self::collections::{ITEMS_LIMIT, Items, Order, Rest};
pub(crate) use self::comparisons::sorted;
pub(crate) use self::decorators::Decorator;
use self::finder::Finder;
pub(crate) use self::flaw::{Flaw, FlawKind};
pub(crate) use self::functions::{Binding, Function, Parameter};
use self::heap::Heap;
pub(crate) use self::library::Library;
pub(crate) use self::modules::Module;
pub use self::objects::Group;
pub(crate) use self::objects::{Applied, Fixture, LazyFixture, Mark, Need, Runner, Timing};
pub(crate) use self::opening::Opening;
pub use self::opening::Reason;
pub(crate) use self::scope::Scope;
pub(crate) use self::value::{ABSTRACT_PROPERTY, Value};
pub(crate) use self::volatile::{Chance, Volatile};
use crate::project::{FileId, Place, Project};
use crate::truth::Truth;
use crate::{Name, NamePattern};

/// A stretch of code that runs as a whole or not at all. Regions are numbered as they are
/// entered, so a change to an object is certain if the object is no older than the region.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Region(u32);

struct Frame {
    module: Rc<Module>,
    scope: Rc<Scope>,
    /// What a nested function sees: `scope`, unless this is a class body.
    closure: Rc<Scope>,
    /// In a comprehension, the scope around it, which `:=` binds in.
    host: Option<Rc<Scope>>,
    function: Option<Rc<Function>>,
    returns: Vec<Value>,
    breaks: usize,
    /// Names declared `global` or `nonlocal`.
    outer_names: Vec<Name>,
}

impl Frame {
    fn new(module: &Rc<Module>, scope: Rc<Scope>, closure: Rc<Scope>) -> Self {
        let module = module.clone();
        Self {
            module,
            scope,
            closure,
            host: None,
            function: None,
            returns: Vec::new(),
            breaks: 0,
            outer_names: Vec::new(),
        }
    }
}

/// What is set aside while another module is imported.
#[derive(Clone, Copy, Default)]
struct State {
    region: Region,
    /// The region that the import or probe began in, all of whose code surely runs.
    certain: Region,
    /// Tells apart the blocks of a module, so that a redefinition under `if` is no duplicate.
    block: u32,
    fuel: u32,
    call_depth: u32,
    /// Every import is followed, not only those into files that speak of pytest.
    is_thorough: bool,
    /// A failure here would be caught, or the code is not run by an import.
    is_guarded: bool,
    /// An undecided condition goes the way of the [`route::Route`], instead of every way.
    follows_route: bool,
    /// Environment variables are taken to be as they are now.
    presumes: bool,
    /// While a generator manages a `with` block: whether the imports in that block succeed.
    managed: Option<Truth>,
    looping: loops::Looping,
}

pub(crate) struct Interpreter<'p> {
    pub(crate) project: &'p Project,
    finder: Finder<'p>,
    modules: FxHashMap<FileId, Rc<Module>>,
    frame: Frame,
    state: State,
    route: route::Route,
    counter: u32,
    /// For each `try` that is running, its scope and all that its body has bound there.
    attempts: Vec<(Rc<Scope>, scope::Names)>,
    /// How often a loop of unknown length has made a value less known.
    widenings: u32,
    /// How often a name was looked up that nothing had bound yet.
    misses: u32,
    /// Some value differs from one process to the next.
    pub(crate) has_volatile_values: bool,
    /// The modules being imported, innermost last.
    importing: Vec<Rc<Module>>,
    library: &'static Library,
    memories: library::Memories,
    heap: Heap,
    budget: budget::Budget,
    /// Whether the code that is being probed has raised a skip.
    probe_skips: Truth,
    watch: Option<probe::Watch>,
    presumptions: presumption::Presumptions,
    /// What the generator that manages a `with` block has yielded.
    yielded: Vec<Value>,
    /// The names that code for other machines binds or changes.
    left_out: FxHashSet<Name>,
    pub(crate) flaws: Vec<Flaw>,
    /// Names that code we do not model may request, which are therefore not unused.
    pub(crate) mentions: FxHashSet<NamePattern>,
    /// Definitions that may be exposed under names that we do not know.
    pub(crate) loose_fixtures: Vec<Place>,
    /// Names that a plugin defines while a test runs, for `getfixturevalue` to find.
    pub(crate) run_time_names: FxHashSet<NamePattern>,
}

impl<'p> Interpreter<'p> {
    pub(crate) fn new(project: &'p Project, library: &'static Library) -> Self {
        let heap = Heap::default();
        let nowhere =
            Module::new(project, &heap, project.sources.embed(Path::new(""), ""), Vec::new());
        Self {
            project,
            finder: Finder::new(project),
            modules: FxHashMap::default(),
            frame: Frame::new(&nowhere, nowhere.scope.clone(), nowhere.scope.clone()),
            state: State { is_guarded: true, ..State::default() },
            route: route::Route::default(),
            counter: 0,
            attempts: Vec::new(),
            widenings: 0,
            misses: 0,
            has_volatile_values: false,
            importing: Vec::new(),
            library,
            memories: library::Memories::default(),
            heap,
            probe_skips: Some(false),
            budget: budget::Budget::default(),
            watch: None,
            presumptions: presumption::Presumptions::default(),
            yielded: Vec::new(),
            left_out: FxHashSet::default(),
            flaws: Vec::new(),
            mentions: FxHashSet::default(),
            loose_fixtures: Vec::new(),
            run_time_names: FxHashSet::default(),
        }
    }

    pub(crate) fn place(&self, span: TextRange) -> Place {
        self.frame.module.source.at(span)
    }

    fn next_number(&mut self) -> u32 {
        self.counter += 1;
        self.counter
    }

    fn enter_new_region(&mut self) {
        self.state.region = Region(self.next_number());
    }

    /// Runs code that may or may not run.
    pub(crate) fn perhaps<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.state.region;
        self.enter_new_region();
        let result = run(self);
        self.state.region = outer;
        result
    }

    pub(crate) fn is_certain(&self) -> bool {
        self.state.region == self.state.certain
    }

    pub(crate) fn surely_changes(&self, born: Region) -> bool {
        born >= self.state.region
    }

    pub(crate) fn thoroughly<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let was_thorough = std::mem::replace(&mut self.state.is_thorough, true);
        let result = run(self);
        self.state.is_thorough = was_thorough;
        result
    }

    fn in_frame<T>(&mut self, frame: Frame, run: impl FnOnce(&mut Self) -> T) -> (T, Frame) {
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = run(self);
        (result, std::mem::replace(&mut self.frame, outer))
    }

    pub(crate) fn mention(&mut self, name: Name) {
        self.mentions.insert(NamePattern::Exact(name));
    }

    pub(crate) fn current_module(&self) -> Rc<Module> {
        self.frame.module.clone()
    }

    /// The innermost module that is being imported.
    pub(crate) fn importing(&self) -> Option<&Rc<Module>> {
        self.importing.last()
    }

    pub(crate) fn current_scope(&self) -> Rc<Scope> {
        self.frame.scope.clone()
    }

    /// The number of the block that is running, which tells a module's branches apart.
    pub(crate) fn current_block(&self) -> u32 {
        self.state.block
    }
}
