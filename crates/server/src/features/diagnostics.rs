//! From a check to diagnostics.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use fixturecheck_engine::Error;
use fixturecheck_engine::rules::{Finding, Severity};
use fixturecheck_engine::workspace::{Threads, Workspace};
use lsp_types::{
    Code, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, Message,
    Position, Range,
};

use super::places::{location, range};
use crate::model::{Basis, Model, Purpose, Subject};
use crate::protocol::Editor;

const SOURCE: &str = "fixturecheck";

pub(crate) type ByFile = BTreeMap<PathBuf, Vec<Diagnostic>>;

/// All of a check that can leave its thread.
pub(crate) struct Report {
    pub(crate) basis: Basis,
    /// Why there are no findings.
    pub(crate) problem: Option<Error>,
    pub(crate) has_model: bool,
    /// It has tests, and no pytest is installed for them.
    pub(crate) lacks_environment: bool,
    /// See [`Model::surroundings`].
    pub(crate) surroundings: BTreeMap<PathBuf, u64>,
    modelled: BTreeSet<PathBuf>,
    sure: ByFile,
    /// Found only once half-typed files are mended, which takes guesses.
    unsure: ByFile,
}

/// Checks the text as it is. The model that comes back is that of the mended text.
pub(crate) fn check(
    workspace: &Workspace,
    subject: &Subject,
    epoch: u64,
    editor: &Editor,
) -> (Report, Option<Model>) {
    let mut report = Report {
        basis: Basis::new(epoch),
        problem: None,
        has_model: false,
        lacks_environment: false,
        surroundings: BTreeMap::new(),
        modelled: BTreeSet::new(),
        sure: ByFile::new(),
        unsure: ByFile::new(),
    };
    match Threads::catch(|| report.fill(workspace, subject, editor)).flatten() {
        Ok(model) => (Report { has_model: true, ..report }, Some(model)),
        Err(problem) => (Report { problem: Some(problem), ..report }, None),
    }
}

impl Report {
    /// Whether the model holds nothing of a test module.
    pub(crate) fn leaves_out(&self, path: &Path) -> bool {
        self.has_model && !self.modelled.contains(path)
    }

    /// What to show in place of `shown`. A guess adds nothing, but it keeps a finding from going
    /// and coming back with each keystroke.
    pub(crate) fn diagnostics(&self, shown: &ByFile) -> ByFile {
        let mut all = self.sure.clone();
        for (path, unsure) in &self.unsure {
            let mut before: Vec<_> = shown.get(path).into_iter().flatten().collect();
            for diagnostic in all.get(path).into_iter().flatten() {
                take_alike(&mut before, diagnostic);
            }
            for diagnostic in unsure.iter().filter(|it| take_alike(&mut before, it)) {
                all.entry(path.clone()).or_default().push(diagnostic.clone());
            }
        }
        if let Some(Error::Config { path, problem }) = &self.problem {
            // A comment that is being typed says nothing of the other files.
            if is_python(path) {
                all = shown.clone();
                all.values_mut().for_each(|it| it.retain(|it| it.code.is_some()));
            }
            all.insert(path.clone(), vec![of_config(problem)]);
        }
        all.values_mut().for_each(|it| it.sort_by_key(|it| it.range.start));
        all
    }

    fn fill(
        &mut self,
        workspace: &Workspace,
        subject: &Subject,
        editor: &Editor,
    ) -> Result<Model, Error> {
        let mut model = Model::build(workspace, subject, Purpose::Findings, &mut self.basis)?;
        for finding in model.findings.iter().flatten() {
            add(&mut self.sure, &model, editor, finding);
        }
        let half_typed = model.lacking();
        if !half_typed.is_empty() {
            drop(model);
            model = Model::build(workspace, subject, Purpose::MendedFindings, &mut self.basis)?;
            self.add_mended(&model, editor, &half_typed);
        }
        self.surroundings = model.surroundings();
        self.modelled = model.modules();
        self.lacks_environment =
            !self.surroundings.is_empty() && !model.suite().project.has_environment();
        if model.findings.is_err() {
            self.problem = std::mem::replace(&mut model.findings, Ok(Vec::new())).err();
        }
        Ok(model)
    }

    fn add_mended(&mut self, model: &Model, editor: &Editor, half_typed: &[PathBuf]) {
        for finding in model.findings.iter().flatten() {
            let (path, diagnostic) =
                (&model.suite().source(finding.place).path, of(model, editor, finding));
            if !self.sure.get(path).into_iter().flatten().any(|it| is_same(it, &diagnostic)) {
                let is_sure = half_typed == [path.clone()] && is_untouched(model, finding);
                let kind = if is_sure { &mut self.sure } else { &mut self.unsure };
                kind.entry(path.clone()).or_default().push(diagnostic);
            }
        }
    }
}

/// Whether it is an unknown name that no mended line of its module could have supplied.
fn is_untouched(model: &Model, finding: &Finding) -> bool {
    let mended = model.suite().source(finding.place);
    let Some(typed) = model.half_typed(&mended.path) else { return false };
    let name = mended.text()[finding.place.span].trim_matches(['"', '\'']);
    let lines = typed.text().lines().zip(mended.text().lines());
    let mut changed = lines.filter(|(typed, mended)| typed != mended).map(|(typed, _)| typed);
    let may_supply =
        |line: &str| [name, "@", "import", "class", "pytest"].iter().any(|it| line.contains(it));
    finding.rule.name == "unknown-fixture"
        && model.suite().project.is_test_module(&mended.path)
        && !changed.any(may_supply)
}

fn add(all: &mut ByFile, model: &Model, editor: &Editor, finding: &Finding) {
    let path = model.suite().source(finding.place).path.clone();
    all.entry(path).or_default().push(of(model, editor, finding));
}

pub(super) fn of(model: &Model, editor: &Editor, finding: &Finding) -> Diagnostic {
    let label = finding.label().filter(|_| finding.tests.len() > 1);
    let help = finding.help.as_ref().map(|it| format!("help: {it}"));
    let lines: Vec<_> =
        [Some(finding.message.clone()), label, help].into_iter().flatten().collect();
    let related = finding.notes.iter().filter_map(|(place, message)| {
        let location = location(model, editor, *place)?;
        Some(DiagnosticRelatedInformation { location, message: message.clone() })
    });
    let severity = match finding.severity {
        Severity::Error => DiagnosticSeverity::Error,
        Severity::Warning => DiagnosticSeverity::Warning,
    };
    Diagnostic {
        code: Some(Code::String(finding.rule.name.into())),
        tags: (finding.rule.name == "unused-fixture").then(|| vec![DiagnosticTag::Unnecessary]),
        related_information: Some(related.collect::<Vec<_>>()).filter(|it| !it.is_empty()),
        ..plain(
            range(&model.suite().source(finding.place), editor, finding.place.span),
            severity,
            &lines.join("\n"),
        )
    }
}

/// It covers the line that the problem names, or else the first.
fn of_config(problem: &str) -> Diagnostic {
    let number =
        |rest: &str| rest.split(|it: char| !it.is_ascii_digit()).next()?.parse::<u32>().ok();
    let line = problem.split("line ").skip(1).find_map(number).unwrap_or(1).clamp(1, 1 << 30);
    let range = Range::new(Position::new(line - 1, 0), Position::new(line, 0));
    plain(range, DiagnosticSeverity::Error, problem)
}

fn plain(range: Range, severity: DiagnosticSeverity, message: &str) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(severity),
        code: None,
        code_description: None,
        source: Some(SOURCE.into()),
        message: Message::String(message.into()),
        tags: None,
        related_information: None,
        data: None,
    }
}

/// Whether both tell of one finding, though perhaps with other counts or notes.
pub(crate) fn is_same(one: &Diagnostic, other: &Diagnostic) -> bool {
    one.range == other.range && is_alike(one, other)
}

fn is_alike(one: &Diagnostic, other: &Diagnostic) -> bool {
    fn headline(diagnostic: &Diagnostic) -> Option<&str> {
        if let Message::String(text) = &diagnostic.message { text.lines().next() } else { None }
    }
    one.code == other.code && headline(one) == headline(other)
}

fn take_alike(all: &mut Vec<&Diagnostic>, wanted: &Diagnostic) -> bool {
    all.iter().position(|it| is_alike(it, wanted)).map(|at| all.swap_remove(at)).is_some()
}

pub(crate) fn is_python(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "py")
}
