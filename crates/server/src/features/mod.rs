//! One file for each thing that the editor can ask. None of them knows which thread it runs on.

mod actions;
pub(crate) mod completion;
pub(crate) mod diagnostics;
mod fixture;
mod hierarchy;
mod hover;
mod navigation;
mod places;
mod rename;
mod symbols;
mod types;

use std::path::{Path, PathBuf};

use fixturecheck_engine::workspace::{Threads, Workspace};
use lsp_server::{ErrorCode, ResponseError};
use lsp_types::Uri;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::model::Model;
use crate::protocol::{Editor, failure};

pub(crate) struct Context<'a> {
    pub(crate) workspace: &'a Workspace,
    pub(crate) editor: &'a Editor,
    /// The file's own project comes first.
    pub(crate) models: &'a [&'a Model],
}

/// How much must be modelled to answer a question about a test module.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// The module is enough, unless another imports it.
    File,
    Project,
    Everywhere,
}

pub(crate) struct Question {
    pub(crate) path: Option<PathBuf>,
    pub(crate) reach: Reach,
    /// The user asked, rather than the editor, and so is told why there is no answer.
    pub(crate) is_deliberate: bool,
    pub(crate) makes_edits: bool,
    answer: Answerer,
}

type Answerer = Box<dyn Fn(&Context, &Path) -> Replied + Send + Sync>;

pub(crate) struct Reply {
    pub(crate) value: Value,
    /// To show beside it.
    pub(crate) warning: Option<String>,
}

pub(crate) type Replied = Result<Reply, ResponseError>;

impl Question {
    pub(crate) fn answer(&self, context: &Context) -> Replied {
        let answer = || (self.answer)(context, self.path.as_deref().unwrap_or(Path::new("")));
        Threads::catch(answer).unwrap_or_else(|error| Err(failure(ErrorCode::InternalError, error)))
    }
}

impl Reply {
    fn of(value: impl Serialize) -> Self {
        Self { value: json!(value), warning: None }
    }
}

/// `None` if it is about something that is no file.
pub(crate) fn question(
    method: &str,
    given: Value,
    path_of: &dyn Fn(&Uri) -> Option<PathBuf>,
) -> Result<Option<Question>, ResponseError> {
    use Reach::{Everywhere, File, Project};
    let uri = ["textDocument", "item"].iter().find_map(|it| given[it]["uri"].as_str());
    let path = uri.map(|it| path_of(&Uri(it.into())));
    let request = Request { method, given };
    let (reach, answer) = match method {
        "textDocument/definition" => (File, request.answered_by(navigation::definition)?),
        "textDocument/references" => (Everywhere, request.answered_by(navigation::references)?),
        "textDocument/hover" => (Project, request.answered_by(hover::hover)?),
        "textDocument/prepareRename" => (Project, request.decided_by(rename::prepare)?),
        "textDocument/rename" => (Everywhere, request.decided_by(rename::rename)?),
        "textDocument/codeAction" => (Project, request.answered_by(actions::actions)?),
        "textDocument/inlayHint" => (Project, request.answered_by(types::hints)?),
        "textDocument/codeLens" => (Project, request.answered_by(symbols::lenses)?),
        "textDocument/documentSymbol" => (Project, request.answered_by(symbols::in_file)?),
        "workspace/symbol" => (Everywhere, request.answered_by(symbols::search)?),
        "textDocument/prepareCallHierarchy" => (Project, request.answered_by(hierarchy::prepare)?),
        "callHierarchy/incomingCalls" => (Everywhere, request.answered_by(hierarchy::incoming)?),
        "callHierarchy/outgoingCalls" => (Project, request.answered_by(hierarchy::outgoing)?),
        "initialize" => {
            return Err(failure(ErrorCode::InvalidRequest, "the server has started already"));
        }
        _ => return Err(failure(ErrorCode::MethodNotFound, format!("unknown method `{method}`"))),
    };
    let is =
        |names: &[&str]| names.iter().any(|it| method.strip_prefix("textDocument/") == Some(it));
    Ok((path != Some(None)).then(|| Question {
        path: path.flatten(),
        reach,
        is_deliberate: is(&["definition", "references", "prepareRename", "rename"]),
        makes_edits: is(&["rename"]),
        answer,
    }))
}

pub(crate) fn params<P: DeserializeOwned>(method: &str, given: Value) -> Result<P, ResponseError> {
    serde_json::from_value(given).map_err(|error| {
        failure(
            ErrorCode::InvalidParams,
            format!("cannot read the parameters of `{method}`: {error}"),
        )
    })
}

struct Request<'a> {
    method: &'a str,
    given: Value,
}

impl Request<'_> {
    fn answered_by<P, R>(
        self,
        answer: fn(&Context, &Path, &P) -> R,
    ) -> Result<Answerer, ResponseError>
    where
        P: DeserializeOwned + Send + Sync + 'static,
        R: Serialize + 'static,
    {
        self.decided_by(move |context, path, params| Ok(Reply::of(answer(context, path, params))))
    }

    /// For an answer that may be a refusal, or come with a warning.
    fn decided_by<P: DeserializeOwned + Send + Sync + 'static>(
        self,
        answer: impl Fn(&Context, &Path, &P) -> Replied + Send + Sync + 'static,
    ) -> Result<Answerer, ResponseError> {
        let params = params(self.method, self.given)?;
        Ok(Box::new(move |context, path| answer(context, path, &params)))
    }
}
