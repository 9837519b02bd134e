//! The fixtures of well-known plugins, for where their source cannot be read.
//!
//! `scripts/catalogue.py` writes `plugins.txt`, and describes its format.

mod assumed;
pub(crate) mod pytest;
mod stub;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::assumed::{Wanted, wanted};
pub(crate) use self::stub::{Fixture, is_stub, stub};
use crate::project::Version;

/// Projects give these names to their own fixtures all the time, so they point at no plugin.
const EVERYDAY: &str = "admin_client admin_user app app_params async_client base_url browser browser_name \
    browser_type capabilities check cli_runner client client_class config connect_options context cov \
    current_request datadir db device device_registry docker_client driver driver_args driver_class \
    driver_kwargs driver_path entity_registry expect extra extras fake_process fast fp host http_client \
    http_port http_server https_client https_port https_server localhost log loop make_app metadata \
    new_context order output_path page plugin_settings printer responses rootdir sb settings \
    spark_context spark_session status test_client test_params test_server unused_port variables \
    warning workspace";

/// Most used first; the releases of one package oldest first.
static RELEASES: LazyLock<Vec<Release>> = LazyLock::new(|| parse(include_str!("plugins.txt")));

/// One version of a package.
#[derive(Default)]
pub(crate) struct Release {
    pub(crate) package: &'static str,
    version: Option<Version>,
    requires: &'static str,
    /// The ini and command-line options that it adds.
    options: &'static str,
    /// The names that it looks up at run time.
    reads: &'static str,
    pub(crate) plugins: Vec<Plugin>,
}

pub(crate) struct Plugin {
    /// `None` if it is loaded only where a project names its module.
    pub(crate) entry_point: Option<&'static str>,
    pub(crate) module: &'static str,
    /// It has a hook that may run async fixtures.
    pub(crate) runs_async: bool,
    /// It may have more fixtures than its source shows.
    pub(crate) is_open: bool,
    pub(crate) fixtures: Vec<Fixture>,
}

impl Plugin {
    /// Whether `-p` or `pytest_plugins` means it. A package often passes its plugin's names on.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.entry_point == Some(name)
            || self.module == name
            || self.module.strip_suffix(".plugin") == Some(name)
    }
}

impl Release {
    pub(crate) fn supplies(&self, name: &str) -> bool {
        self.plugins.iter().flat_map(|it| &it.fixtures).any(|it| it.name() == name)
    }

    /// Whether installing it is enough to have the fixture.
    pub(crate) fn supplies_unasked(&self, name: &str) -> bool {
        let loaded = self.plugins.iter().filter(|it| it.entry_point.is_some());
        loaded.flat_map(|it| &it.fixtures).any(|it| it.name() == name)
    }

    /// Whether a project's fixture of this name may be there for it.
    pub(crate) fn heeds(&self, name: &str) -> bool {
        let mut requests =
            self.plugins.iter().flat_map(|it| &it.fixtures).flat_map(|it| it.requests());
        self.supplies(name) || has_word(self.reads, name) || requests.any(|it| it == name)
    }
}

pub(crate) fn releases() -> impl Iterator<Item = &'static Release> {
    RELEASES.iter()
}

/// The packages that have a fixture of this name in some version, most used first.
pub(crate) fn suppliers(name: &str) -> impl Iterator<Item = &'static str> {
    static BY_NAME: LazyLock<FxHashMap<&str, Vec<&str>>> = LazyLock::new(|| {
        let mut all = FxHashMap::<_, Vec<_>>::default();
        for release in releases() {
            for fixture in release.plugins.iter().flat_map(|it| &it.fixtures) {
                all.entry(fixture.name()).or_default().push(release.package);
            }
        }
        all.values_mut().for_each(Vec::dedup);
        all
    });
    BY_NAME.get(name).into_iter().flatten().copied()
}

/// Whether any release [heeds](Release::heeds) the name.
pub(crate) fn is_heeded(name: &str) -> bool {
    static NAMES: LazyLock<FxHashSet<&str>> = LazyLock::new(|| {
        let fixtures = releases().flat_map(|it| &it.plugins).flat_map(|it| &it.fixtures);
        let named = fixtures.flat_map(|it| it.requests().chain([it.name()]));
        named.chain(releases().flat_map(|it| it.reads.split(' '))).collect()
    });
    NAMES.contains(name)
}

/// Whether the name alone suggests that a plugin's fixture is meant.
pub(crate) fn is_telling(name: &str) -> bool {
    // Stand-ins are called so in any project.
    !name.starts_with("mock_") && !EVERYDAY.split_whitespace().any(|it| it == name)
}

/// The release that is most like a version: the next from it on, if that has the same major
/// version, or else the last before it. `None` stands for the newest.
pub(crate) fn release(package: &str, version: Option<Version>) -> Option<&'static Release> {
    let all = || releases().filter(|it| it.package == package);
    let is_next = |it: &&Release| {
        it.version.zip(version).is_some_and(|(own, wanted)| own >= wanted && own.0 == wanted.0)
    };
    let before = || all().filter(|it| version.is_none() || it.version <= version).last();
    all().find(is_next).or_else(before).or_else(|| all().next())
}

fn has_word(words: &str, word: &str) -> bool {
    words.split(' ').any(|it| it == word)
}

fn parse(text: &'static str) -> Vec<Release> {
    let mut all: Vec<Release> = Vec::new();
    for line in text.lines() {
        let (kind, rest) = line.split_once(' ').unwrap_or_default();
        let mut words = rest.split(' ');
        match (kind, all.last_mut()) {
            ("package", _) => {
                let package = words.next().unwrap_or_default();
                let version = words.next().and_then(Version::parse);
                all.push(Release { package, version, ..Release::default() });
            }
            ("requires", Some(release)) => release.requires = rest,
            ("options", Some(release)) => release.options = rest,
            ("reads", Some(release)) => release.reads = rest,
            ("plugin", Some(release)) => release.plugins.push(Plugin {
                entry_point: words.next().filter(|it| *it != "-"),
                module: words.next().unwrap_or_default(),
                runs_async: has_word(rest, "runs-async"),
                is_open: has_word(rest, "is-open"),
                fixtures: Vec::new(),
            }),
            ("", Some(release)) => {
                release
                    .plugins
                    .last_mut()
                    .into_iter()
                    .for_each(|it| it.fixtures.push(Fixture(rest)));
            }
            _ => {}
        }
    }
    all
}
