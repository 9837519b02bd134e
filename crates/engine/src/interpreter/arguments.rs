//! The evaluated arguments of a call.

use super::value::Value;
use crate::Name;
use crate::project::Place;

#[derive(Clone)]
pub(crate) struct Arg {
    pub(crate) value: Value,
    pub(crate) place: Place,
}

#[derive(Clone)]
pub(crate) struct Args {
    pub(crate) positional: Vec<Arg>,
    pub(crate) keywords: Vec<(Name, Arg)>,
    /// A `*` of unknown length follows the positional arguments listed.
    pub(crate) has_more_positional: bool,
    pub(crate) has_more_keywords: bool,
    /// The whole call.
    pub(crate) place: Place,
}

impl Args {
    /// The position of a parameter that is passed by keyword only.
    pub(crate) const KEYWORD: usize = usize::MAX;

    pub(crate) fn of(values: impl IntoIterator<Item = Value>, place: Place) -> Self {
        Self {
            positional: values.into_iter().map(|value| Arg { value, place }).collect(),
            keywords: Vec::new(),
            has_more_positional: false,
            has_more_keywords: false,
            place,
        }
    }

    pub(crate) fn find(&self, position: usize, keyword: &str) -> Option<&Arg> {
        let by_keyword =
            || self.keywords.iter().rfind(|(key, _)| key == keyword).map(|(_, arg)| arg);
        self.positional.get(position).or_else(by_keyword)
    }

    /// The argument, `None` if it was left out, and an unknown if a `*` or `**` may hold it.
    pub(crate) fn get(&self, position: usize, keyword: &str) -> Value {
        let may_be_hidden =
            self.has_more_keywords || (self.has_more_positional && position != Self::KEYWORD);
        match self.find(position, keyword) {
            Some(arg) => arg.value.clone(),
            None if may_be_hidden => Value::Unknown,
            None => Value::None,
        }
    }

    pub(crate) fn keyword(&self, keyword: &str) -> Value {
        self.get(Self::KEYWORD, keyword)
    }

    pub(crate) fn first(&self) -> Value {
        self.get(0, "")
    }

    pub(crate) fn is_open(&self) -> bool {
        self.has_more_positional || self.has_more_keywords
    }

    /// The argument of a call that has no other.
    pub(crate) fn only(&self) -> Option<&Value> {
        match &self.positional[..] {
            [single] if self.keywords.is_empty() && !self.is_open() => Some(&single.value),
            _ => None,
        }
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &Value> {
        let keywords = self.keywords.iter().map(|(_, arg)| arg);
        self.positional.iter().chain(keywords).map(|arg| &arg.value)
    }

    /// These arguments followed by `later`, at its place.
    pub(crate) fn then(&self, later: Self) -> Self {
        let mut joined = Self { place: later.place, ..self.clone() };
        if !joined.has_more_positional {
            joined.positional.extend(later.positional);
        }
        joined.keywords.retain(|(key, _)| later.keywords.iter().all(|(other, _)| other != key));
        joined.keywords.extend(later.keywords);
        joined.has_more_positional |= later.has_more_positional;
        joined.has_more_keywords |= later.has_more_keywords;
        joined
    }
}
