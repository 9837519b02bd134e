//! Logic with three values.

/// Yes, no, or unknown.
pub(crate) type Truth = Option<bool>;

pub(crate) fn any(truths: impl IntoIterator<Item = Truth>) -> Truth {
    truths
        .into_iter()
        .try_fold(Some(false), |so_far, next| match next {
            Some(true) => None,
            Some(false) => Some(so_far),
            None => Some(None),
        })
        .unwrap_or(Some(true))
}

pub(crate) fn all(truths: impl IntoIterator<Item = Truth>) -> Truth {
    any(truths.into_iter().map(|truth| truth.map(|it| !it))).map(|it| !it)
}
