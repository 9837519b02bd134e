//! Bytes to text, by Python's rules for source files.

use encoding_rs::Encoding;

/// Why Python would refuse the bytes, and where in the lossily decoded text.
pub(crate) struct Undecodable {
    pub(super) problem: String,
    pub(super) offset: usize,
}

enum Codec {
    Utf8,
    Ascii,
    Latin1,
    /// One that `encoding_rs` lacks. It keeps ASCII, and with it the structure of the code.
    Other,
    Web(&'static Encoding),
}

/// The text is usable for showing the place even when decoding fails.
pub(crate) fn decode(mut bytes: Vec<u8>) -> (String, Option<Undecodable>) {
    let fail = |problem: String, offset| Some(Undecodable { problem, offset });
    if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
        return (
            String::new(),
            fail("the file is UTF-16 or UTF-32, which Python cannot read".into(), 0),
        );
    }
    let has_mark = bytes.starts_with(b"\xef\xbb\xbf");
    if has_mark {
        bytes.drain(..3);
    }
    let declared = coding_line(&bytes);
    let label = declared.as_deref().unwrap_or("UTF-8");
    let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let invalid = |offset| fail(format!("the bytes here are not valid {label}"), offset);
    let (text, problem) = match codec(label) {
        None => (
            lossy(&bytes),
            fail(format!("the coding line names an unknown encoding, `{label}`"), 0),
        ),
        Some(Codec::Utf8) => match String::from_utf8(bytes) {
            Ok(text) => (text, None),
            Err(error) => {
                (lossy(error.as_bytes()), invalid_code(error.as_bytes()).and_then(invalid))
            }
        },
        Some(_) if has_mark => (
            lossy(&bytes),
            fail(format!("the byte-order mark says UTF-8, the coding line `{label}`"), 0),
        ),
        Some(Codec::Ascii) => {
            (lossy(&bytes), bytes.iter().position(|it| !it.is_ascii()).and_then(invalid))
        }
        Some(Codec::Latin1) => (encoding_rs::mem::decode_latin1(&bytes).into_owned(), None),
        Some(Codec::Other) => {
            // Each further byte becomes a letter of its own, so that names stay valid and distinct.
            let letter = |byte: &u8| {
                char::from_u32(u32::from(*byte) + if byte.is_ascii() { 0 } else { 0x4e00 })
            };
            (bytes.iter().filter_map(letter).collect(), None)
        }
        Some(Codec::Web(encoding)) => {
            let (text, failed) = encoding.decode_without_bom_handling(&bytes);
            let problem = text.find('\u{fffd}').filter(|_| failed).and_then(invalid);
            (text.into_owned(), problem)
        }
    };
    let null = || fail("the file holds a null byte".into(), memchr::memchr(0, text.as_bytes())?);
    let problem = problem.or_else(null);
    (text, problem)
}

/// Where the first invalid UTF-8 outside a comment is. Python does not decode comments.
fn invalid_code(bytes: &[u8]) -> Option<usize> {
    let mut text = String::new();
    let mut offsets = Vec::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        if !chunk.invalid().is_empty() {
            offsets.push(text.len());
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    let comments = crate::facts::comments(&text);
    offsets.into_iter().find(|offset| {
        let next = comments.partition_point(|comment| usize::from(comment.end()) <= *offset);
        comments.get(next).is_none_or(|comment| usize::from(comment.start()) > *offset)
    })
}

/// The encoding that a comment on the first or second line declares.
fn coding_line(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]).replace("\r\n", "\n");
    let lines = head.split(['\n', '\r']).take(2).map(str::trim_start);
    lines.take_while(|line| line.is_empty() || line.starts_with('#')).find_map(|line| {
        line.split("coding").skip(1).find_map(|after| {
            let rest = after.strip_prefix([':', '='])?.trim_start_matches([' ', '\t']);
            let mut words =
                rest.split(|it: char| !it.is_ascii_alphanumeric() && !"-_.".contains(it));
            words.next().filter(|label| !label.is_empty()).map(String::from)
        })
    })
}

fn codec(label: &str) -> Option<Codec> {
    let dashed = label.to_lowercase().replace('_', "-");
    let plain = dashed.replace('-', "");
    // Emacs appends the line end, as in `utf-8-unix`.
    let is = |family: &str| dashed.strip_prefix(family).is_some_and(|rest| rest.starts_with('-'));
    let web = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    Some(match plain.as_str() {
        "utf8" | "u8" | "utf" | "cp65001" => Codec::Utf8,
        _ if is("utf-8") => Codec::Utf8,
        "ascii" | "usascii" | "646" | "us" => Codec::Ascii,
        "latin1" | "latin" | "l1" | "iso88591" | "8859" | "isolatin1" | "cp819" => Codec::Latin1,
        _ if is("latin-1") || is("iso-8859-1") => Codec::Latin1,
        "cp932" | "mskanji" | "shiftjis2004" | "shiftjisx0213" => {
            Codec::Web(encoding_rs::SHIFT_JIS)
        }
        "cp936" | "ms936" | "euccn" => Codec::Web(encoding_rs::GBK),
        "cp949" | "uhc" | "euckr" => Codec::Web(encoding_rs::EUC_KR),
        "cp950" | "big5hkscs" => Codec::Web(encoding_rs::BIG5),
        "eucjp" | "ujis" | "eucjis2004" | "eucjisx0213" => Codec::Web(encoding_rs::EUC_JP),
        "macroman" => Codec::Web(encoding_rs::MACINTOSH),
        _ if plain.starts_with("utf16") => return None,
        _ => match web(&dashed).or_else(|| web(&plain)).or_else(|| web(label)) {
            Some(encoding) => Codec::Web(encoding),
            None if is_other_code_page(&plain) => Codec::Other,
            None => return None,
        },
    })
}

fn is_other_code_page(label: &str) -> bool {
    let numbered = |family| label.strip_prefix(family).is_some_and(|it| it.parse::<u16>().is_ok());
    ["cp", "ibm", "latin", "iso8859", "kz", "ptcp", "tis", "hproman", "utf"]
        .into_iter()
        .any(numbered)
        || ["mac", "koi8", "palmos", "johab"].iter().any(|family| label.starts_with(family))
}

#[cfg(test)]
mod tests {
    use super::decode;

    fn outcome(bytes: &[u8]) -> Result<String, String> {
        let (text, problem) = decode(bytes.to_vec());
        problem.map_or(Ok(text), |it| Err(it.problem))
    }

    #[test]
    fn latin_1_is_not_the_web_encoding_of_that_name() {
        assert!(outcome(b"# coding: latin-1\n'\x80'").unwrap().ends_with("'\u{80}'"));
        assert!(outcome(b"#!/bin/sh\r# coding=cp1252\r'\x80'").unwrap().ends_with("'€'"));
    }

    #[test]
    fn a_coding_line_after_code_does_not_count() {
        let problem = outcome(b"x = 1\n# coding: latin-1\n'\xe9'").unwrap_err();
        assert_eq!(problem, "the bytes here are not valid UTF-8");
    }

    #[test]
    fn other_code_pages_keep_names_valid() {
        assert!(outcome(b"# coding: cp850\ncaf\x82").unwrap().ends_with(char::is_alphabetic));
    }

    #[test]
    fn comments_need_not_be_utf_8() {
        assert!(outcome(b"x = 1  # caf\xe9\n").is_ok());
        assert!(outcome(b"x = '# caf\xe9'\n").is_err());
    }

    #[test]
    fn a_byte_order_mark_excludes_other_encodings() {
        assert_eq!(outcome(b"\xef\xbb\xbfx"), Ok("x".into()));
        assert!(outcome(b"\xef\xbb\xbf# coding: latin-1\n").is_err());
    }
}
