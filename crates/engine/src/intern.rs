//! Interned strings. They live as long as the process.
//!
//! The `ustr` crate does the same, but its fixed tables take 12 MB, however small the project.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};

/// Cheap to copy, compare and hash.
#[derive(Clone, Copy)]
pub struct Name(&'static Entry);

struct Entry {
    /// Of the text, not the address, so that maps have the same order in every run.
    hash: u64,
    text: &'static str,
}

const SHARDS: usize = 16;
const RECENT: usize = 2048;

static EMPTY: Entry = Entry { hash: 0, text: "" };
/// By hash, or else by the next free number after it.
static ALL: LazyLock<[Mutex<FxHashMap<u64, Name>>; SHARDS]> = LazyLock::new(Default::default);

thread_local! {
    /// Spares the lock for the few names that make up most of any file.
    static CACHE: RefCell<[Option<Name>; RECENT]> = const { RefCell::new([None; RECENT]) };
}

impl Name {
    #[inline]
    pub fn as_str(&self) -> &'static str {
        self.0.text
    }

    fn intern(text: &str, hash: u64) -> Self {
        let shard = &ALL[(hash >> 32) as usize % SHARDS];
        let mut shard = shard.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Self(Box::leak(Box::new(Entry { hash, text: Box::leak(text.into()) })));
        let mut key = hash;
        loop {
            let name = *shard.entry(key).or_insert_with(new);
            if name.as_str() == text {
                return name;
            }
            key = key.wrapping_add(1);
        }
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        if text.is_empty() {
            return Self::default();
        }
        let hash = FxBuildHasher.hash_one(text);
        CACHE.with_borrow_mut(|cache| match &mut cache[hash as usize % RECENT] {
            Some(name) if name.0.hash == hash && name.as_str() == text => *name,
            slot => *slot.insert(Self::intern(text, hash)),
        })
    }
}

impl Default for Name {
    fn default() -> Self {
        Self(&EMPTY)
    }
}

impl Deref for Name {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.0.text
    }
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Name {}

impl Hash for Name {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_str().cmp(other.as_str())
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq<str> for Name {
    #[inline]
    fn eq(&self, other: &str) -> bool {
        self.as_str() == other
    }
}

impl PartialEq<&str> for Name {
    #[inline]
    fn eq(&self, other: &&str) -> bool {
        self.as_str() == *other
    }
}

impl PartialEq<String> for Name {
    fn eq(&self, other: &String) -> bool {
        self.as_str() == other
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}
