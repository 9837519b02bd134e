//! pytest-django finds the project, and sets the database up for marked tests and `TestCase`s.

use std::path::PathBuf;
use std::rc::Rc;

use super::{Loading, Model, Plugin};
use crate::interpreter::{Class, Interpreter};
use crate::project::Project;
use crate::suite::{Reason, Request, Test, Via};

pub(super) static MODEL: Model =
    Model { hook_packages: &["pytest_django"], distribution: "pytest-django", load, ..Model::NONE };

const SETTINGS: &str = "DJANGO_SETTINGS_MODULE";

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    (loading.module == "pytest_django.plugin").then(|| Box::new(Django) as _)
}

struct Django;

impl Plugin for Django {
    fn run_time_requests(
        &self,
        test: &Test,
        class: Option<&Rc<Class>>,
        python: &mut Interpreter,
    ) -> Vec<Request> {
        database_request(test, class, python).into_iter().collect()
    }

    /// The directories with a `manage.py` around the paths of the run.
    fn import_roots(&self, project: &Project) -> Vec<PathBuf> {
        let starts =
            project.targets.iter().map(|target| target.directory()).chain([project.cwd.as_path()]);
        let found = starts.filter_map(|start| {
            start.ancestors().find(|it| project.files.is_file(&it.join("manage.py")))
        });
        found.map(Into::into).collect()
    }
}

fn database_request(
    test: &Test,
    class: Option<&Rc<Class>>,
    python: &mut Interpreter,
) -> Option<Request> {
    // Without Django's settings the plugin skips the test instead.
    let request = |name: &str, place| {
        Request::new(name.into(), place, Via::Dynamic).unless(Some(Reason::MaybeSkipped))
    };
    if let Some((_, place)) = test.custom_marks.iter().find(|(mark, _)| mark == "django_db") {
        let project = python.project;
        let is_configured =
            project.config.text(SETTINGS).or(project.addopts.last("--ds")).is_some()
                || project.host.variable(SETTINGS).is_some();
        let request = request("_django_db_helper", *place);
        return Some(Request { doubt: request.doubt.filter(|_| !is_configured), ..request });
    }
    let class = class.filter(|_| test.is_test_case)?;
    let is_djangos =
        python.lineage(class).bases.iter().any(|base| base.module.name.starts_with("django.test"));
    is_djangos.then(|| request("django_db_setup", class.place))
}
