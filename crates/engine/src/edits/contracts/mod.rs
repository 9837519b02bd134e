//! Which fixtures have a contract, and the edit that gives one to the others.

mod decorated;
mod edit;
mod files;

use std::rc::Rc;
use std::sync::Arc;

use ruff_text_size::TextSize;

use self::decorated::{CONTRACT_PACKAGE, Contract, DecoratedFixture, decorated_fixtures};
pub use super::Edit;
use crate::facts::{self, ParameterKind};
use crate::interpreter::{Interpreter, Module};
use crate::names::name;
use crate::project::{Project, Source};
use crate::{Name, collect};

/// The test files and conftests under some paths.
pub struct Survey<'p> {
    /// By path.
    pub files: Vec<Arc<Source>>,
    project: &'p Project,
    python: Interpreter<'p>,
}

/// A function with a fixture decorator.
pub struct Fixture {
    pub name: Name,
    /// The line of its `def`.
    pub line: usize,
    pub parameters: Vec<Name>,
    /// For each of its contracts, the code of the validator if it has one.
    pub validators: Vec<Option<String>>,
}

/// Why a file is left alone.
pub struct Problem {
    /// `None` if it concerns the whole file.
    pub line: Option<usize>,
    pub message: String,
}

impl<'p> Survey<'p> {
    /// `paths` are those that the project was discovered with. `patterns`, if there are any,
    /// replace pytest's `python_files`.
    pub fn new(project: &'p mut Project, paths: &[String], patterns: &[String]) -> Self {
        if !patterns.is_empty() {
            project.collection.python_files = patterns.to_vec().into();
        }
        let (found, python) = collect::test_code(project);
        Self { files: files::choose(project, paths, found), project, python }
    }

    pub fn project(&self) -> &'p Project {
        self.project
    }

    pub fn fixtures(&mut self, source: &Arc<Source>) -> Result<Vec<Fixture>, Problem> {
        let module = self.import(source)?;
        let found = decorated_fixtures(&mut self.python, &module);
        Ok(found.iter().map(|it| self.describe(source, it)).collect())
    }

    /// Whether the environment surely lacks the package that an edited file imports.
    pub fn lacks_package(&mut self) -> bool {
        self.python.is_importable(name(CONTRACT_PACKAGE)) == Some(false)
    }

    fn import(&mut self, source: &Arc<Source>) -> Result<Rc<Module>, Problem> {
        source.code().map_err(|unreadable| {
            let has_place = !source.text().is_empty() && !unreadable.is_our_limit;
            let line = has_place.then(|| line_of(source, unreadable.span.start()));
            Problem { line, message: unreadable.problem.clone() }
        })?;
        Ok(self.python.import_file(source.clone()))
    }

    fn describe(&self, source: &Source, fixture: &DecoratedFixture) -> Fixture {
        let is_receiver = |name: Name| fixture.is_method && (name == "self" || name == "cls");
        let named = fixture.code.parameters.iter().filter(|it| {
            !matches!(it.kind, ParameterKind::ExtraPositional | ParameterKind::ExtraKeywords)
        });
        Fixture {
            name: fixture.code.name,
            line: line_of(source, fixture.code.name_span.start()),
            parameters: named.map(|it| it.name).skip_while(|it| is_receiver(*it)).collect(),
            validators: fixture.contracts.iter().map(|it| self.validator(it)).collect(),
        }
    }

    fn validator(&self, contract: &Contract) -> Option<String> {
        let place = contract.call?;
        let source = self.project.sources.get(place.file);
        let call = &source.text()[place.span];
        match contract.is_shorthand {
            true => Some(facts::on_one_line(call)),
            false => facts::argument(call, &["fixture_or_validator", "validator"]),
        }
    }
}

fn line_of(source: &Source, offset: TextSize) -> usize {
    source.position(offset).line
}
