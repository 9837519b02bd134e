//! `file:` URIs.

use std::path::{Path, PathBuf};

use fixturecheck_engine::project::absolute;
use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// `None` for what is no file on this machine, such as a buffer without a name.
pub(crate) fn to_path(uri: &Uri) -> Option<PathBuf> {
    let (_, rest) = uri.0.split_once(':').filter(|(it, _)| it.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let host = Some(host).filter(|it| !matches!(*it, "" | "localhost"));
    let path = native(host, percent_decode_str(path).collect())?;
    path.is_absolute().then(|| absolute(&path, ""))
}

/// `None` for a file that only the engine holds.
pub(crate) fn from_path(path: &Path) -> Option<Uri> {
    let escaped = |bytes: &[u8]| percent_encode(bytes, ESCAPED).to_string();
    if !path.is_absolute() {
        return None;
    }
    if !cfg!(windows) {
        return Some(Uri(format!("file://{}", escaped(path.as_os_str().as_encoded_bytes()))));
    }
    let path = path.to_str()?.trim_start_matches(r"\\?\").replace('\\', "/");
    Some(Uri(match path.split_once(':') {
        Some((drive, rest)) => format!("file:///{drive}:{}", escaped(rest.as_bytes())),
        None => format!("file:{}", escaped(path.as_bytes())),
    }))
}

#[cfg(unix)]
fn native(host: Option<&str>, path: Vec<u8>) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStringExt;
    host.is_none().then(|| std::ffi::OsString::from_vec(path).into())
}

#[cfg(not(unix))]
fn native(host: Option<&str>, path: Vec<u8>) -> Option<PathBuf> {
    let path = String::from_utf8(path).ok()?.replace('/', "\\");
    Some(match host {
        Some(host) => format!(r"\\{host}{path}").into(),
        None => path.trim_start_matches('\\').into(),
    })
}
