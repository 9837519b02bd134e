//! From what a rule says would mend a finding to the changes of the text.

mod arguments;
mod excerpt;
mod functions;
mod spelling;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use rayon::prelude::*;
use ruff_text_size::TextRange;
use rustc_hash::{FxHashMap, FxHashSet};

use self::excerpt::Excerpt;
use super::files::{is_editable, project_files};
use super::occurrences::Functions;
use super::{FileEdits, TextEdit};
use crate::Name;
use crate::project::collection::is_python;
use crate::project::{FileId, Place, Source, Version};
use crate::suite::{Remedy, Suite};

#[derive(Clone)]
pub struct Fix {
    /// What it does, as an order: "Rename `invoce` to `invoice`".
    pub title: String,
    /// It is no guess, and keeps what the code was meant to do.
    pub is_safe: bool,
    pub file: FileEdits,
}

/// Plans fixes, and remembers what it has read for them.
pub struct Fixer<'s> {
    suite: &'s Suite<'s>,
    excerpts: RefCell<FxHashMap<Place, Option<Rc<Excerpt>>>>,
    editable: RefCell<FxHashMap<FileId, bool>>,
    functions: OnceCell<Functions>,
    /// Every name that some fixture or parameter has.
    answered: OnceCell<FxHashSet<Name>>,
    oldest_python: OnceCell<Option<Version>>,
    /// The names that are asked for in vain.
    missed: OnceCell<FxHashSet<Name>>,
    /// The project's Python files that are searched for other users of a function.
    others: OnceCell<Vec<Arc<Source>>>,
    /// By a word, those of them that have it.
    searches: RefCell<FxHashMap<String, Rc<[Arc<Source>]>>>,
}

/// A fix, with spans in the whole file.
struct Plan {
    title: String,
    is_safe: bool,
    edits: Vec<TextEdit>,
}

impl<'s> Fixer<'s> {
    pub fn new(suite: &'s Suite<'s>) -> Self {
        let (excerpts, editable, functions, answered, missed, oldest_python, others, searches) =
            Default::default();
        Self {
            suite,
            excerpts,
            editable,
            functions,
            answered,
            missed,
            oldest_python,
            others,
            searches,
        }
    }

    /// One that reads no further file to learn whether a function has users there. It is quick,
    /// and may give a fix too many, so its fixes are only to be counted.
    pub fn for_counting(suite: &'s Suite<'s>) -> Self {
        Self { others: Vec::new().into(), ..Self::new(suite) }
    }

    /// `None` if the change could do harm, or would not help.
    pub fn fix(&self, remedy: Remedy) -> Option<Fix> {
        let source = self.suite.source(remedy.place());
        let mut editable = self.editable.borrow_mut();
        let is_ours = || is_python(&source.path) && is_editable(self.suite.project, &source.path);
        editable.entry(source.id).or_insert_with(is_ours).then_some(())?;
        drop(editable);
        let Plan { title, is_safe, edits } = match remedy {
            Remedy::MakeList(place) => spelling::make_list(self, place),
            Remedy::RespellMark { place, from, to } => {
                spelling::respell_mark(self, place, from, to)
            }
            Remedy::MakeStatic(place) => arguments::make_static(self, place),
            Remedy::RespellRequest { place, to } => arguments::respell(self, place, to),
            Remedy::AddArgument { within, name } => arguments::add(self, within, name),
            Remedy::DeleteFixture(place) => functions::delete(self, place),
            Remedy::RenameFunction { place, to } => functions::rename(self, place, to),
        }?;
        Some(Fix { title, is_safe, file: FileEdits::new(source, edits) })
    }

    /// The fix of each remedy. What they need is parsed in parallel.
    pub fn fix_all(&self, remedies: &[Option<Remedy>]) -> Vec<Option<Fix>> {
        let mut by_file = FxHashMap::<_, Vec<_>>::default();
        for place in remedies.iter().flatten().map(|it| it.place()) {
            by_file.entry(place.file).or_default().push(place.span);
        }
        let sources = &self.suite.project.sources;
        let work: Vec<_> =
            by_file.into_iter().map(|(id, spans)| (sources.get(id), spans)).collect();
        let read = work.par_iter().flat_map_iter(|(source, spans)| {
            let extents = spans.iter().filter_map(|it| excerpt::extent(source, *it));
            let extents: FxHashSet<_> = extents.collect();
            extents.into_iter().map(|it| (source.at(it), Excerpt::read(source, it)))
        });
        let read: Vec<_> = read.collect();
        self.excerpts.borrow_mut().extend(read.into_iter().map(|(at, it)| (at, it.map(Rc::new))));
        remedies.iter().map(|it| self.fix((*it)?)).collect()
    }

    /// The top-level function or class around a place.
    fn excerpt(&self, place: Place) -> Option<Rc<Excerpt>> {
        let source = self.suite.source(place);
        self.read(&source, excerpt::extent(&source, place.span)?)
    }

    fn whole(&self, source: &Arc<Source>) -> Option<Rc<Excerpt>> {
        source.code().ok()?;
        self.read(source, TextRange::up_to(ruff_text_size::TextSize::of(source.text())))
    }

    fn read(&self, source: &Arc<Source>, extent: TextRange) -> Option<Rc<Excerpt>> {
        let mut excerpts = self.excerpts.borrow_mut();
        let read = || Excerpt::read(source, extent).map(Rc::new);
        excerpts.entry(source.at(extent)).or_insert_with(read).clone()
    }

    fn functions(&self) -> &Functions {
        self.functions.get_or_init(|| Functions::of(self.suite))
    }

    /// The lower bound that the project's packaging declares.
    fn oldest_python(&self) -> Option<Version> {
        let project = self.suite.project;
        let in_line = |line: &str| {
            let (key, value) = line.split_once('=')?;
            ["requires-python", "python_requires", "python"].contains(&key.trim()).then_some(())?;
            let bound = value.split(',').find(|it| !it.contains(['<', '!']))?;
            Version::parse(bound.trim_start_matches(|it: char| !it.is_ascii_digit()))
        };
        *self.oldest_python.get_or_init(|| {
            let names = ["pyproject.toml", "setup.cfg", "setup.py"];
            let paths =
                project.rootdir().ancestors().flat_map(|it| names.map(|name| it.join(name)));
            let mut texts = paths.filter_map(|it| project.files.read_lossy(&it));
            texts.find_map(|it| it.lines().find_map(in_line))
        })
    }

    /// The project's Python files that have `word`, also beyond the checked paths.
    fn files_with(&self, word: &str) -> Rc<[Arc<Source>]> {
        let project = self.suite.project;
        let others = self.others.get_or_init(|| {
            let paths = project_files(project).into_iter().filter(|it| is_python(it));
            let mut all: Vec<_> = paths.map(|it| project.sources.open(&it)).collect();
            all.extend(self.suite.own_files.iter().cloned());
            all.sort_by_key(|it| it.id);
            all.dedup_by_key(|it| it.id);
            all
        });
        let search =
            || others.par_iter().filter(|it| it.mentions(word)).cloned().collect::<Vec<_>>();
        self.searches.borrow_mut().entry(word.into()).or_insert_with(|| search().into()).clone()
    }
}
