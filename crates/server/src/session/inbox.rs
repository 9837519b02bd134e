//! The events that have come and are not handled yet. Looking ahead spares outdated work.

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;
use std::time::Instant;

use lsp_server::{Message, Request};
use lsp_types::Uri;
use serde_json::json;

use crate::background::Outcome;
use crate::protocol::Malformed;

pub(crate) enum Event {
    Received(Result<Message, Malformed>),
    Disconnected,
    Finished(Outcome),
}

pub(super) struct Inbox {
    events: Receiver<Event>,
    ahead: VecDeque<Event>,
}

impl Inbox {
    pub(super) fn new(events: Receiver<Event>) -> Self {
        Self { events, ahead: VecDeque::new() }
    }

    /// While `is_owing` answers, the end of the session and all that follows it must wait.
    pub(super) fn take(&mut self, is_owing: bool) -> Option<Event> {
        self.ahead.extend(self.events.try_iter());
        let is_end = |event: &Event| match event {
            Event::Received(Ok(Message::Request(request))) => request.method == "shutdown",
            other => matches!(other, Event::Disconnected),
        };
        if is_owing && self.ahead.front().is_some_and(is_end) {
            let finished = self.ahead.iter().position(|it| matches!(it, Event::Finished(_)));
            return self.ahead.remove(finished?);
        }
        self.ahead.pop_front()
    }

    pub(super) fn wait(&mut self, deadline: Instant) {
        let timeout = deadline.saturating_duration_since(Instant::now());
        self.ahead.extend(self.events.recv_timeout(timeout));
    }

    pub(super) fn will_change(&mut self, uri: &Uri) -> bool {
        self.messages().any(|message| match message {
            Message::Notification(it) => {
                it.method == "textDocument/didChange" && it.params["textDocument"]["uri"] == uri.0
            }
            _ => false,
        })
    }

    pub(super) fn will_cancel(&mut self, request: &Request) -> bool {
        self.messages().any(|message| match message {
            Message::Notification(it) => {
                it.method == "$/cancelRequest" && it.params["id"] == json!(request.id)
            }
            _ => false,
        })
    }

    /// Whether the same is asked again after a further edit.
    pub(super) fn will_repeat(&mut self, request: &Request, uri: &Uri) -> bool {
        let is_again =
            |it: &Request| it.method == request.method && it.params["textDocument"]["uri"] == uri.0;
        self.will_change(uri)
            && self.messages().any(|it| matches!(it, Message::Request(it) if is_again(it)))
    }

    fn messages(&mut self) -> impl Iterator<Item = &Message> {
        self.ahead.extend(self.events.try_iter());
        self.ahead.iter().filter_map(|event| match event {
            Event::Received(message) => message.as_ref().ok(),
            _ => None,
        })
    }
}
