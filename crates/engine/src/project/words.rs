//! Splitting a line into words.

/// Python's `shlex.split`, which differs from a shell and from Rust's crate in what `#`, `\r` and a
/// backslash do. `None` if a quote or an escape is not closed.
pub(super) fn split_words(text: &str) -> Option<Vec<String>> {
    let (mut words, mut word) = (Vec::new(), None::<String>);
    let (mut rest, mut quote) = (text.chars(), None);
    while let Some(next) = rest.next() {
        if quote.is_none() && matches!(next, ' ' | '\t' | '\r' | '\n') {
            words.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match (quote, next) {
            (None, '\'' | '"') => quote = Some(next),
            _ if quote == Some(next) => quote = None,
            (None | Some('"'), '\\') => {
                let escaped = rest.next()?;
                word.extend((quote.is_some() && !matches!(escaped, '"' | '\\')).then_some('\\'));
                word.push(escaped);
            }
            _ => word.push(next),
        }
    }
    words.extend(word);
    quote.is_none().then_some(words)
}

#[cfg(test)]
mod tests {
    use super::split_words;
    use crate::tests::{assert_agree, jumble, seeds};

    #[test]
    fn splits_as_shlex_does() {
        const SCRIPT: &str = "
import shlex
def answer(text):
    try:
        return shlex.split(text)
    except ValueError:
        return None";
        const PIECES: [&str; 16] = [
            "a", "é", " ", " ", "\t", "\n", "\r", "\x0c", "\x01", "'", "\"", "\"", "\\", "#", "$",
            "`",
        ];
        let texts: Vec<_> = seeds(4000).map(|mut it| jumble(&mut it, &PIECES, 8)).collect();
        assert_agree(SCRIPT, &texts, |text| split_words(text).into());
    }
}
