//! Bytes to text by Python's rules for source files, and text to lines by those of `str`.

use encoding_rs::Encoding;

/// Why Python would refuse the bytes, and where in the lossily decoded text.
pub(crate) struct Undecodable {
    pub(super) problem: String,
    pub(super) offset: usize,
}

/// The names of the encodings that Python can read source in, without their punctuation.
const LABELS: &str = include_str!("encodings.txt");

enum Codec {
    Utf8,
    Ascii,
    Latin1,
    /// One that `encoding_rs` lacks. It keeps ASCII, and with it the structure of the code.
    Other,
    Web(&'static Encoding),
    /// A part of ISO 8859 for which the web takes a Windows code page, with more letters.
    Iso(&'static Encoding),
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
        // Beside the mark, Python takes no other spelling.
        Some(_)
            if has_mark
                && !format!("{label}-").to_lowercase().replace('_', "-").starts_with("utf-8-") =>
        {
            (
                lossy(&bytes),
                fail(format!("the byte-order mark says UTF-8, the coding line `{label}`"), 0),
            )
        }
        Some(Codec::Utf8) => match String::from_utf8(bytes) {
            Ok(text) => (text, None),
            Err(error) => {
                (lossy(error.as_bytes()), invalid_code(error.as_bytes()).and_then(invalid))
            }
        },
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
            // The web gives a control character for each byte that a Windows code page leaves out.
            let is_gap =
                |it| ('\u{80}'..'\u{a0}').contains(&it) && encoding.name().starts_with("windows");
            let problem =
                text.find(|it| (failed && it == '\u{fffd}') || is_gap(it)).and_then(invalid);
            (text.into_owned(), problem)
        }
        Some(Codec::Iso(encoding)) => {
            let (text, _) = encoding.decode_without_bom_handling(&bytes);
            let letter =
                |(byte, it): (&u8, char)| if *byte < 0xa0 { char::from(*byte) } else { it };
            (bytes.iter().zip(text.chars()).map(letter).collect(), None)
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
    let second_end = memchr::memchr_iter(b'\n', bytes).nth(1).unwrap_or(bytes.len());
    let head = String::from_utf8_lossy(&bytes[..second_end]).replace("\r\n", "\n");
    let lines =
        head.split(['\n', '\r']).take(2).map(|it| it.trim_start_matches([' ', '\t', '\x0c']));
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
    let plain = dashed.replace(['-', '.'], "");
    // Emacs appends the line end, as in `utf-8-unix`.
    let is = |family: &str| dashed.strip_prefix(family).is_some_and(|rest| rest.starts_with('-'));
    let web = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    let is_windows = plain.starts_with("cp") || plain.starts_with("windows");
    Some(match plain.as_str() {
        "utf8" | "u8" | "utf" | "cp65001" => Codec::Utf8,
        _ if is("utf-8") => Codec::Utf8,
        "ascii" | "usascii" | "646" | "us" => Codec::Ascii,
        "latin1" | "latin" | "l1" | "iso88591" | "8859" | "isolatin1" | "cp819" => Codec::Latin1,
        _ if is("latin-1") || is("iso-8859-1") || is("iso-latin-1") => Codec::Latin1,
        "cp932" | "mskanji" | "shiftjis2004" | "shiftjisx0213" => {
            Codec::Web(encoding_rs::SHIFT_JIS)
        }
        "cp936" | "ms936" | "euccn" => Codec::Web(encoding_rs::GBK),
        "cp949" | "uhc" | "euckr" => Codec::Web(encoding_rs::EUC_KR),
        "cp950" | "big5hkscs" => Codec::Web(encoding_rs::BIG5),
        "eucjp" | "ujis" | "eucjis2004" | "eucjisx0213" => Codec::Web(encoding_rs::EUC_JP),
        "latin9" => Codec::Web(encoding_rs::ISO_8859_15),
        "macroman" => Codec::Web(encoding_rs::MACINTOSH),
        _ if !LABELS.split_ascii_whitespace().any(|it| it == plain) => return None,
        _ => match web(&dashed).or_else(|| web(&plain)).or_else(|| web(label)) {
            Some(encoding) if encoding == encoding_rs::WINDOWS_1252 && !plain.ends_with("1252") => {
                Codec::Latin1
            }
            Some(encoding) if encoding.name().starts_with("windows") && !is_windows => {
                Codec::Iso(encoding)
            }
            Some(encoding) => Codec::Web(encoding),
            None => Codec::Other,
        },
    })
}

/// `str.isspace`
pub(crate) fn is_space(character: char) -> bool {
    character.is_whitespace() || ('\x1c'..='\x1f').contains(&character)
}

/// `str.splitlines`
pub(crate) fn lines(mut text: &str) -> impl Iterator<Item = &str> {
    let is_end =
        |it| matches!(it, '\n'..='\r' | '\x1c'..='\x1e' | '\u{85}' | '\u{2028}' | '\u{2029}');
    std::iter::from_fn(move || {
        let (line, rest) = text.split_at(text.find(is_end).unwrap_or(text.len()));
        let is_done = text.is_empty();
        text = rest.strip_prefix("\r\n").or(rest.strip_prefix(is_end)).unwrap_or(rest);
        (!is_done).then_some(line)
    })
}

#[cfg(test)]
mod tests {
    use super::decode;
    use crate::tests::{ask_python, assert_agree, jumble, seeds};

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

    #[test]
    fn knows_each_encoding_that_python_does() {
        const SCRIPT: &str = r"
import encodings.aliases
def reads(label):
    try:
        return compile(f'# coding: {label}\nx = 1\n'.encode(), '', 'exec')
    except (SyntaxError, ValueError):
        return None
def answer(_):
    return [it for pair in encodings.aliases.aliases.items() for it in pair if reads(it)]";
        let labels: Vec<String> =
            serde_json::from_value(ask_python(SCRIPT, &[()]).remove(0)).unwrap();
        assert!(labels.len() > 300);
        for label in labels {
            let text = format!("# coding: {label}\nx = 1\n");
            assert_eq!(outcome(text.as_bytes()), Ok(text));
        }
    }

    #[test]
    fn decodes_as_tokenize_does() {
        // The bytes travel as Latin-1. `tokenize` knows no line end but `\n`, and the compiler does.
        const SCRIPT: &str = r"
import io, tokenize
def answer(text):
    source = text.encode('latin-1')
    lines = io.BytesIO(source.replace(b'\r\n', b'\n').replace(b'\r', b'\n'))
    try:
        return source.decode(tokenize.detect_encoding(lines.readline)[0])
    except (SyntaxError, UnicodeError, LookupError):
        return None";
        const LABELS: &str = "utf-8 UTF8 utf_8 utf-8-unix utf-8-sig u8 latin-1 Latin_1 latin1 l1 \
            iso-8859-1 iso8859_1 iso-latin-1-dos latin-1-unix iso-8859-2 iso-8859-9 iso8859-15 latin9 \
            ascii us-ascii cp1250 cp1251 cp1252 windows-1252 cp866 koi8-r mac-roman shift_jis \
            euc-jp gbk big5 euc-kr utf-9 x-sjis unicode-1-1-utf-8 klingon cp99999 machine";
        const CODING: [&str; 6] = [
            "coding: ",
            "coding=",
            "-*- coding:\t",
            "fileencoding=",
            "coding : ",
            "coding: ! coding:",
        ];
        const BYTES: [&str; 6] =
            ["a", "\u{c3}\u{a9}", "\u{e9}", "\u{c4}\u{e3}", "\u{80}", "\u{81} "];
        let labels: Vec<_> = LABELS.split(' ').collect();
        let long = format!("#{}", "-".repeat(2000));
        let text = |mut random: fastrand::Rng| {
            let mark = if random.u8(..8) == 0 { "\u{ef}\u{bb}\u{bf}" } else { "" };
            let before =
                ["\n", "\r\n", "\r", "#!x\n", " ", "\t", "\x0c", "\x0b", "x\n", "x ", &long];
            let before = jumble(&mut random, &before, 2);
            let (coding, label) = (random.choice(CODING).unwrap(), random.choice(&labels).unwrap());
            // The web's encodings of several bytes have more letters than Python's; we allow them.
            let is_wide = ["shift_jis", "euc-jp", "gbk", "big5", "euc-kr"].contains(label);
            let bytes = if is_wide { &["a", "\u{c4}\u{a3}"] } else { &BYTES[..] };
            format!("{mark}{before}# {coding}{label}\n\n'{}'\n", jumble(&mut random, bytes, 2))
        };
        assert_agree(SCRIPT, &seeds(3000).map(text).collect::<Vec<_>>(), |text| {
            outcome(&text.chars().map(|it| it as u8).collect::<Vec<_>>()).ok().into()
        });
    }
}
