//! Inserting `@fixturecheck()` and its import. Only whole lines of ASCII are added, so every other
//! byte stays, whatever the encoding.

use std::sync::Arc;

use ruff_text_size::TextSize;

use super::decorated::{
    CONTRACT_DECORATOR, CONTRACT_PACKAGE, DecoratedFixture, decorated_fixtures,
    holds_contract_decorator,
};
use super::{Problem, Survey, line_of};
use crate::Name;
use crate::facts::{self, Anatomy, Slot};
use crate::interpreter::Module;
use crate::names::name;
use crate::project::Source;
use crate::project::decode::decode;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The bytes of a file before and after a change. Python can parse both.
pub struct Edit {
    pub old: Vec<u8>,
    pub new: Vec<u8>,
}

struct Insertion {
    /// The start of a line of the decoded text.
    offset: TextSize,
    line: String,
}

impl Insertion {
    fn new(slot: Slot, code: &str) -> Self {
        Self { offset: slot.offset, line: [slot.indentation, code, slot.line_end].concat() }
    }
}

impl Survey<'_> {
    /// `None` if each fixture has a contract already.
    pub fn add_contracts(&mut self, source: &Arc<Source>) -> Result<Option<Edit>, Problem> {
        let module = self.import(source)?;
        let mut fixtures = decorated_fixtures(&mut self.python, &module);
        fixtures
            .retain(|it| it.contracts.is_empty() || it.contracts.iter().any(|it| it.lacks_import));
        if fixtures.is_empty() {
            return Ok(None);
        }
        let insertions = self.plan(&module, &fixtures).ok_or_else(unsafe_edit)?;
        if insertions.is_empty() {
            return Ok(None);
        }
        let old = self.project.files.read(&source.path).map_err(|it| problem(&it.to_string()))?;
        if decode(old.clone()).0 != source.text() {
            return Err(problem("it changed while it was being read"));
        }
        let new = apply(source, &old, &insertions).ok_or_else(unsafe_edit)?;
        Ok(Some(Edit { old, new }))
    }

    /// In the order of the file.
    fn plan(&mut self, module: &Module, fixtures: &[DecoratedFixture]) -> Option<Vec<Insertion>> {
        let anatomy = Anatomy::of(module.source.text(), CONTRACT_PACKAGE, CONTRACT_DECORATOR)?;
        let uses: Vec<_> = fixtures.iter().map(|it| it.decorator.start()).collect();
        let imported = self.imported_name(module, &anatomy, &uses);
        let chosen = imported.or_else(|| self.free_name(module, &anatomy, &uses))?;

        let mut insertions = Vec::new();
        for fixture in fixtures.iter().filter(|it| it.contracts.is_empty()) {
            let slot = anatomy.decorator_slots.get(&fixture.decorator)?;
            insertions.push(Insertion::new(*slot, &format!("@{chosen}()")));
        }
        let is_plain = chosen == CONTRACT_DECORATOR;
        if imported.is_none() && (is_plain || !insertions.is_empty()) {
            let alias = if is_plain { String::new() } else { format!(" as {chosen}") };
            let import = format!("from {CONTRACT_PACKAGE} import {CONTRACT_DECORATOR}{alias}");
            insertions.insert(0, Insertion::new(anatomy.import_slot, &import));
        }
        Some(insertions)
    }

    /// A name that is the decorator at each of `uses`, on every platform.
    fn imported_name(
        &mut self,
        module: &Module,
        file: &Anatomy,
        uses: &[TextSize],
    ) -> Option<Name> {
        let is_early = |end| uses.iter().all(|it| end < *it);
        let imports = file.imports.iter().filter(|it| it.is_top_level && is_early(it.end));
        imports.map(|it| it.bound).find(|name| {
            name.is_ascii()
                && !is_rebound(file, *name, uses)
                && holds_contract_decorator(&mut self.python, module, *name) == Some(true)
        })
    }

    /// A name that a new import can take without hiding anything, or being hidden.
    fn free_name(&mut self, module: &Module, file: &Anatomy, uses: &[TextSize]) -> Option<Name> {
        let numbered = (2..).map(|number| format!("_{CONTRACT_DECORATOR}{number}"));
        let usual = [CONTRACT_DECORATOR.to_owned(), format!("_{CONTRACT_DECORATOR}")];
        usual.into_iter().chain(numbered).map(|it| name(&it)).find(|name| {
            !is_rebound(file, *name, uses)
                && holds_contract_decorator(&mut self.python, module, *name) != Some(false)
        })
    }
}

/// An import in a function hides the module's name in all of that function, even above itself.
fn is_rebound(file: &Anatomy, name: Name, uses: &[TextSize]) -> bool {
    let mut scopes = file.imports.iter().filter(|it| it.bound == name).filter_map(|it| it.scope);
    file.bound.contains(&name) || scopes.any(|scope| uses.iter().any(|it| scope.contains(*it)))
}

/// `None` unless the new bytes decode to the intended text, and that can be parsed.
fn apply(source: &Source, old: &[u8], insertions: &[Insertion]) -> Option<Vec<u8>> {
    let starts = line_starts(old);
    let in_bytes = |it: &Insertion| starts.get(line_of(source, it.offset) - 1).copied();
    let new = splice(old, insertions, in_bytes)?;
    let intended = splice(source.text().as_bytes(), insertions, |it| Some(it.offset.into()))?;
    let (text, failure) = decode(new.clone());
    let is_sound = failure.is_none() && text.as_bytes() == intended;
    (is_sound && facts::extract(&text).is_ok()).then_some(new)
}

fn splice(
    old: &[u8],
    insertions: &[Insertion],
    offset_of: impl Fn(&Insertion) -> Option<usize>,
) -> Option<Vec<u8>> {
    let (mut new, mut copied) = (Vec::new(), 0);
    for insertion in insertions {
        let offset = offset_of(insertion)?;
        new.extend(old.get(copied..offset)?);
        new.extend(insertion.line.as_bytes());
        copied = offset;
    }
    new.extend(&old[copied..]);
    Some(new)
}

/// No encoding of Python source uses the bytes of a line end inside a character.
fn line_starts(bytes: &[u8]) -> Vec<usize> {
    let first = if bytes.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
    let ends = ends.filter(|at| !bytes[*at..].starts_with(b"\r\n"));
    std::iter::once(first).chain(ends.map(|at| at + 1)).collect()
}

fn problem(message: &str) -> Problem {
    Problem { line: None, message: message.into() }
}

fn unsafe_edit() -> Problem {
    problem("the result would not be valid Python, so add its contracts by hand")
}
