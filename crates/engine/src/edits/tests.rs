use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use ruff_text_size::{TextRange, TextSize};

use super::{FileEdits, Occurrence, Occurrences, RenameTarget, TextEdit, rename};
use crate::project::{Invocation, Memory, Project};
use crate::suite::{Depth, Suite};

const FILES: [(&str, &str); 5] = [
    ("/p/pytest.ini", "[pytest]\nusefixtures = cart\n"),
    (
        "/p/conftest.py",
        "import pytest\n@pytest.fixture\ndef cart(): ...\n@pytest.fixture\ndef order(cart): return cart\n",
    ),
    ("/p/sub/conftest.py", "import pytest\n@pytest.fixture(name='cart')\ndef wide(cart): ...\n"),
    (
        "/p/sub/test_b.py",
        "import pytest\n@pytest.mark.usefixtures('cart')\ndef test_b(order): cart = 1\n",
    ),
    ("/p/test_a.py", "from conftest import cart\ndef test_a(cart): assert cart.cart\n"),
];

fn project(files: &[(&str, impl AsRef<[u8]>)]) -> Result<Project, crate::Error> {
    let memory = Memory::of(files.iter().map(|(path, bytes)| (*path, bytes.as_ref())));
    let invocation = Invocation { cwd: "/p".into(), arguments: Vec::new(), python: None };
    Project::discover(Arc::new(memory), &invocation)
}

fn describe(suite: &Suite, it: &Occurrence) -> String {
    assert_eq!(it.name, &suite.source(it.place).text()[it.place.span]);
    let definitions = it.definitions.iter().map(|it| suite.locate(suite.definition(*it).place));
    let definitions = definitions.collect::<Vec<_>>().join(" ");
    format!("{} {:?} {} -> {definitions}", suite.locate(it.place), it.kind, it.name)
}

#[test]
fn each_occurrence_has_its_kind_and_its_definitions() {
    let project = project(&FILES).unwrap();
    let suite = Suite::load(&project, Depth::CheckedPaths).unwrap();
    let names = Occurrences::new(&suite);
    let all = FILES.iter().flat_map(|(path, _)| names.in_file(Path::new(path)));
    let expected = [
        "pytest.ini:2 String cart -> conftest.py:3 sub/conftest.py:3",
        "conftest.py:3 Definition cart -> conftest.py:3",
        "conftest.py:5 Definition order -> conftest.py:5",
        "conftest.py:5 Argument cart -> conftest.py:3 sub/conftest.py:3",
        "conftest.py:5 Use cart -> conftest.py:3 sub/conftest.py:3",
        "sub/conftest.py:2 NameOption cart -> sub/conftest.py:3",
        "sub/conftest.py:3 Argument cart -> conftest.py:3",
        "sub/test_b.py:2 String cart -> sub/conftest.py:3",
        "sub/test_b.py:3 Argument order -> conftest.py:5",
        "test_a.py:1 Import cart -> conftest.py:3",
        "test_a.py:2 Argument cart -> conftest.py:3",
        "test_a.py:2 Use cart -> conftest.py:3",
    ];
    assert_eq!(all.map(|it| describe(&suite, &it)).collect::<Vec<_>>(), expected);
}

#[test]
fn a_position_leads_to_the_places_that_a_rename_changes() {
    let project = project(&FILES).unwrap();
    let suite = Suite::load(&project, Depth::CheckedPaths).unwrap();
    let (names, (path, text)) = (Occurrences::new(&suite), FILES[4]);
    let offset = |marker| TextSize::new(text.find(marker).unwrap() as u32);
    assert!(names.at(Path::new(path), offset(".cart") + TextSize::new(2)).is_none());

    let related = names.related(&names.at(Path::new(path), offset("): ")).unwrap());
    let target = RenameTarget::Offset(path.into(), offset("): "));
    let plan = rename(&|| self::project(&FILES), &target, "basket").unwrap();

    let mut found: Vec<_> =
        related.iter().map(|it| (suite.source(it.place).path.clone(), it.place.span)).collect();
    found.sort_by_key(|(path, span)| (path.clone(), span.start()));
    let edited = plan
        .files
        .iter()
        .flat_map(|file| file.edits.iter().map(|it| (file.source.path.clone(), it.span)));
    assert_eq!(found, edited.collect::<Vec<_>>());
    assert_eq!(found.len(), 10);
}

#[test]
fn no_other_byte_changes_in_any_encoding() {
    // In Shift JIS and Big5 the second byte of a character can be a backslash or a letter.
    let encodings: [(&[u8], &[&[u8]]); 7] = [
        (b"", &["é".as_bytes(), "😀".as_bytes()]),
        (b"\xef\xbb\xbf", &["é".as_bytes()]),
        (b"# coding: latin-1\n", &[b"\xe9", b"\x85"]),
        (b"#!/bin/sh\r# coding: cp1252\r", &[b"\x80"]),
        (b"# coding: shift_jis\r\n", &[b"\x95\x5c", b"\x83\x61", b"\xb1"]),
        (b"# coding: big5\n", &[b"\xa4\x61", b"\xb3\x5c"]),
        (b"# coding: cp850\n", &[b"\x82", b"\xff"]),
    ];
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (head, letters) = encodings[seed as usize % encodings.len()];
        let (mut old, mut new) = (head.to_vec(), head.to_vec());
        for _ in 0..rng.usize(1..12) {
            let string: Vec<_> =
                (0..rng.usize(..4)).flat_map(|_| rng.choice(letters).unwrap().to_vec()).collect();
            let end = rng.choice([&b"\n"[..], b"\r\n", b"\r", b"; ", b" # \xc3\xa9\n"]).unwrap();
            old.extend([b"'", &string[..], b"', OLD", end].concat());
            new.extend([b"'", &string[..], b"', other", end].concat());
        }
        let source = project(&[("/p/a.py", &old)]).unwrap().sources.open(Path::new("/p/a.py"));
        let spans = source
            .text()
            .match_indices("OLD")
            .map(|(at, _)| TextRange::at(TextSize::new(at as u32), 3.into()));
        let edits = spans.map(|it| TextEdit::replace(it, "other")).collect();
        assert_eq!(FileEdits::new(source.clone(), edits).apply(&old), Ok(new), "seed {seed}");
    }
}
