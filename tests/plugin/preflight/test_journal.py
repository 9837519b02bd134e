"""Putting files back, on a real file system."""

import os
import shutil
import tempfile
import time
from pathlib import Path

import pytest

from pytest_fixturecheck._preflight.effects.journal import Journal
from pytest_fixturecheck._preflight.effects.observer import Action, Observer
from pytest_fixturecheck._preflight.effects.undo import undo, undo_fixture


def contents():
    return {
        path: os.readlink(path) if path.is_symlink() else path.is_file() and path.read_text()
        for path in Path().rglob("*")
    }


@pytest.fixture(params=["hard links", "copies"])
def record(request, tmp_path, monkeypatch):
    (tmp_path / "project/tree/empty").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project")
    Path("a").write_text("first")
    Path("tree/b").write_text("second")
    Path("tree/link").symlink_to("../a")
    if request.param == "copies":

        def refuse(*args):
            raise OSError("another file system")

        monkeypatch.setattr(os, "link", refuse)

    def record(code, since=None):
        journal = Journal(tmp_path / "journal", since or time.time_ns())

        def see(effect):
            if effect.path and effect.action is not Action.READ:
                journal.before(effect)

        observer = Observer(see)
        try:
            exec(code, {"os": os, "shutil": shutil, "tempfile": tempfile, "Path": Path})
        finally:
            observer.close()
        return journal.folder

    return record


@pytest.mark.parametrize(
    "code",
    [
        "Path('a').write_text('other')",
        "Path('tree/link').write_text('through the link')",
        "os.remove('a'); Path('a').write_text('new')",
        "os.truncate('a', 1)",
        "os.replace('tree/b', 'a'); Path('a').write_text('then')",
        "os.rename('tree', 'old'); os.mkdir('tree'); Path('tree/b').touch()",
        "shutil.rmtree('tree')",
        "os.remove('tree/link'); os.symlink('b', 'tree/link')",
        "os.makedirs('x/y'); Path('x/y/z').touch(); shutil.copytree('tree', 'x/copy')",
        "os.system(f'touch {tempfile.mkdtemp(dir=os.curdir)}/unseen')",
    ],
)
def test_change_is_undone(record, code):
    before = contents()

    journal = record(code)
    assert contents() != before
    undo(journal)

    assert contents() == before


def test_file_that_was_moved_unseen_is_not_taken_for_a_new_one(record):
    os.rename("a", "backup")

    undo(record("os.rename('backup', 'a')", since=1))

    assert Path("a").read_text() == "first"


def test_backup_stays_if_its_original_could_not_be_saved(record):
    undo_fixture(record("shutil.copy('a', 'backup'); Path('a').write_text('other')", since=1))

    assert Path("backup").read_text() == "first"
