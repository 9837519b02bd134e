//! Where the name of a fixture is written, and which definitions each of those places means.
//!
//! The suite knows who asks for a name, and a file's syntax where it is spelt. A [`Web`] joins the
//! two for one name. Places that must keep the same spelling form a *family*.

mod askers;
mod config;
mod objects;
mod references;
mod scan;
mod strays;
mod web;

use std::cell::{OnceCell, RefCell};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use rayon::prelude::*;
use ruff_text_size::TextSize;
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::askers::{Asker, Functions, is_direct, own_values};
pub(super) use self::config::listed_in;
use self::objects::Objects;
pub(super) use self::scan::viewpoint;
pub(super) use self::web::{Change, Family, Key, Web};
use super::files::{is_editable, spells};
use crate::Name;
use crate::facts::editing::syntax::Syntax;
use crate::project::collection::is_python;
use crate::project::{FileId, Place, Source};
use crate::suite::{ExposureId, Suite};

#[derive(Clone, Debug)]
pub struct Occurrence {
    pub name: Name,
    /// Just the name, without the quotes of a string.
    pub place: Place,
    pub kind: OccurrenceKind,
    /// The nearest first, then each override that answers for some test. Empty where a parameter
    /// stands in for the fixture.
    pub definitions: Vec<ExposureId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OccurrenceKind {
    /// The name in a `def`, or the variable that is given a fixture.
    Definition,
    /// The value of `name=`.
    NameOption,
    /// In an import or in `__all__`.
    Import,
    Argument,
    /// In a body, or the keyword of a call that fills an argument.
    Use,
    /// In `usefixtures`, `parametrize`, `getfixturevalue`, a lazy fixture or the config.
    String,
}

/// A readable Python file.
pub(super) struct File {
    pub(super) source: Arc<Source>,
    pub(super) syntax: Syntax,
}

/// Reads files as they are asked about, and remembers them.
pub struct Occurrences<'s> {
    pub(super) suite: &'s Suite<'s>,
    files: RefCell<FxHashMap<FileId, Option<Rc<File>>>>,
    functions: OnceCell<Functions>,
    objects: RefCell<Objects<'s>>,
}

impl File {
    fn read(source: &Arc<Source>) -> Option<Self> {
        is_python(&source.path).then(|| source.code().ok())??;
        Some(Self { syntax: Syntax::of(source.text())?, source: source.clone() })
    }
}

impl<'s> Occurrences<'s> {
    pub fn new(suite: &'s Suite<'s>) -> Self {
        let objects = Objects::new(suite).into();
        Self { suite, files: RefCell::default(), functions: OnceCell::new(), objects }
    }

    /// The fixture's name that holds the offset, or ends there.
    pub fn at(&self, path: &Path, offset: TextSize) -> Option<Occurrence> {
        let source = self.suite.project.sources.open(path);
        let names = self.names_in(&source, Some(offset));
        let mut found = names.into_iter().flat_map(|name| self.named_in(&source, name));
        found.find(|it| it.place.span.contains_inclusive(offset))
    }

    /// In order.
    pub fn in_file(&self, path: &Path) -> Vec<Occurrence> {
        let source = self.suite.project.sources.open(path);
        let names = self.names_in(&source, None);
        let mut found: Vec<_> =
            names.into_iter().flat_map(|it| self.named_in(&source, it)).collect();
        found.sort_by_key(|it| it.place.span.start());
        found
    }

    /// The places in the suite's files that a rename would change together with this one.
    pub fn related(&self, occurrence: &Occurrence) -> Vec<Occurrence> {
        let web = self.web_of_all(occurrence.name, self.suite.own_files.clone());
        let family = web.family_at(occurrence.place);
        let sites = family.into_iter().flat_map(|it| web.sites_of(it));
        let mut found: Vec<_> = sites.filter_map(|it| web.occurrence(it)).collect();
        found.sort_by_key(|it| (it.place.file, it.place.span.start()));
        found.dedup_by_key(|it| it.place);
        found
    }

    /// The web of a name over the config and those of the files that spell it.
    pub(super) fn web_of_all(&self, name: Name, mut sources: Vec<Arc<Source>>) -> Web<'s> {
        let project = self.suite.project;
        sources = sources.into_par_iter().filter(|it| spells(it.text(), &name)).collect();
        sources.retain(|it| is_editable(project, &it.path));
        let read: Vec<_> = sources.par_iter().map(|it| (it.id, File::read(it))).collect();
        self.files.borrow_mut().extend(read.into_iter().map(|(id, it)| (id, it.map(Rc::new))));

        let mut web = Web::new(self.suite, name);
        sources.iter().for_each(|it| self.scan(&mut web, it));
        references::join_inherited(&mut web, &mut self.objects.borrow_mut());
        web.close();
        web
    }

    pub(super) fn file(&self, source: &Arc<Source>) -> Option<Rc<File>> {
        let mut files = self.files.borrow_mut();
        files.entry(source.id).or_insert_with(|| File::read(source).map(Rc::new)).clone()
    }

    pub(super) fn functions(&self) -> &Functions {
        self.functions.get_or_init(|| Functions::of(self.suite))
    }

    /// Where a class that has the member `old`, or a base or subclass of it, has `new`.
    pub(super) fn member_clash(&self, family: &[ExposureId], new: Name) -> Option<Place> {
        let mut objects = self.objects.borrow_mut();
        family.iter().find_map(|it| {
            let classes =
                objects.class_of_node(self.suite[*it].node).map(|it| objects.order(&it))?;
            Some(classes.iter().find(|it| it.scope.get(new).is_some())?.place)
        })
    }

    /// The names of fixtures among those that a file spells.
    fn names_in(&self, source: &Arc<Source>, offset: Option<TextSize>) -> FxHashSet<Name> {
        let mut spelt = FxHashSet::default();
        match self.file(source) {
            Some(file) => spelt.extend(file.syntax.names().filter_map(|(name, span)| {
                offset.is_none_or(|it| span.contains_inclusive(it)).then_some(name)
            })),
            None => spelt.extend(self.suite[Suite::SESSION].autouse.iter().map(|it| it.name)),
        }
        self.suite.all_exposures().map(|(_, it)| it.name).filter(|it| spelt.contains(it)).collect()
    }

    fn named_in(&self, source: &Arc<Source>, name: Name) -> Vec<Occurrence> {
        let mut web = Web::new(self.suite, name);
        self.scan(&mut web, source);
        web.settle_loose_ends();
        let sites = web.sites.iter().filter(|it| it.place.file == source.id);
        let mut found: Vec<_> = sites.filter_map(|it| web.occurrence(it)).collect();
        found.retain(|it| !it.definitions.is_empty());
        found.sort_by_key(|it| it.place.span.start());
        found.dedup_by_key(|it| it.place);
        found
    }

    fn scan(&self, web: &mut Web<'s>, source: &Arc<Source>) {
        scan::doctests(web, source);
        if let Some(file) = self.file(source) {
            scan::requests(web, &file, self.functions());
            references::scan(web, &file, self.functions(), &mut self.objects.borrow_mut());
        }
    }
}
