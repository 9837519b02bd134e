//! Writing to the editor.

use std::io::Write;

use lsp_server::{Message, RequestId, Response};
use lsp_types::{
    LogMessageNotification, LogMessageParams, MessageType, Notification, Request,
    ShowMessageNotification, ShowMessageParams,
};
use serde_json::json;

use super::{Answer, Malformed};

pub(crate) struct Client {
    output: Box<dyn Write + Send>,
    requests: i32,
    /// It no longer reads what is written.
    pub(crate) is_gone: bool,
}

impl Client {
    pub(crate) fn new(output: impl Write + Send + 'static) -> Self {
        Self { output: Box::new(output), requests: 0, is_gone: false }
    }

    pub(crate) fn respond(&mut self, id: RequestId, answer: Answer) {
        self.send(Response { id, response_result: answer }.into());
    }

    pub(crate) fn reject(&mut self, Malformed { id, error }: Malformed) {
        // Editors show no error that belongs to none of their requests.
        self.log(MessageType::Error, &error.message);
        let body = json!({"jsonrpc": "2.0", "id": id, "error": error}).to_string();
        let written = write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len());
        self.is_gone |= written.and_then(|()| self.output.flush()).is_err();
    }

    pub(crate) fn notify<N: Notification>(&mut self, params: N::Params) {
        self.send(lsp_server::Notification::new(N::METHOD.to_string(), params).into());
    }

    /// For requests whose response says nothing.
    pub(crate) fn prompt<R: Request<Params = ()>>(&mut self) {
        self.requests += 1;
        self.send(lsp_server::Request::new(self.requests.into(), R::METHOD.to_string(), ()).into());
    }

    pub(crate) fn show(&mut self, kind: MessageType, message: &str) {
        let message = format!("fixturecheck: {message}");
        self.notify::<ShowMessageNotification>(ShowMessageParams { kind, message });
    }

    pub(crate) fn log(&mut self, kind: MessageType, message: &str) {
        self.notify::<LogMessageNotification>(LogMessageParams { kind, message: message.into() });
    }

    fn send(&mut self, message: Message) {
        self.is_gone |= message.write(&mut self.output).is_err();
    }
}
