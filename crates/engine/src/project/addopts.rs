//! The pytest arguments in `addopts` and `PYTEST_ADDOPTS`.

/// Long options that the model reads and that take a value.
const VALUED: [&str; 11] = [
    "--anyio-mode",
    "--asyncio-mode",
    "--confcutdir",
    "--config-file",
    "--deselect",
    "--doctest-glob",
    "--ignore",
    "--ignore-glob",
    "--import-mode",
    "--override-ini",
    "--rootdir",
];

/// The long options of pytest and of the catalogue's plugins that take no value.
const SWITCHES: &str = include_str!("switches.txt");
const SWITCH_PREFIXES: [&str; 3] = ["--disable-", "--no-", "--strict"];

fn is_known_switch(option: &str) -> bool {
    SWITCH_PREFIXES.iter().any(|it| option.starts_with(it))
        || SWITCHES.lines().any(|it| it == option)
}

const VALUED_LETTERS: &str = "ckmnoprW";

#[derive(Default)]
pub(crate) struct Addopts {
    options: Vec<(String, String)>,
    pub(super) paths: Vec<String>,
}

impl Addopts {
    /// `is_own_switch` is asked of an option that we do not know, with the word after it.
    pub(super) fn parse(
        words: impl IntoIterator<Item = String>,
        is_own_switch: impl Fn(&str, &str) -> bool,
    ) -> Self {
        let is_value = |option: &str, next: &str| {
            !next.starts_with('-') && !is_known_switch(option) && !is_own_switch(option, next)
        };
        let mut parsed = Self::default();
        let mut words = words.into_iter().peekable();
        while let Some(word) = words.next() {
            if word.starts_with("--") {
                let (option, value) = match word.split_once('=') {
                    Some((option, value)) => (option, Some(value.to_owned())),
                    None if VALUED.contains(&word.as_str()) => (&*word, words.next()),
                    None => (&*word, words.next_if(|next| is_value(&word, next))),
                };
                parsed.options.push((option.into(), value.unwrap_or_default()));
            } else if let Some(letters) = word.strip_prefix('-') {
                if let Some(at) = letters.find(|letter| VALUED_LETTERS.contains(letter)) {
                    let attached = letters[at + 1..].trim_start_matches('=').trim();
                    let value =
                        if attached.is_empty() { words.next() } else { Some(attached.into()) };
                    parsed
                        .options
                        .push((format!("-{}", &letters[at..=at]), value.unwrap_or_default()));
                }
            } else {
                parsed.paths.push(word);
            }
        }
        parsed
    }

    pub(crate) fn all<'a>(&'a self, spellings: &'a [&str]) -> impl Iterator<Item = &'a str> {
        let matching =
            self.options.iter().filter(|(option, _)| spellings.contains(&option.as_str()));
        matching.map(|(_, value)| value.as_str())
    }

    pub(crate) fn last(&self, option: &str) -> Option<&str> {
        self.options.iter().rfind(|(it, _)| it == option).map(|(_, value)| value.as_str())
    }

    pub(crate) fn options(&self) -> impl Iterator<Item = &str> {
        self.options.iter().map(|(option, _)| option.as_str())
    }

    pub(super) fn config_file(&self) -> Option<&str> {
        self.all(&["-c", "--config-file"]).last()
    }

    pub(crate) fn has(&self, option: &str) -> bool {
        self.last(option).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::Addopts;

    #[test]
    fn tells_values_from_paths() {
        let line = "-ra -vp one -ptwo --cov src --ignore old --strict tests --tb=short docs";
        let parsed = Addopts::parse(line.split(' ').map(String::from), |_, _| false);
        assert_eq!(parsed.all(&["-p"]).collect::<Vec<_>>(), ["one", "two"]);
        assert_eq!(parsed.last("--ignore"), Some("old"));
        assert_eq!(parsed.paths, ["tests", "docs"]);
    }
}
