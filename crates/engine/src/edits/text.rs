//! From changes of the decoded text to changes of the bytes. Every other byte stays, whatever the
//! encoding and the line ends.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ruff_text_size::{TextRange, TextSize};

use super::files::{line_before, real_path};
use crate::facts;
use crate::project::collection::is_python;
use crate::project::decode::decode;
use crate::project::{Project, Source};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The most bytes that any encoding takes for a character.
const CHARACTER_LIMIT: usize = 4;

/// A stretch of the decoded text, and what replaces it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextEdit {
    pub span: TextRange,
    pub text: String,
}

#[derive(Clone)]
pub struct FileEdits {
    pub source: Arc<Source>,
    /// In order, and none overlaps another.
    pub edits: Vec<TextEdit>,
}

/// The bytes of a file before and after a change. Python can parse both.
pub struct Edit {
    pub old: Vec<u8>,
    pub new: Vec<u8>,
}

/// Changes that have been made in memory, one upon the other.
#[derive(Default)]
pub struct Draft {
    /// By real path, so that a file is changed once however many links lead to it.
    files: BTreeMap<PathBuf, Edit>,
    /// The paths under which the files were found, each with the real one.
    seen_as: BTreeMap<PathBuf, PathBuf>,
}

impl TextEdit {
    pub(super) fn replace(span: TextRange, text: &str) -> Self {
        Self { span, text: text.into() }
    }

    pub(super) fn insert(offset: TextSize, text: &str) -> Self {
        Self::replace(TextRange::empty(offset), text)
    }
}

impl FileEdits {
    pub(super) fn new(source: Arc<Source>, mut edits: Vec<TextEdit>) -> Self {
        edits.sort_by_key(|it| (it.span.start(), it.span.end()));
        edits.dedup();
        Self { source, edits }
    }

    /// Takes in the edits of `other`, unless one of them touches a different one of these.
    pub fn merge(&mut self, other: &Self) -> bool {
        let place = |edits: &[TextEdit], new: &TextEdit| {
            edits.partition_point(|it| it.span.end() < new.span.start())
        };
        let fits = |new: &TextEdit| {
            let later = self.edits[place(&self.edits, new)..].iter();
            let mut near = later.take_while(|it| it.span.start() <= new.span.end());
            let only_meets = |it: &TextEdit| {
                let [a, b] = [it.span, new.span];
                !a.is_empty() && !b.is_empty() && (a.end() == b.start() || b.end() == a.start())
            };
            near.all(|it| it == new || only_meets(it))
        };
        let all_fit = other.edits.iter().all(fits);
        for new in other.edits.iter().filter(|_| all_fit) {
            let key = |it: &TextEdit| (it.span.start(), it.span.end());
            if let Err(index) = self.edits.binary_search_by_key(&key(new), key) {
                self.edits.insert(index, new.clone());
            }
        }
        all_fit
    }

    /// Fails unless the new bytes decode to the intended text, and that can be parsed.
    pub(super) fn apply(&self, old: &[u8]) -> Result<Vec<u8>, &'static str> {
        let text = self.source.text();
        if decode(old.to_vec()).0 != text {
            return Err("it changed while it was being read");
        }
        let lines = Lines { bytes: old, starts: line_starts(old), source: &self.source };
        let intended = self.splice(text.as_bytes(), |it| Some(it.into()));
        let new = self.splice(old, |it| lines.offset_in_bytes(it));
        let (Some(intended), Some(new)) = (intended, new) else {
            return Err("the change cannot be placed in its encoding");
        };
        let (decoded, failure) = decode(new.clone());
        if failure.is_some() || decoded.as_bytes() != intended {
            return Err("the new text cannot be written in its encoding");
        }
        match is_python(&self.source.path) && facts::extract(&decoded).is_err() {
            true => Err("the result would not be valid Python"),
            false => Ok(new),
        }
    }

    fn splice(&self, old: &[u8], offset_of: impl Fn(TextSize) -> Option<usize>) -> Option<Vec<u8>> {
        let (mut new, mut copied) = (Vec::new(), 0);
        for edit in &self.edits {
            new.extend(old.get(copied..offset_of(edit.span.start())?)?);
            new.extend(edit.text.as_bytes());
            copied = offset_of(edit.span.end())?;
        }
        new.extend(old.get(copied..)?);
        Some(new)
    }
}

impl Draft {
    /// Makes all the changes of one file, or says why it makes none.
    pub(super) fn apply(&mut self, project: &Project, file: &FileEdits) -> Result<(), String> {
        self.apply_most(project, std::slice::from_ref(file)).map(drop)
    }

    /// Of several changes to one file, makes those that go together, and gives their number. It
    /// fails if that is none.
    pub fn apply_most(
        &mut self,
        project: &Project,
        changes: &[FileEdits],
    ) -> Result<usize, String> {
        let Some(FileEdits { source, .. }) = changes.first() else { return Ok(0) };
        let real = real_path(project, &source.path);
        let current = match self.files.get(&real) {
            Some(edit) => edit.new.clone(),
            None => project.files.read(&source.path).map_err(|it| it.to_string())?,
        };
        let gather = |checks_each: bool| {
            let (mut all, mut count) = (FileEdits::new(source.clone(), Vec::new()), 0);
            for change in changes {
                let before = checks_each.then(|| all.clone());
                let is_merged = all.merge(change);
                match before.filter(|_| all.apply(&current).is_err()) {
                    Some(before) => all = before,
                    None => count += usize::from(is_merged),
                }
            }
            Ok((all.apply(&current)?, count))
        };
        // Two may each be sound and yet not together, as the deletions of a class's two methods.
        let one_by_one = |problem: &'static str| {
            gather(true).ok().filter(|(_, count)| *count > 0).ok_or(problem)
        };
        let (new, count) = gather(false).or_else(one_by_one)?;
        self.files.entry(real).or_insert(Edit { old: current, new: Vec::new() }).new = new;
        self.add_link(project, &source.path);
        Ok(count)
    }

    /// Notes a further path under which a changed file is found.
    pub fn add_link(&mut self, project: &Project, path: &Path) {
        self.seen_as.insert(path.into(), real_path(project, path));
    }

    /// Lets a project that has read no Python file yet see the changed texts.
    pub fn show_to(&self, project: &Project) {
        for (path, real) in &self.seen_as {
            if let Some(edit) = self.files.get(real) {
                project.sources.embed(path, &decode(edit.new.clone()).0);
            }
        }
    }

    /// Each changed file once, by its own path if that is among those that it was found under.
    pub fn files(&self) -> impl Iterator<Item = (&Path, &Edit)> {
        self.files.iter().map(|(real, edit)| {
            let link = || self.seen_as.iter().find(|(_, it)| *it == real);
            let found = self.seen_as.get_key_value(real).or_else(link);
            (found.map_or(real, |(path, _)| path).as_path(), edit)
        })
    }
}

struct Lines<'a> {
    bytes: &'a [u8],
    starts: Vec<usize>,
    source: &'a Source,
}

impl Lines<'_> {
    fn offset_in_bytes(&self, offset: TextSize) -> Option<usize> {
        let line = self.source.position(offset).line;
        let before = line_before(self.source.text(), offset);
        let start = *self.starts.get(line - 1)?;
        let bytes = &self.bytes[start..self.starts.get(line).copied().unwrap_or(self.bytes.len())];
        if bytes.starts_with(before.as_bytes()) {
            return Some(start + before.len());
        }
        // The first two lines name the encoding, so a part of this line is decoded behind them.
        let head = &self.bytes[..self.starts.get(2).map_or(start, |third| start.min(*third))];
        let decoded = |length: usize| decode([head, &bytes[..length]].concat()).0;
        let wanted = decoded(0) + before;
        let lengths: Vec<_> = (0..=bytes.len()).collect();
        let near = lengths.partition_point(|it| decoded(*it).len() < wanted.len());
        let around = lengths.into_iter().skip(near.saturating_sub(CHARACTER_LIMIT));
        Some(start + around.take(2 * CHARACTER_LIMIT + 1).find(|it| decoded(*it) == wanted)?)
    }
}

/// No encoding of Python source uses the bytes of a line end inside a character.
fn line_starts(bytes: &[u8]) -> Vec<usize> {
    let first = if bytes.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
    let ends = ends.filter(|at| !bytes[*at..].starts_with(b"\r\n"));
    std::iter::once(first).chain(ends.map(|at| at + 1)).collect()
}
