//! The places that spell one name, joined into families.

use rustc_hash::{FxHashMap, FxHashSet};

use super::askers::{self, Asker, Claim, Form};
use super::{Occurrence, OccurrenceKind, config};
use crate::Name;
use crate::project::{FileId, Place};
use crate::suite::{ExposureId, NodeId, Suite};

/// Something that has the name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::edits) enum Key {
    /// A definition, by its place.
    Fixture(Place),
    /// A variable, by the anchor of its scope.
    Variable(Place),
    /// A string, keyword or attribute.
    Spot(Place),
    Asker(Asker),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::edits) struct Family(usize);

pub(in crate::edits) struct Site {
    pub(in crate::edits) place: Place,
    pub(in crate::edits) key: Key,
    pub(in crate::edits) change: Change,
    kind: OccurrenceKind,
}

/// What a rename does to a site.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::edits) enum Change {
    Replace,
    /// It imports something else under the name, so it gets an `as`.
    Alias,
    /// Nothing, and it tells the user this reason.
    Report(&'static str),
}

/// A site that no known test or fixture accounts for. It means what it would where it stands.
pub(super) struct LooseEnd {
    pub(super) key: Key,
    pub(super) node: NodeId,
    pub(super) sight: Sight,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::edits) enum Sight {
    /// It sees only what its node sees, as a test does.
    Upwards,
    /// It serves every test below its node too, as a hook does.
    AllBelow,
    /// It is in a helper, which any test may call.
    Anywhere,
}

pub(in crate::edits) struct Web<'s> {
    pub(super) suite: &'s Suite<'s>,
    pub(in crate::edits) name: Name,
    pub(in crate::edits) exposures: Vec<ExposureId>,
    pub(super) sites: Vec<Site>,
    pub(super) claims: FxHashMap<FileId, Vec<Claim>>,
    pub(super) loose_ends: Vec<LooseEnd>,
    /// Sites that belong to no family, but may mean the one of the key.
    pub(super) suspects: Vec<Site>,
    /// The tests and fixtures that have the name as an argument, by the name of their function.
    pub(super) by_function: FxHashMap<&'static str, Vec<Asker>>,
    /// The definitions that a key stands for by itself.
    meanings: FxHashMap<Key, Vec<ExposureId>>,
    numbers: FxHashMap<Key, usize>,
    /// For each number, its parent and the size of its tree.
    forest: Vec<(usize, usize)>,
    /// The fixtures that ask for the name.
    asking: FxHashSet<ExposureId>,
    connected: FxHashSet<Asker>,
}

impl<'s> Web<'s> {
    pub(super) fn new(suite: &'s Suite<'s>, name: Name) -> Self {
        let claims = askers::claims(suite, name);
        let asking = claims.values().flatten().filter_map(|it| match it.asker {
            Asker::Fixture(exposure) => Some(exposure),
            _ => None,
        });
        let mut by_function = FxHashMap::<_, Vec<_>>::default();
        for claim in claims.values().flatten().filter(|it| it.form == Form::Argument) {
            let function = claim.asker.function(suite).unwrap_or_default();
            by_function.entry(function.as_str()).or_default().push(claim.asker);
        }
        let named = suite.all_exposures().filter(|(_, it)| it.name == name);
        let mut web = Self {
            suite,
            name,
            exposures: named.map(|(id, _)| id).collect(),
            sites: Vec::new(),
            asking: asking.collect(),
            claims,
            by_function,
            loose_ends: Vec::new(),
            suspects: Vec::new(),
            meanings: FxHashMap::default(),
            numbers: FxHashMap::default(),
            forest: Vec::new(),
            connected: FxHashSet::default(),
        };
        for id in web.exposures.clone() {
            let key = web.key_of(id);
            web.mean(key, [id]);
            let outer =
                suite.lineage(suite[id].node).filter_map(|it| suite[it].exposures.get(&name));
            outer.flatten().for_each(|it| web.unite(key, web.key_of(*it)));
        }
        for (place, change) in config::uses(suite, name) {
            web.add(place, Key::Spot(place), OccurrenceKind::String, change);
            web.attach(Key::Spot(place), Asker::Config);
        }
        web
    }

    pub(super) fn key_of(&self, exposure: ExposureId) -> Key {
        Key::Fixture(self.suite.definition(exposure).place)
    }

    pub(super) fn add(&mut self, place: Place, key: Key, kind: OccurrenceKind, change: Change) {
        self.number(key);
        self.sites.push(Site { place, key, kind, change });
    }

    pub(super) fn suspect(&mut self, place: Place, of: Key, reason: &'static str) {
        let (kind, change) = (OccurrenceKind::Use, Change::Report(reason));
        self.suspects.push(Site { place, key: of, kind, change });
    }

    /// Says that `key` is a way in which `asker` asks for the name.
    pub(super) fn attach(&mut self, key: Key, asker: Asker) {
        self.unite(key, Key::Asker(asker));
        self.mean(key, asker.answers(self.suite, self.name, &self.exposures));
        self.connect(asker);
    }

    /// Says that `key` holds the fixture that is defined at `place`.
    pub(super) fn hold(&mut self, key: Key, place: Place) {
        self.unite(key, Key::Fixture(place));
        let exposures = self.meanings.get(&Key::Fixture(place));
        self.mean(key, exposures.and_then(|it| it.first()).copied());
    }

    pub(super) fn connect(&mut self, asker: Asker) {
        if !self.connected.insert(asker) {
            return;
        }
        let (suite, key) = (self.suite, Key::Asker(asker));
        for exposure in asker.ties(suite, self.name, &self.exposures) {
            self.unite(key, self.key_of(exposure));
        }
        // A test's parameter also answers the fixtures that the test needs.
        if let Asker::Test(test) = asker
            && suite[test].parameters.iter().any(|it| it.supplies(self.name))
        {
            for link in &suite[suite[test].closure].links {
                if self.asking.contains(&link.exposure) {
                    self.unite(key, Key::Asker(Asker::Fixture(link.exposure)));
                    self.connect(Asker::Fixture(link.exposure));
                }
            }
        }
    }

    fn mean(&mut self, key: Key, exposures: impl IntoIterator<Item = ExposureId>) {
        let (suite, known) = (self.suite, self.meanings.entry(key).or_default());
        for new in exposures {
            if !known.iter().any(|it| suite.definition(*it).place == suite.definition(new).place) {
                known.push(new);
            }
        }
    }

    /// Once every file has been scanned, the claims that are left have no spelling to change.
    pub(super) fn close(&mut self) {
        for claim in
            std::mem::take(&mut self.claims).into_values().flatten().filter(|it| !it.is_met)
        {
            let key = Key::Asker(claim.asker);
            self.connect(claim.asker);
            let reason = match claim.form {
                Form::Computed => "the names of these parameters are computed",
                _ => "the name is asked for here, but is written elsewhere or computed",
            };
            self.add(claim.place, key, OccurrenceKind::Use, Change::Report(reason));
        }
        self.settle_loose_ends();
    }

    pub(super) fn settle_loose_ends(&mut self) {
        let suite = self.suite;
        let askers = self.connected.iter().map(|it| Key::Asker(*it));
        let known = self.exposures.iter().map(|it| self.key_of(*it)).chain(askers);
        let accounted: FxHashSet<_> = known.filter_map(|it| self.family(it)).collect();
        let mut ends = std::mem::take(&mut self.loose_ends);
        ends.retain(|it| self.family(it.key).is_none_or(|it| !accounted.contains(&it)));
        for LooseEnd { key, node, sight } in ends {
            let mut seen = suite.chain(node, self.name).exposures;
            seen.truncate(1);
            if sight == Sight::AllBelow || (sight == Sight::Anywhere && seen.is_empty()) {
                seen.extend(askers::below(suite, node, &self.exposures));
            }
            let keys: Vec<_> = seen.iter().map(|it| self.key_of(*it)).collect();
            let is_clear = keys.iter().all(|it| self.family(*it) == self.family(keys[0]));
            if is_clear || sight != Sight::Anywhere {
                keys.into_iter().for_each(|it| self.unite(key, it));
                self.mean(key, seen);
            } else if let Some(place) =
                self.sites.iter().find(|it| it.key == key).map(|it| it.place)
            {
                let reason = "unrelated fixtures have this name, and it may mean any of them";
                keys.into_iter().for_each(|it| self.suspect(place, it, reason));
            }
        }
    }

    fn number(&mut self, key: Key) -> usize {
        let next = self.forest.len();
        let number = *self.numbers.entry(key).or_insert(next);
        self.forest.extend((number == next).then_some((next, 1)));
        number
    }

    fn root(&self, mut number: usize) -> usize {
        while self.forest[number].0 != number {
            number = self.forest[number].0;
        }
        number
    }

    pub(super) fn unite(&mut self, one: Key, other: Key) {
        let mut roots = [self.number(one), self.number(other)].map(|it| self.root(it));
        roots.sort_by_key(|it| self.forest[*it].1);
        let [small, large] = roots;
        if small != large {
            self.forest[small].0 = large;
            self.forest[large].1 += self.forest[small].1;
        }
    }

    pub(in crate::edits) fn family(&self, key: Key) -> Option<Family> {
        self.numbers.get(&key).map(|it| Family(self.root(*it)))
    }

    pub(in crate::edits) fn family_of(&self, exposure: ExposureId) -> Option<Family> {
        self.family(self.key_of(exposure))
    }

    pub(in crate::edits) fn family_at(&self, place: Place) -> Option<Family> {
        self.family(self.sites.iter().find(|it| it.place == place)?.key)
    }

    /// With the suspects.
    pub(in crate::edits) fn sites_of(&self, family: Family) -> impl Iterator<Item = &Site> {
        let all = self.sites.iter().chain(&self.suspects);
        all.filter(move |it| self.family(it.key) == Some(family))
    }

    pub(in crate::edits) fn exposures_of(&self, family: Family) -> Vec<ExposureId> {
        self.exposures.iter().copied().filter(|it| self.family_of(*it) == Some(family)).collect()
    }

    pub(in crate::edits) fn askers_of(&self, family: Family) -> impl Iterator<Item = Asker> {
        let is_member = move |it: &Asker| self.family(Key::Asker(*it)) == Some(family);
        self.connected.iter().copied().filter(is_member)
    }

    /// `None` if the site does not spell the name.
    pub(super) fn occurrence(&self, site: &Site) -> Option<Occurrence> {
        let whole_family = || Some(self.exposures_of(self.family(site.key)?));
        let definitions = self.meanings.get(&site.key).cloned().or_else(whole_family)?;
        let occurrence =
            Occurrence { name: self.name, place: site.place, kind: site.kind, definitions };
        (!matches!(site.change, Change::Report(_))).then_some(occurrence)
    }
}
