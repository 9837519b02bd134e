//! What the editor tells.

use std::path::{Path, PathBuf};
use std::time::Instant;

use lsp_server::{ErrorCode, Notification, RequestId};
use lsp_types::{
    DidChangeTextDocumentParams, DidChangeWorkspaceFoldersParams, DidCloseTextDocumentParams,
    MessageType, Uri, WorkspaceFolder,
};
use serde::Deserialize;
use serde_json::{Value, from_value};

use super::Session;
use super::documents::Document;
use super::settings::Settings;
use crate::features::diagnostics::is_python;
use crate::protocol::uri;

#[derive(Deserialize)]
struct Opened {
    uri: Uri,
    version: i32,
    text: String,
}

impl Session {
    pub(super) fn note(&mut self, Notification { method, mut params }: Notification) {
        let mut part = |key| params.get_mut(key).map(Value::take).unwrap_or_default();
        let outcome = match method.as_str() {
            "textDocument/didOpen" => from_value(part("textDocument")).map(|it| self.open(it)),
            "textDocument/didChange" => from_value(params).map(|it| self.change(it)),
            "textDocument/didClose" => from_value(params).map(|it| self.close(it)),
            "workspace/didChangeWorkspaceFolders" => from_value(params).map(|it| self.refold(it)),
            "$/cancelRequest" => from_value(part("id")).map(|it| self.cancel(&it)),
            "workspace/didChangeConfiguration" => {
                return self.configure(&params["settings"]["fixturecheck"]);
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                return self.sweeps.hasten();
            }
            _ => Ok(()),
        };
        if let Err(error) = outcome {
            self.client.log(MessageType::Error, &format!("cannot read `{method}`: {error}"));
        }
    }

    pub(super) fn path_of(&self, uri: &Uri) -> Option<PathBuf> {
        let open =
            self.documents.iter().find(|(_, it)| it.uri == *uri).map(|(path, _)| path.clone());
        open.or_else(|| Some(self.folders.spelling(uri::to_path(uri)?)))
    }

    pub(super) fn configure(&mut self, settings: &Value) {
        match Settings::read(settings).map(|it| it.is_some_and(|it| self.folders.configure(it))) {
            Ok(true) => self.outdate_all(),
            Ok(false) => {}
            Err(problem) => self.client.show(MessageType::Error, &problem),
        }
    }

    fn open(&mut self, Opened { uri, version, text }: Opened) {
        let Some(path) = self.path_of(&uri) else {
            let message = format!("{} is no file on this machine, so it is not checked", uri.0);
            return self.client.log(MessageType::Info, &message);
        };
        self.workspace.set_text(&path, &text);
        self.come_or_go(&path);
        self.documents.insert(path, Document::new(uri, version, text));
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) {
        let uri = &params.text_document.text_document_identifier.uri;
        let Some(path) = self.path_of(uri) else { return };
        let Some(document) = self.documents.get_mut(&path) else {
            let message = format!("{} was changed without being open", uri.0);
            return self.client.log(MessageType::Error, &message);
        };
        document.change(
            params.text_document.version,
            params.content_changes,
            self.abilities.encoding,
        );
        self.workspace.set_text(&path, &document.text);
        self.last_edit = Instant::now();
        self.drop_questions_about(&path);
        if !is_python(&path) {
            self.outdate_all();
        }
    }

    fn close(&mut self, params: DidCloseTextDocumentParams) {
        let Some(path) = self.path_of(&params.text_document.uri) else { return };
        let Some(document) = self.documents.remove(&path) else { return };
        self.workspace.discard_text(&path);
        self.drop_questions_about(&path);
        self.come_or_go(&path);
        // From now on its diagnostics go to the path by which the checks reach it.
        if uri::to_path(&document.uri).as_ref() != Some(&path) {
            self.withdraw(&path, document.uri);
        }
    }

    /// A file that only the editor holds changes its directory.
    fn come_or_go(&mut self, path: &Path) {
        self.is_arranged = false;
        if !is_python(path) || !path.exists() {
            self.outdate_all();
        }
    }

    fn drop_questions_about(&mut self, path: &Path) {
        let reason = "the file has been edited since";
        self.fail_pending(
            |it| it.question.path.as_deref() == Some(path),
            ErrorCode::ContentModified,
            reason,
        );
    }

    fn cancel(&mut self, id: &RequestId) {
        self.fail_pending(|it| it.id == *id, ErrorCode::RequestCanceled, "cancelled");
    }

    fn refold(&mut self, params: DidChangeWorkspaceFoldersParams) {
        let paths = |all: &[WorkspaceFolder]| -> Vec<_> {
            all.iter().filter_map(|it| uri::to_path(&it.uri)).collect()
        };
        let removed = paths(&params.event.removed);
        for folder in &removed {
            self.disk.stop_watching(folder);
            self.workspace.notice_change(folder);
        }
        self.folders.change(paths(&params.event.added), &removed);
        self.outdate_all();
    }
}
