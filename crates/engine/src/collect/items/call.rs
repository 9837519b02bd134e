//! From a test function to the way in which it is called.

use std::rc::Rc;

use super::{Collector, Context};
use crate::collect::signature::defaulted;
use crate::interpreter::{Applied, Function};
use crate::models::plugins::hypothesis;
use crate::suite::{Call, HealthCheck};

impl Collector<'_, '_> {
    pub(super) fn call(
        &mut self,
        context: &Context,
        function: &Rc<Function>,
        marks: &[Applied],
    ) -> Call {
        let mut call = Call::default();
        for Applied { mark, is_certain, .. } in marks {
            if mark.name == "filterwarnings" {
                let filters = mark.args.values().map(|it| self.python.force(it.clone()).as_str());
                call.warning_filters.extend(filters.map(|it| it.filter(|_| *is_certain)));
            }
            if mark.is_unknown() || (mark.name == "filterwarnings" && mark.args.is_open()) {
                call.warning_filters.push(None);
            }
        }
        if !context.is_test_case {
            call.defaulted = defaulted(function);
            call.health_check = hypothesis::checks_fixtures(self.python, function)
                .then(|| HealthCheck { is_enforced: self.registry.plugins().checks_health() });
        }
        call
    }
}
