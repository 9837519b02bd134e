//! Inserting `@fixturecheck()` and its import, as whole lines.

use std::sync::Arc;

use ruff_text_size::TextSize;

use super::decorated::{
    CONTRACT_DECORATOR, CONTRACT_PACKAGE, DecoratedFixture, decorated_fixtures,
    holds_contract_decorator,
};
use super::{Problem, Survey};
use crate::Name;
use crate::edits::{Edit, FileEdits, TextEdit};
use crate::facts::{Anatomy, Slot};
use crate::interpreter::Module;
use crate::names::name;
use crate::project::Source;

fn insertion(slot: Slot, code: &str) -> TextEdit {
    TextEdit::insert(slot.offset, &[slot.indentation, code, slot.line_end].concat())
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
        let new = FileEdits::new(source.clone(), insertions).apply(&old).map_err(problem)?;
        Ok(Some(Edit { old, new }))
    }

    /// In the order of the file.
    fn plan(&mut self, module: &Module, fixtures: &[DecoratedFixture]) -> Option<Vec<TextEdit>> {
        let anatomy = Anatomy::of(module.source.text(), CONTRACT_PACKAGE, CONTRACT_DECORATOR)?;
        let uses: Vec<_> = fixtures.iter().map(|it| it.decorator.start()).collect();
        let imported = self.imported_name(module, &anatomy, &uses);
        let chosen = imported.or_else(|| self.free_name(module, &anatomy, &uses))?;

        let mut insertions = Vec::new();
        for fixture in fixtures.iter().filter(|it| it.contracts.is_empty()) {
            let slot = anatomy.decorator_slots.get(&fixture.decorator)?;
            insertions.push(insertion(*slot, &format!("@{chosen}()")));
        }
        let is_plain = chosen == CONTRACT_DECORATOR;
        if imported.is_none() && (is_plain || !insertions.is_empty()) {
            let alias = if is_plain { String::new() } else { format!(" as {chosen}") };
            let import = format!("from {CONTRACT_PACKAGE} import {CONTRACT_DECORATOR}{alias}");
            insertions.insert(0, insertion(anatomy.import_slot, &import));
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

fn problem(message: &str) -> Problem {
    Problem { line: None, message: message.into() }
}

fn unsafe_edit() -> Problem {
    problem("the result would not be valid Python, so add its contracts by hand")
}
