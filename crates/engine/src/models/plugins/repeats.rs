//! pytest-repeat and pytest-flakefinder run a test several times. Their hooks add only a parameter
//! of their own, so following them for every test would find nothing.

use super::Model;

pub(super) static MODEL: Model =
    Model { hook_packages: &["pytest_repeat", "pytest_flakefinder"], ..Model::NONE };
