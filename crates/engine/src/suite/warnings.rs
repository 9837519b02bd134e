//! Whether the project's filters turn one of pytest's warnings into an error.

use super::{Suite, Test};
use crate::project::files::file_name;
use crate::project::glob::fnmatch;
use crate::truth::{Truth, all};

#[derive(Clone, Copy)]
pub(crate) struct Warning<'a> {
    /// The start of its text.
    pub(crate) message: &'a str,
    /// Its class and the bases of that, without their modules.
    pub(crate) classes: &'a [&'a str],
    /// The module that Python blames for it.
    pub(crate) module: &'a str,
    pub(crate) is_error_by_default: bool,
}

impl Warning<'_> {
    pub(crate) const REMOVED_IN_10: &'static [&'static str] =
        &["PytestRemovedIn10Warning", "PytestDeprecationWarning", "DeprecationWarning"];
    pub(crate) const REMOVED_IN_8: &'static [&'static str] =
        &["PytestRemovedIn8Warning", "PytestDeprecationWarning", "DeprecationWarning"];

    /// Whether a filter is for this warning, and whether it makes errors.
    fn under(&self, filter: &str, is_regex: bool) -> (Truth, bool) {
        let mut fields = filter.split(':').map(str::trim).chain(std::iter::repeat(""));
        let [action, message, class, module, line] =
            std::array::from_fn(|_| fields.next().unwrap_or_default());
        let class = class.rsplit('.').next().unwrap_or_default();
        let is_class = matches!(class, "" | "Warning" | "UserWarning" | "PytestWarning")
            || self.classes.contains(&class);
        let (message, text) = (message.to_lowercase(), self.message.to_lowercase());
        let (is_message, is_module) = match is_regex {
            true => (matches_start(&message, &text), matches_start(module, self.module)),
            false => (Some(text.starts_with(&message)), Some(["", self.module].contains(&module))),
        };
        // The filter may go on where what we know of the text ends.
        let is_message = is_message.filter(|_| !message.starts_with(&text));
        let is_line = matches!(line, "" | "0").then_some(true);
        let applies = all([Some(is_class), is_message, is_module, is_line]);
        (applies, !action.is_empty() && "error".starts_with(action))
    }
}

/// `re.match`, for the patterns that a glob can express.
fn matches_start(pattern: &str, text: &str) -> Truth {
    let mut glob = String::new();
    let mut rest = pattern.trim_start_matches('^').chars().peekable();
    while let Some(next) = rest.next() {
        match next {
            '.' if rest.next_if(|it| "*+".contains(*it)).is_some() => glob.push('*'),
            '.' => glob.push('?'),
            '\\' => glob.push(rest.next().filter(|it| " .-():'\"".contains(*it))?),
            // What comes before settles it, unless there are alternatives.
            _ if "()[]{}|?*+$".contains(next) => {
                glob.pop();
                let may_match = pattern.contains('|') || fnmatch(&(glob + "*"), text);
                return (!may_match).then_some(false);
            }
            _ => glob.push(next),
        }
    }
    Some(fnmatch(&(glob + "*"), text))
}

impl Suite<'_> {
    /// Whether the warning surely is an error, while the test runs or else during collection.
    pub(crate) fn fails_on(&self, warning: &Warning, test: Option<&Test>) -> bool {
        let project = self.project;
        let configured = project.config.lines("filterwarnings").into_iter().map(|it| (it, true));
        let given = project.addopts.all(&["-W", "--pythonwarnings"]).map(|it| (it, false));
        let filters = configured.chain(given).map(|(it, is_regex)| warning.under(it, is_regex));
        let marked = test.into_iter().flat_map(|it| &it.call.warning_filters);
        let marked: Vec<_> =
            marked.map(|it| it.map_or((None, false), |it| warning.under(&it, true))).collect();
        // pytest's versions differ in which of several marks wins.
        let is_lifted = marked.iter().any(|(applies, fails)| *applies != Some(false) && !fails);
        let fails =
            filters.chain(marked).fold(warning.is_error_by_default, |so_far, (applies, fails)| {
                match applies {
                    Some(true) => fails,
                    Some(false) => so_far,
                    None => so_far && fails,
                }
            });
        fails
            && !is_lifted
            && !project.addopts.all(&["-p"]).any(|it| it == "no:warnings")
            && !self.hooks_may_filter_warnings()
    }

    /// Whether a deprecation may fail the test's setup, so that it matters whether the test runs.
    pub(crate) fn may_fail_on_warning(&self, test: &Test) -> bool {
        let makes_errors = || {
            let given = self.project.addopts.all(&["-W", "--pythonwarnings"]);
            let marked = test.call.warning_filters.iter().flatten().map(|it| it.as_str());
            let mut filters =
                self.project.config.lines("filterwarnings").into_iter().chain(given).chain(marked);
            filters.any(|it| it.trim_start().starts_with('e'))
        };
        (self[test.closure].has_wide_method && makes_errors())
            || self.stray_setups.iter().any(|it| it.is_deprecated && it.node == test.node)
    }

    fn hooks_may_filter_warnings(&self) -> bool {
        *self.hooks_filter_warnings.get_or_init(|| {
            let is_test = |path| self.project.collection.is_test_file(path);
            self.own_files.iter().filter(|it| !is_test(&it.path)).any(|it| {
                (file_name(&it.path) == "conftest.py" || it.mentions("def pytest_"))
                    && (it.mentions("filterwarnings") || it.mentions("simplefilter"))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_applies_as_in_python() {
        let warning = Warning {
            message: "Class-scoped fixtures are deprecated.",
            classes: Warning::REMOVED_IN_10,
            module: "_pytest.fixtures",
            is_error_by_default: false,
        };
        for (filter, expected) in [
            ("error", (Some(true), true)),
            ("e::pytest.PytestWarning", (Some(true), true)),
            ("ignore::ResourceWarning", (Some(false), false)),
            ("ignore::DeprecationWarning:botocore.*", (Some(false), false)),
            ("ignore::DeprecationWarning:_pytest", (Some(true), false)),
            (r"ignore:class\-scoped", (Some(true), false)),
            ("ignore:.*deprecated", (Some(true), false)),
            ("ignore:datetime.utcnow()", (Some(false), false)),
            ("ignore:(Class|Module)-scoped", (None, false)),
            ("ignore:Class-scoped fixtures are deprecated. Use", (None, false)),
        ] {
            assert_eq!(warning.under(filter, true), expected, "{filter}");
        }
        assert_eq!(warning.under("ignore:.*deprecated", false), (Some(false), false));
    }
}
