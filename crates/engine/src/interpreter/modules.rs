//! Modules: whether one is worth reading, and running its top level.

use std::cell::{Cell, OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use ruff_text_size::TextRange;
use rustc_hash::FxHashMap;

use super::finder::{Found, base_directory};
use super::heap::{Heap, Mutable};
use super::{FlawKind, Frame, Interpreter, Opening, Reason, Region, Scope, State, Truth, Value};
use crate::Name;
use crate::facts::{Code, Expr, ModulePath, Statement, Unreadable};
use crate::names::{name, speaks_of_tests};
use crate::project::files::{absolute, file_name, parent};
use crate::project::{Place, Project, Source};
use crate::truth::any;

/// A project file up to this size costs little to read, and may hold constants or re-exports.
const SMALL_FILE: u64 = 6 << 10;

/// A larger file whose name does not speak of tests is taken for a library's, and not searched.
const LARGE_FILE: u64 = 32 << 10;

/// Python gives up far earlier.
const IMPORT_DEPTH_LIMIT: usize = 1000;

pub(crate) struct Module {
    pub(crate) source: Arc<Source>,
    pub(crate) name: Name,
    pub(crate) scope: Rc<Scope>,
    pub(crate) is_owned: bool,
    /// Whether importing it skips the tests that do so.
    pub(crate) skips: Cell<Truth>,
    /// Where it first may.
    pub(crate) skip_place: Cell<Option<Place>>,
    /// Its code has looked for a package that is not installed.
    pub(super) misses_a_package: Cell<bool>,
    /// Where its submodules are; empty unless it is a package.
    pub(super) directories: Vec<PathBuf>,
    pub(super) submodules: RefCell<FxHashMap<Name, Option<Value>>>,
    /// What its `__getattr__` has given.
    pub(super) computed: RefCell<FxHashMap<Name, Value>>,
    pub(super) base: Rc<Path>,
    pub(super) is_started: Cell<bool>,
    is_test_code: OnceCell<bool>,
    serves_tests: OnceCell<bool>,
    is_cheap: OnceCell<bool>,
}

impl Module {
    pub(super) fn new(
        project: &Project,
        heap: &Heap,
        source: Arc<Source>,
        directories: Vec<PathBuf>,
    ) -> Rc<Self> {
        let base = base_directory(project, &source.path);
        let relative = source.path.strip_prefix(base).unwrap_or(&source.path).with_extension("");
        let parts = relative.iter().filter_map(|part| part.to_str()).filter(|it| *it != "__init__");
        heap.add(Self {
            name: name(&parts.collect::<Vec<_>>().join(".")),
            scope: Scope::new(heap, None, Region::default()),
            is_owned: project.owns(&source.path),
            skips: Cell::new(Some(false)),
            skip_place: Cell::new(None),
            misses_a_package: Cell::new(false),
            directories,
            submodules: RefCell::default(),
            computed: RefCell::default(),
            base: base.into(),
            is_started: Cell::new(false),
            is_test_code: OnceCell::new(),
            serves_tests: OnceCell::new(),
            is_cheap: OnceCell::new(),
            source,
        })
    }

    pub(crate) fn note_skip(&self, skips: Truth, place: Option<Place>) {
        self.skips.set(any([self.skips.get(), skips]));
        self.skip_place.set(self.skip_place.get().or(place.filter(|_| skips != Some(false))));
    }

    pub(crate) fn start(&self) -> Place {
        self.source.at(TextRange::default())
    }

    /// Where the top level first assigns a variable.
    pub(crate) fn place_of(&self, variable: &str) -> Place {
        let statements = self.source.code().into_iter().flat_map(|code| &code.statements);
        let targets = statements.filter_map(|it| {
            if let Statement::Assign { targets, .. } = it { targets.first() } else { None }
        });
        let mut spans = targets.filter_map(|it| match it {
            Expr::Name(name, span) if *name == variable => Some(*span),
            _ => None,
        });
        spans
            .next()
            .map_or_else(|| self.source.place_of(variable, variable), |span| self.source.at(span))
    }

    pub(crate) fn get(&self, member: &str) -> Option<Value> {
        self.scope.get(name(member))
    }

    /// Whether it can define fixtures, marks or tests, by a search of its bytes and its path.
    pub(super) fn is_test_code(&self, project: &Project) -> bool {
        *self.is_test_code.get_or_init(|| {
            // Those of pytest's modules that matter are loaded as plugins.
            if self.name.starts_with("_pytest.") {
                return false;
            }
            let path = &self.source.path;
            let relative = path.strip_prefix(project.rootdir()).unwrap_or(path).to_string_lossy();
            let words: &[&str] = if self.is_owned {
                &["pytest", "fixture", "TestCase"]
            } else {
                &["fixture", "pytest.mark", "import mark"]
            };

            let is_searched = || self.source.is_within(LARGE_FILE) || speaks_of_tests(&self.name);
            (self.is_owned && speaks_of_tests(&relative))
                || (is_searched() && words.iter().any(|word| self.source.mentions(word)))
        })
    }

    /// Test code in the narrow sense. An application's own code may well speak of pytest.
    pub(super) fn serves_tests(&self, project: &Project) -> bool {
        let has_words = || ["fixture", "mark", "skip"].iter().any(|it| self.source.mentions(it));
        *self.serves_tests.get_or_init(|| {
            self.is_test_code(project) && (speaks_of_tests(&self.name) || has_words())
        })
    }

    pub(super) fn code(&self, project: &Project) -> Result<&Code, &Unreadable> {
        if !self.is_owned || !self.is_worth_reading(project) {
            self.source.take_for_library();
        }
        self.source.code()
    }

    fn is_worth_reading(&self, project: &Project) -> bool {
        let is_cheap =
            || file_name(&self.source.path) == "__init__.py" || self.source.is_within(SMALL_FILE);
        self.is_test_code(project) || (self.is_owned && *self.is_cheap.get_or_init(is_cheap))
    }
}

impl Mutable for Module {
    fn clear(&self) {
        drop((self.submodules.take(), self.computed.take()));
    }
}

impl Interpreter<'_> {
    /// A test module, conftest or plugin, which pytest itself imports.
    pub(crate) fn import_file(&mut self, source: Arc<Source>) -> Rc<Module> {
        let module = self.module_of(source);
        _ = (module.is_test_code.set(true), module.serves_tests.set(true));
        if module.is_owned {
            self.finder.add_fallback(&module.base);
        }
        self.run_module(&module, false);
        module
    }

    pub(crate) fn module_named(&mut self, dotted: Name) -> Value {
        let running =
            self.importing.iter().chain([&self.frame.module]).rfind(|it| it.name == dotted);
        match running {
            Some(module) => Value::Module(module.clone()),
            None => self.import_module(ModulePath { level: 0, name: dotted }),
        }
    }

    pub(crate) fn add_to_sys_path(&mut self, entry: &Value) {
        if let Some(path) = entry.as_path().filter(|_| self.frame.module.is_owned) {
            self.finder.insert(absolute(&self.project.cwd, path));
        }
    }

    /// The file of a module that pytest imports by name, as seen from the directory `near`.
    pub(crate) fn find_source(&mut self, dotted: &str, near: &Rc<Path>) -> Option<Arc<Source>> {
        match self.find_from(near, dotted)? {
            Value::Module(module) => Some(module.source.clone()),
            _ => None,
        }
    }

    pub(crate) fn base_of(module: &Module) -> Rc<Path> {
        module.base.clone()
    }

    /// A directory that a plugin may put on `sys.path`.
    pub(crate) fn add_import_root(&mut self, directory: &Path) {
        self.finder.add_fallback(directory);
    }

    pub(crate) fn imported_modules(&self) -> Vec<Rc<Module>> {
        let mut modules: Vec<_> =
            self.modules.values().filter(|it| it.is_started.get()).cloned().collect();
        modules.sort_by_key(|module| module.source.id);
        modules
    }

    /// Those that are worth reading, since one may skip the module, as with `importorskip`.
    pub(crate) fn packages_around(&mut self, module: &Module) -> Vec<Rc<Module>> {
        let mut package =
            self.find_from(&module.base, module.name.split('.').next().unwrap_or_default());
        let mut found = Vec::new();
        for part in module.name.split('.').skip(1) {
            let Some(Value::Module(outer)) = package else { break };
            let is_read = self.read(&outer);
            package = self.submodule(&outer, part);
            found.extend(is_read.then_some(outer));
        }
        found
    }

    fn module_of(&mut self, source: Arc<Source>) -> Rc<Module> {
        let is_package = file_name(&source.path) == "__init__.py";
        let directories = is_package.then(|| parent(&source.path).to_owned());
        self.module_with(source, directories.into_iter().collect())
    }

    fn module_with(&mut self, source: Arc<Source>, directories: Vec<PathBuf>) -> Rc<Module> {
        let project = self.project;
        let slot = self.modules.entry(source.id);
        slot.or_insert_with(|| Module::new(project, &self.heap, source, directories)).clone()
    }

    pub(super) fn module_at(&mut self, found: Found, dotted: &str) -> Value {
        let sources = &self.project.sources;
        Value::Module(match found {
            Found::File(path) => self.module_of(sources.open(&path)),
            Found::Package(directory) => {
                self.module_of(sources.open(&directory.join("__init__.py")))
            }
            Found::Namespace(directories) => {
                self.module_with(sources.embed(&directories[0], ""), directories)
            }
            Found::Compiled => return Value::Opaque,
            Found::Standard => return Value::known(dotted),
        })
    }

    /// Runs the module if it has not run and is worth it. Says whether its names are known.
    pub(crate) fn read(&mut self, module: &Rc<Module>) -> bool {
        if !module.is_started.get()
            && (self.state.is_thorough || module.is_worth_reading(self.project))
        {
            self.run_module(module, self.state.is_guarded);
        }
        module.is_started.get()
    }

    fn run_module(&mut self, module: &Rc<Module>, is_guarded: bool) {
        if module.is_started.replace(true) {
            return;
        }
        let code = match module.code(self.project) {
            Ok(code) if self.importing.len() < IMPORT_DEPTH_LIMIT => code,
            failure => {
                let place = module.source.at(failure.err().map(|it| it.span).unwrap_or_default());
                module.scope.open(Opening::any(Reason::Unreadable, place));
                if let (Err(unreadable), false) = (failure, is_guarded) {
                    self.note(FlawKind::Unreadable(unreadable.clone()), place);
                }
                return;
            }
        };
        module.scope.set(name("__name__"), Value::Str(module.name));
        module.scope.set(name("__file__"), Value::str(&module.source.path.to_string_lossy()));
        let package = module.name.rsplit_once('.').map_or("", |(package, _)| package);
        let package = if module.directories.is_empty() { package } else { &module.name };
        module.scope.set(name("__package__"), Value::str(package));

        let serves_tests = module.serves_tests(self.project);
        let outer = std::mem::take(&mut self.state);
        self.importing.push(module.clone());
        self.in_frame(Frame::new(module, module.scope.clone(), module.scope.clone()), |this| {
            for statement in &code.statements {
                this.state =
                    State { fuel: this.allowance(serves_tests), is_guarded, ..State::default() };
                // Going on after a `raise` is safer than trusting the condition that led to it.
                // If it does raise, pytest stops, so no test is skipped for that.
                this.statement(statement);
            }
        });
        self.importing.pop();
        self.state = outer;
    }

    /// The module being imported, or the test being set up, is skipped, if `condition` holds and this code runs.
    pub(crate) fn skip_import(&mut self, condition: Truth, place: Option<Place>) {
        let skips = condition.filter(|skips| self.is_certain() || !skips);
        match self.importing.last() {
            Some(module) => module.note_skip(skips, place),
            None => self.probe_skips = any([self.probe_skips, skips]),
        }
    }
}
