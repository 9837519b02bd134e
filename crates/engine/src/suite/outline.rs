//! How definitions are written.

use rustc_hash::FxHashMap;

use super::{Definition, Suite};
use crate::facts::outline;
use crate::project::Place;

impl Suite<'_> {
    /// For each place, the names of the `def`s around it, innermost first.
    pub fn enclosing_functions(&self, places: impl Iterator<Item = Place>) -> Vec<Vec<Place>> {
        let mut by_file = FxHashMap::default();
        let enclosing = |place: Place| {
            let source = self.source(place);
            let functions = by_file.entry(place.file).or_insert_with(|| match source.code() {
                Ok(_) => outline::functions(source.text()),
                Err(_) => Vec::new(),
            });
            let around = functions.iter().rev().filter(|it| it.whole.contains_range(place.span));
            around.map(|it| source.at(it.name)).collect()
        };
        places.map(enclosing).collect()
    }

    /// The `params` argument, if the decorator itself has it.
    pub fn written_params(&self, definition: &Definition) -> Option<String> {
        let source = self.source(definition.decorator);
        let decorator = &source.text()[definition.decorator.span];
        outline::keyword_source(decorator, "params").map(String::from)
    }
}
