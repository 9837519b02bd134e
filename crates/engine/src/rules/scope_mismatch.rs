use super::findings::{is_assumed, is_installed};
use super::{Findings, Level, Rule, Severity};
use crate::suite::{Fault, Suite};

pub(super) static RULE: Rule =
    Rule { name: "scope-mismatch", level: Level::Error, documentation: DOCUMENTATION, check };

const DOCUMENTATION: &str = r#"A fixture asks for another that is torn down sooner than itself.

pytest raises `ScopeMismatch` for every test that reaches the pair.

```python
@pytest.fixture(scope="session")
def archive(tmp_path): ...  # scope-mismatch

def test_archive(archive): ...
```

Narrow the one scope or widen the other. Many fixtures have a wider sibling, such as
`tmp_path_factory`. A direct parameter is function-scoped unless `parametrize` is given `scope=`.
An async fixture must be no wider than its pytest-asyncio `loop_scope`. The requests that async
plugins add count too: `anyio_backend`, `event_loop_policy`, and `event_loop` before
pytest-asyncio 1.0."#;

fn check(suite: &Suite, findings: &mut Findings) {
    super::refusals::narrow_policies(suite, findings);
    for closure in suite.closures_for(findings.audience()) {
        for fault in &closure.faults {
            if let Fault::OutlivesEventLoop { site, wide, narrow } = *fault {
                let (wide, narrow) = (wide.narrowest.name(), narrow.widest.name());
                let message = format!(
                    "a {wide}-scoped async fixture cannot run in a {narrow}-scoped event loop"
                );
                findings.add_at(closure, site, &message, |finding, _| {
                    finding.help =
                        Some(format!("pass `loop_scope=\"{wide}\"` to `pytest_asyncio.fixture`"));
                    finding.depends_on_environment = true;
                    if !suite.project.has_environment() {
                        finding.severity = Severity::Warning;
                    }
                });
            }
            let Fault::ScopeMismatch { name, site, wide, narrow, provider } = *fault else {
                continue;
            };
            let Some(requester) = site.requester() else { continue };
            let (asker, definition) = (suite[requester].name, suite.definition(requester));
            let kind = if definition.group.is_some() {
                "group".into()
            } else {
                format!("{}-scoped", wide.narrowest.name())
            };
            let what = if provider.is_some() { "fixture" } else { "parameter" };
            let message = format!(
                "the {kind} fixture `{asker}` asks for the {}-scoped {what} `{name}`",
                narrow.widest.name()
            );
            findings.add_at(closure, site, &message, |finding, test| {
                let scope = wide.narrowest.name();
                let provider = provider.map(|it| suite.definition(it));
                let parameters =
                    test.parameters.iter().find(|it| it.names.iter().any(|(it, _)| *it == name));
                finding.subject = Some(name);
                finding.depends_on_environment = provider.is_some_and(|it| is_installed(suite, it.place));
                if provider.is_some_and(|it| is_assumed(suite, it.place)) {
                    finding.severity = Severity::Warning;
                }
                let is_plugins = is_installed(suite, definition.place);
                finding.help = Some(match (provider, parameters) {
                    (Some(provider), _) if is_plugins && is_installed(suite, provider.place) => {
                        format!("two plugins clash; override `{name}` in a conftest, with {scope} scope")
                    }
                    (Some(_), _) if is_plugins => {
                        format!("give `{name}` {scope} scope, or rename it if it is not meant for the plugin")
                    }
                    (None, _) if is_plugins => {
                        format!("rename the parameter, which replaces a fixture that a plugin needs, or pass `scope=\"{scope}\"` to `parametrize`")
                    }
                    (Some(provider), _) if provider.is_owned => {
                        finding.note(provider.place, "torn down sooner");
                        let wider = if definition.group.is_some() {
                            "a wider scope".into()
                        } else {
                            format!("{scope} scope")
                        };
                        format!("give `{name}` {wider}, or narrow the scope of `{asker}`")
                    }
                    (None, Some(parameters)) => {
                        finding.note(parameters.place, "parametrized here");
                        format!("pass `scope=\"{scope}\"` to `parametrize`")
                    }
                    _ => {
                        let siblings = [format!("{name}_factory"), format!("{scope}_{name}")];
                        let visible = |it: &&String| {
                            suite.visible_names(closure.viewpoint).any(|name| name == **it)
                        };
                        let instead = siblings
                            .iter()
                            .find(visible)
                            .map(|it| format!("ask for `{it}` instead, or "));
                        format!("{}narrow the scope of `{asker}`", instead.unwrap_or_default())
                    }
                });
            });
        }
    }
}
