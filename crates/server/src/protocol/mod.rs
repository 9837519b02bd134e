//! The wire, and the editor's ways of naming files and positions.

mod client;
mod editor;
mod framing;
pub(crate) mod uri;

use lsp_server::{ErrorCode, ResponseError};

pub(crate) use self::client::Client;
pub(crate) use self::editor::{Abilities, Editor, Encoding};
pub(crate) use self::framing::{Malformed, read};

pub(crate) type Answer = Result<serde_json::Value, ResponseError>;

pub(crate) fn failure(code: ErrorCode, message: impl ToString) -> ResponseError {
    ResponseError { code: code as i32, message: message.to_string(), data: None }
}

/// The request is understood, and cannot be met.
pub(crate) fn refusal(message: impl ToString) -> ResponseError {
    failure(ErrorCode::RequestFailed, message)
}
