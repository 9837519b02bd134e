//! What the editor asks. A question waits until the models that it needs are current.

use std::path::Path;
use std::sync::Arc;

use fixturecheck_engine::project::{Disk, FileSystem};
use fixturecheck_engine::workspace::Threads;
use lsp_server::{ErrorCode, Request, RequestId};
use lsp_types::{CompletionRequest, MessageType, Request as _, TextDocumentPositionParams};
use ruff_source_file::LineIndex;
use serde_json::{Value, json};

use super::Session;
use super::folders::Home;
use crate::background::{Job, UnitId};
use crate::features::{self, Context, Question, Reach, Replied, Reply, completion};
use crate::model::{Basis, Model, Purpose};
use crate::protocol::{Answer, failure, refusal};
use crate::syntax::Blank;

/// The largest file that is read for a completion without being open, in bytes.
const SIZE_LIMIT: u64 = 16 << 20;

pub(super) struct Pending {
    pub(super) id: RequestId,
    pub(super) question: Arc<Question>,
    /// The model of its file alone has had its chance.
    needs_project: bool,
}

impl Session {
    pub(super) fn accept(&mut self, request: Request) {
        if request.method == CompletionRequest::METHOD.as_str() {
            let answer = Threads::catch(|| self.complete(&request));
            let answer =
                answer.unwrap_or_else(|error| Err(failure(ErrorCode::InternalError, error)));
            return self.client.respond(request.id, answer);
        }
        match features::question(&request.method, request.params, &|uri| self.path_of(uri)) {
            Ok(Some(question)) => {
                if question.makes_edits {
                    self.sweeps.hasten()
                } else {
                    self.sweeps.hasten_if_cheap()
                }
                self.is_arranged &=
                    question.path.as_ref().is_none_or(|it| self.documents.contains_key(it));
                self.pending.push(Pending {
                    id: request.id,
                    question: question.into(),
                    needs_project: false,
                });
            }
            Ok(None) => self.client.respond(request.id, Ok(Value::Null)),
            Err(error) => self.client.respond(request.id, Err(error)),
        }
    }

    /// Answers one question here, or hands one to the background.
    pub(super) fn answer_one(&mut self) -> bool {
        if let Some(at) = self.pending.iter().position(|it| !it.needs_project) {
            self.pending[at].needs_project = true;
            if let Some(answer) = self.answer_early(&self.pending[at].question) {
                self.conclude(at, answer);
            }
            return true;
        }
        let ready = self.pending.iter().enumerate().filter(|_| !self.is_background_busy);
        let mut ready = ready.map(|(at, it)| (at, self.units_for(&it.question)));
        let Some((at, units)) = ready.find(|(_, units)| self.are_current(units)) else {
            return false;
        };
        let question = self.pending[at].question.clone();
        // A project that cannot be read may hold uses that an edit would miss.
        let needed = if question.makes_edits { &units[..] } else { &units[..units.len().min(1)] };
        let reports = needed.iter().filter_map(|it| self.units.get(*it)?.report.as_ref());
        let problem = reports.filter(|it| !it.has_model).find_map(|it| it.problem.as_ref());
        let refused = problem.filter(|_| question.is_deliberate).map(|it| Err(refusal(it)));
        match refused.or_else(|| self.answer_if_left_out(&question)) {
            Some(reply) => self.conclude(at, reply),
            None => self.send(Job::Ask { question, units, editor: self.editor() }),
        }
        true
    }

    pub(super) fn take_answer(
        &mut self,
        question: &Arc<Question>,
        units: &[UnitId],
        answer: Replied,
    ) {
        let waiting = self.pending.iter().position(|it| Arc::ptr_eq(&it.question, question));
        if let Some(at) = waiting.filter(|_| self.are_current(units)) {
            let is_empty = answer.as_ref().is_ok_and(|it| it.value.is_null());
            let second = is_empty.then(|| self.answer_if_unimported(question)).flatten();
            self.conclude(at, second.map_or(answer, Ok));
        }
    }

    pub(super) fn fail_pending(
        &mut self,
        is_meant: impl Fn(&Pending) -> bool,
        code: ErrorCode,
        reason: &str,
    ) {
        for pending in self.pending.extract_if(.., |it| is_meant(it)) {
            self.client.respond(pending.id, Err(failure(code, reason)));
        }
    }

    /// The file's own project comes first.
    pub(super) fn units_for(&self, question: &Question) -> Vec<UnitId> {
        let home = question.path.as_ref().and_then(|it| self.homes.get(it));
        let own = home.and_then(|it| self.units.of(&it.subject)).map(|it| it.id);
        // A helper or a plugin may serve the tests of any project.
        let needs_all =
            question.reach == Reach::Everywhere || !home.is_some_and(|it| it.is_test_module);
        let others =
            self.units.all.iter().map(|it| it.id).filter(|it| needs_all && Some(*it) != own);
        own.into_iter().chain(others).collect()
    }

    fn are_current(&self, units: &[UnitId]) -> bool {
        units.iter().all(|it| self.units.get(*it).is_some_and(|it| self.units.is_current(it)))
    }

    fn conclude(&mut self, at: usize, reply: Replied) {
        let Pending { id, question, .. } = self.pending.remove(at);
        self.is_arranged &= question.path.as_ref().is_none_or(|it| self.documents.contains_key(it));
        if let Some(warning) = reply.as_ref().ok().and_then(|it| it.warning.as_ref()) {
            self.client.show(MessageType::Warning, warning);
        }
        self.client.respond(id, reply.map(|it| it.value));
    }

    /// The answer of a model of the file alone, where that is as good as its project's and sooner.
    fn answer_early(&self, question: &Question) -> Option<Replied> {
        let path = question.path.as_ref().filter(|_| question.reach == Reach::File)?;
        let home = self.homes.get(path).filter(|it| it.is_test_module)?;
        self.units.of(&home.subject).filter(|it| !self.units.is_current(it))?;
        let reply = self.answer_alone(question, path, home).filter(|it| !it.value.is_null())?;
        // Whoever inherits its tests or imports its fixtures may give them other answers.
        let (project, _) = self.workspace.read(&home.subject.member, None).ok()?;
        (!project.may_import(path)).then_some(Ok(reply))
    }

    /// For a test module that its project ignores.
    fn answer_if_left_out(&self, question: &Question) -> Option<Replied> {
        let path = question.path.as_ref().filter(|_| question.reach != Reach::Everywhere)?;
        let home = self.homes.get(path).filter(|it| it.is_test_module)?;
        let report = self.units.of(&home.subject)?.report.as_ref()?;
        report.leaves_out(path).then(|| self.answer_alone(question, path, home))?.map(Ok)
    }

    /// For a module of fixtures that no conftest imports yet.
    fn answer_if_unimported(&self, question: &Question) -> Option<Reply> {
        let path = question.path.as_ref().filter(|_| question.reach == Reach::File)?;
        let home = self.homes.get(path).filter(|it| !it.is_test_module)?;
        let may_have_fixtures = self.documents.get(path)?.text.contains("fixture");
        may_have_fixtures.then(|| self.answer_alone(question, path, home))?
    }

    fn answer_alone(&self, question: &Question, path: &Path, home: &Home) -> Option<Reply> {
        let model = self.model_of(path, home)?;
        let context =
            Context { workspace: &self.workspace, editor: &self.editor(), models: &[&model] };
        question.answer(&context).ok()
    }

    fn model_of(&self, path: &Path, home: &Home) -> Option<Model> {
        let basis = &mut Basis::new(self.units.epoch);
        Model::build(&self.workspace, &home.subject.focused_on(path), Purpose::Answers, basis).ok()
    }

    /// At once, since the editor goes on typing and still wants the answer.
    fn complete(&mut self, request: &Request) -> Answer {
        let params: TextDocumentPositionParams =
            features::params(&request.method, request.params.clone())?;
        if self.inbox.will_cancel(request) {
            return Err(failure(ErrorCode::RequestCanceled, "cancelled"));
        }
        if self.inbox.will_repeat(request, &params.text_document.uri) {
            return Err(failure(ErrorCode::ContentModified, "the file has been edited since"));
        }
        Ok(json!(self.path_of(&params.text_document.uri).and_then(|path| {
            self.workspace.is_within_limits(&path).then_some(())?;
            let saved = || String::from_utf8(Disk.read(&path, SIZE_LIMIT).ok()?).ok();
            let text = self.documents.get(&path).map(|it| it.text.clone()).or_else(saved)?;
            let (encoding, lines) = (self.abilities.encoding, LineIndex::from_source_text(&text));
            let blank = Blank::at(&text, encoding.offset(&text, &lines, params.position))?;
            self.sweeps.hasten_if_cheap();
            self.sweep_if_due();
            let home = self.folders.home(&self.workspace, &path)?.clone();
            let model = self.model_of(&path, &home)?;
            completion::items(&model, &path, &blank, encoding.range(&text, &lines, blank.word))
        })))
    }
}
