//! Reading messages. `lsp-server` has a reader too, but it gives up at the first bad one.

use std::io::{BufRead, Read};

use lsp_server::{ErrorCode, Message, ResponseError};
use serde_json::Value;

use super::failure;

const LENGTH_HEADER: &str = "content-length:";

pub(crate) struct Malformed {
    /// Null unless it is a request whose id can be made out.
    pub(crate) id: Value,
    pub(crate) error: ResponseError,
}

/// `None` at the end of the input.
pub(crate) fn read(input: &mut impl BufRead) -> Option<Result<Message, Malformed>> {
    let Some(length) = read_headers(input)? else {
        return Some(Err(unparsable("its header gives no valid Content-Length")));
    };
    let mut body = Vec::new();
    let is_whole = input.take(length).read_to_end(&mut body).ok()? as u64 == length;
    is_whole.then(|| parse(&String::from_utf8_lossy(&body)))
}

fn read_headers(input: &mut impl BufRead) -> Option<Option<u64>> {
    let (mut length, mut has_begun) = (None, false);
    loop {
        let mut bytes = Vec::new();
        if input.read_until(b'\n', &mut bytes).ok()? == 0 {
            return None;
        }
        let line = String::from_utf8_lossy(&bytes).trim().to_ascii_lowercase();
        if line.is_empty() && has_begun {
            return Some(length);
        }
        has_begun |= !line.is_empty();
        // After a wrong length, the rest of a body stands before the next header.
        if let Some((_, number)) = line.rsplit_once(LENGTH_HEADER) {
            length = number.trim().parse().ok();
        }
    }
}

fn parse(body: &str) -> Result<Message, Malformed> {
    let value: Value = serde_json::from_str(body)
        .or_else(|_| serde_json::from_str(&without_lone_surrogates(body)))
        .map_err(|error| unparsable(&format!("it is not JSON: {error}")))?;
    let (id, is_object) = (value["id"].clone(), value.is_object());
    let invalid = |id, problem| Malformed {
        id,
        error: failure(ErrorCode::InvalidRequest, format!("cannot read a message: {problem}")),
    };
    match serde_json::from_value(value) {
        Ok(Message::Notification(_)) if !id.is_null() => {
            Err(invalid(id, "its id is neither a 32-bit integer nor a string"))
        }
        Ok(message) if is_object => Ok(message),
        _ => Err(invalid(id, "it is no request, response or notification")),
    }
}

fn unparsable(problem: &str) -> Malformed {
    let error = failure(ErrorCode::ParseError, format!("cannot read a message: {problem}"));
    Malformed { id: Value::Null, error }
}

/// An editor may hold half of a UTF-16 pair. Losing that edit would put every later one amiss.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut cleaned, mut rest) = (String::new(), json);
    while let Some(at) = rest.find('\\') {
        cleaned.push_str(&rest[..at]);
        rest = &rest[at..];
        let (length, replacement) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (12, None),
            (Some(0xd800..0xe000), _) => (6, Some("\u{fffd}")),
            _ => (1 + usize::from(rest[1..].starts_with('\\')), None),
        };
        cleaned.push_str(replacement.unwrap_or(&rest[..length]));
        rest = &rest[length..];
    }
    cleaned + rest
}
