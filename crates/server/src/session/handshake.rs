//! The start and the end of a session.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use lsp_server::{ErrorCode, Message, Request};
use lsp_types::Uri;
use serde_json::{Value, json};

use super::inbox::{Event, Inbox};
use crate::protocol::{Abilities, Client, failure, uri};

/// Before the start, or after a shutdown, every request but the awaited one fails with `code`.
/// `None` if the editor leaves instead.
pub(super) fn wait_for(
    method: Option<&str>,
    (code, reason): (ErrorCode, &str),
    inbox: &mut Inbox,
    client: &mut Client,
) -> Option<Request> {
    loop {
        match inbox.take(false) {
            None => inbox.wait(Instant::now() + Duration::from_secs(3600)),
            Some(Event::Disconnected) => return None,
            Some(Event::Received(Err(malformed))) => client.reject(malformed),
            Some(Event::Received(Ok(message))) => match message {
                Message::Request(it) if Some(&*it.method) == method => return Some(it),
                Message::Request(it) => client.respond(it.id, Err(failure(code, reason))),
                Message::Notification(it) if it.method == "exit" => return None,
                _ => {}
            },
            Some(Event::Finished(_)) => {}
        }
    }
}

pub(super) fn folders(params: &Value) -> Vec<PathBuf> {
    let path = |uri: &Value| uri::to_path(&Uri(uri.as_str()?.into()));
    let listed = params["workspaceFolders"].as_array().into_iter().flatten();
    let mut folders: Vec<_> = listed.filter_map(|it| path(&it["uri"])).collect();
    if folders.is_empty() {
        let plain = || params["rootPath"].as_str().map(PathBuf::from).filter(|it| it.is_absolute());
        folders.extend(path(&params["rootUri"]).or_else(plain));
    }
    folders
}

pub(super) fn introduction(abilities: Abilities) -> Value {
    const INCREMENTAL: u8 = 2;
    json!({
        "serverInfo": {"name": "fixturecheck", "version": env!("CARGO_PKG_VERSION")},
        "capabilities": {
            "positionEncoding": abilities.encoding.name(),
            "textDocumentSync": {"openClose": true, "change": INCREMENTAL, "save": {}},
            "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
            "definitionProvider": true,
            "referencesProvider": true,
            "hoverProvider": true,
            "completionProvider": {"triggerCharacters": ["(", "\"", "'"]},
            "renameProvider": {"prepareProvider": true},
            "codeActionProvider": {"codeActionKinds": ["quickfix", "refactor.rewrite"]},
            "inlayHintProvider": true,
            "codeLensProvider": {},
            "documentSymbolProvider": {"label": "Fixtures"},
            "workspaceSymbolProvider": true,
            "callHierarchyProvider": true,
        },
    })
}
