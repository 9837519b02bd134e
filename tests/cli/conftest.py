import os
import shutil
import sysconfig
from pathlib import Path

import pytest
from projects import Environments, Project


@pytest.fixture(scope="session")
def binary():
    """The installed command, or the build that FIXTURECHECK_BINARY names."""
    installed = shutil.which("fixturecheck", path=sysconfig.get_path("scripts"))
    found = os.environ.get("FIXTURECHECK_BINARY", installed)
    assert found, "fixturecheck is not installed here: run `make test`"
    return Path(found).resolve()


@pytest.fixture(scope="session")
def environments(tmp_path_factory):
    return Environments(tmp_path_factory.mktemp("environments"))


@pytest.fixture
def project(tmp_path, binary, environments):
    """An empty project, beside an environment that has pytest and no plugin."""
    root = tmp_path / "project"
    root.mkdir()
    return Project(root, binary, environments.with_plugins())


@pytest.fixture(scope="session")
def lone_binary(binary, tmp_path_factory):
    """The command, outside any environment."""
    return Path(shutil.copy(binary, tmp_path_factory.mktemp("lone")))


@pytest.fixture
def bare(project, lone_binary, tmp_path):
    """The same project with no Python in reach: no variable, nothing on the PATH, no home."""
    nowhere = dict.fromkeys(["PATH", "HOME"], str(tmp_path / "nowhere"))
    return Project(project.root, lone_binary, None, nowhere)
