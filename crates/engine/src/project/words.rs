//! Splitting a line into words.

/// Python's `shlex.split`, for which `#` starts no comment.
pub(super) fn split_words(text: &str) -> Option<Vec<String>> {
    const HASH_STAND_IN: &str = "\u{1}";
    let words = shlex::split(&text.replace('#', HASH_STAND_IN))?;
    Some(words.iter().map(|word| word.replace(HASH_STAND_IN, "#")).collect())
}
