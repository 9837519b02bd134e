//! Python source that stands in for a plugin, so that it is loaded as any other.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use crate::project::{Project, Source};

/// Such as `db function,autouse request django_db_setup`: its name, its scope with its traits, and
/// its requests.
#[derive(Clone, Copy)]
pub(crate) struct Fixture(pub(crate) &'static str);

impl Fixture {
    pub(crate) fn name(self) -> &'static str {
        self.0.split(' ').next().unwrap_or_default()
    }

    pub(super) fn requests(self) -> impl Iterator<Item = &'static str> {
        self.0.split(' ').skip(2)
    }

    fn write(self, text: &mut String) {
        let options = self.0.split(' ').nth(1).unwrap_or_default().split(',').map(|it| match it {
            "autouse" => "autouse=True".into(),
            "params" => "params=computed".into(),
            "dynamic" => "scope=computed".into(),
            scope => format!("scope=\"{scope}\""),
        });
        let options = options.collect::<Vec<String>>().join(", ");
        let requests = self.requests().collect::<Vec<_>>().join(", ");
        _ = writeln!(text, "@pytest.fixture({options})\ndef {}({requests}): ...", self.name());
    }
}

/// A module with these fixtures, whose path is `<title>`.
pub(crate) fn stub(
    project: &Project,
    title: &str,
    fixtures: impl IntoIterator<Item = Fixture>,
) -> Arc<Source> {
    let mut text = String::from("import pytest\n");
    fixtures.into_iter().for_each(|it| it.write(&mut text));
    project.sources.embed(Path::new(&format!("<{title}>")), &text)
}

pub(crate) fn is_stub(path: &Path) -> bool {
    path.is_relative()
}
