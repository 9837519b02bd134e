//! Feature files, as far as they say which steps a scenario runs.

const SCENARIO_KEYWORDS: [&str; 4] =
    ["Scenario:", "Scenario Outline:", "Scenario Template:", "Example:"];
pub(super) const STEP_KINDS: [&str; 3] = ["given", "when", "then"];

#[derive(Clone, Default)]
pub(super) struct Scenario {
    pub(super) title: String,
    /// Each with its kind, those of the backgrounds first.
    pub(super) steps: Vec<(&'static str, String)>,
    /// The headings of its examples.
    pub(super) columns: Vec<String>,
    /// A tag can become a mark, so the scenario may be skipped.
    pub(super) has_tags: bool,
}

pub(super) fn scenarios(feature: &str) -> Vec<Scenario> {
    let mut found: Vec<Scenario> = Vec::new();
    // The steps and tags of the feature, and of the rule within it.
    let (mut of_feature, mut of_rule) = (None, Scenario::default());
    let (mut is_in_scenario, mut is_in_text, mut awaits_columns, mut has_tags) =
        (false, false, false, false);
    let mut kind = STEP_KINDS[0];
    for line in feature.lines().map(str::trim) {
        let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
        let is_fence = line.starts_with("\"\"\"") || line.starts_with("```");
        is_in_text ^= is_fence;
        let named_kind = STEP_KINDS
            .into_iter()
            .find(|it| word.starts_with(char::is_uppercase) && it.eq_ignore_ascii_case(word));
        if is_fence || is_in_text {
            continue;
        }
        if word.starts_with('@') {
            has_tags = true;
        } else if let Some(title) = SCENARIO_KEYWORDS.iter().find_map(|it| line.strip_prefix(it)) {
            let has_tags = std::mem::take(&mut has_tags) || of_rule.has_tags;
            found.push(Scenario { title: title.trim().into(), has_tags, ..of_rule.clone() });
            is_in_scenario = true;
        } else if word == "Feature:" || word == "Rule:" {
            if word == "Rule:" {
                of_rule = of_feature.get_or_insert(of_rule).clone();
            }
            of_rule.has_tags |= std::mem::take(&mut has_tags);
            is_in_scenario = false;
        } else {
            let current = found.last_mut().filter(|_| is_in_scenario).unwrap_or(&mut of_rule);
            if named_kind.is_some() || matches!(word, "And" | "But" | "*") {
                kind = named_kind.unwrap_or(kind);
                current.steps.push((kind, rest.trim().into()));
            } else if line.starts_with("Examples") || line.starts_with("Scenarios:") {
                current.has_tags |= std::mem::take(&mut has_tags);
                awaits_columns = true;
            } else if line.starts_with('|') && std::mem::take(&mut awaits_columns) {
                current.columns.extend(line.split('|').map(|it| it.trim().to_owned()));
            }
        }
    }
    found
}
