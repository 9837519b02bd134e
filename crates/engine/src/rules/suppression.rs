//! `# fixturecheck: ignore[rule, ...]` comments.

use rustc_hash::FxHashMap;

use super::{Finding, Rule};
use crate::Error;
use crate::facts::comments;
use crate::project::{DIRECTIVE, FileId, Source};
use crate::suite::Suite;

/// For a file and line, the rules that are ignored there; none stands for all.
pub(super) struct Suppressions(FxHashMap<(FileId, usize), Vec<&'static str>>);

impl Suppressions {
    pub(super) fn read(suite: &Suite) -> Result<Self, Error> {
        let marked: Vec<_> =
            suite.own_files.iter().filter(|source| source.has_directives()).collect();
        let mut suppressions = Self(FxHashMap::default());
        marked.into_iter().try_for_each(|source| suppressions.read_file(source))?;
        Ok(suppressions)
    }

    fn read_file(&mut self, source: &Source) -> Result<(), Error> {
        let text = source.text();
        for span in comments(text) {
            let directive =
                text[span].split('#').find_map(|it| it.trim_start().strip_prefix(DIRECTIVE));
            let Some(rest) = directive.and_then(|it| it.trim_start().strip_prefix("ignore")) else {
                continue;
            };
            let line = source.position(span.start()).line;
            let refuse =
                |problem: String| Error::config(&source.path, format!("line {line}: {problem}"));
            let rules = match rest.trim_start().strip_prefix('[') {
                Some(list) => {
                    let (list, _) = list
                        .split_once(']')
                        .ok_or_else(|| refuse("`ignore[` is not closed".into()))?;
                    let names = list
                        .split(',')
                        .map(str::trim)
                        .filter(|name| !name.is_empty() || list.trim().is_empty());
                    names
                        .map(|name| Rule::named(name).map(|rule| rule.name))
                        .collect::<Result<_, _>>()
                        .map_err(refuse)?
                }
                None => Vec::new(),
            };
            // A comment that has its line to itself speaks of the next one.
            let stands_alone = text[source.line_span(line)].trim_start().starts_with('#');
            self.0.entry((source.id, line + usize::from(stands_alone))).or_default().extend(rules);
        }
        Ok(())
    }

    /// The comment may be on any line of the finding.
    pub(super) fn covers(&self, suite: &Suite, finding: &Finding) -> bool {
        if self.0.is_empty() {
            return false;
        }
        let (source, span) = (suite.source(finding.place), finding.place.span);
        let lines = source.position(span.start()).line..=source.position(span.end()).line;
        let mut comments = lines.filter_map(|line| self.0.get(&(source.id, line)));
        comments.any(|rules| rules.is_empty() || rules.contains(&finding.rule.name))
    }
}
