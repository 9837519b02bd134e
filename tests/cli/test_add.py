"""`fixturecheck add`."""

import ast
import os
import shutil
import stat
import subprocess
import textwrap
from pathlib import Path

import pytest

IMPORT = "from pytest_fixturecheck import fixturecheck"
PLAIN = "import pytest\n\n@pytest.fixture\ndef one(): ...\n"
EDITED = f"import pytest\n{IMPORT}\n\n@pytest.fixture\n@fixturecheck()\ndef one(): ...\n"
SOURCE = Path(__file__).parents[2] / "python"

# Each is a file as `add` must leave it; the lines that start with `+` are the ones that it adds.
# A test that asks for `one` is appended.
EDITS = {
    "after the docstring and __future__": f'''
        #!/usr/bin/env python
        """Two
        lines."""  # comment
        from __future__ import annotations
        +{IMPORT}
        pytest = __import__("sys").modules["pytest"]; import pytest
        @pytest.fixture
        +@fixturecheck()
        def one(): ...
    ''',
    "no leading import": f"""
        # coding: utf-8
        +{IMPORT}
        if True:
            import pytest
        @pytest.fixture
        +@fixturecheck()
        def one(): ...
    """,
    "sorted among the imports": f"""
        import os

        import pytest
        from pluggy import (
            HookimplMarker,
        )
        +{IMPORT}
        from queue import Queue

        import helpers
        @pytest.fixture
        +@fixturecheck()
        def one(): ...
    """,
    "an import on a longer line": f'''
        import pytest; TEXT = """
        """
        +{IMPORT}
        @pytest.fixture
        +@fixturecheck()
        def one(): ...
    ''',
    "decorators over several lines": f"""
        from unittest import mock
        import pytest
        +{IMPORT}
        @(
            pytest.fixture(
                params=[1],  # )
            )
        )  # stays
        +@fixturecheck()
        # stays too

        @mock.patch("os.getcwd")
        def one(getcwd): ...
        @pytest \\
            .fixture
        +@fixturecheck()
        def two(): yield
    """,
    "methods, tabs and factories": f"""
        import pytest
        +{IMPORT}
        class TestTabs:
        \t@staticmethod
        \t@pytest.fixture
        \t+@fixturecheck()
        \tdef two(): ...
        \tdef test_two(self, two): ...
        def make():
          @pytest.fixture
          +@fixturecheck()
          def made(): ...
          return made
        one = make()
    """,
    "imported already": f"""
        import pytest
        {IMPORT} as check
        @pytest.fixture
        +@check()
        def one(): ...
        @check
        @pytest.fixture
        def two(): ...
    """,
    "imported through a helper": """
        import pytest
        from exports import fixturecheck
        @pytest.fixture
        +@fixturecheck()
        def one(): ...
    """,
    "only the import is missing": f"""
        import pytest
        +{IMPORT}
        @pytest.fixture
        @fixturecheck()
        def one(): ...
    """,
    "imported for type checkers, in a function and further down": f"""
        import typing, pytest
        +{IMPORT}
        if typing.TYPE_CHECKING:
            {IMPORT}
        def helper():
            {IMPORT}
        @pytest.fixture
        +@fixturecheck()
        def one(): ...
        {IMPORT}
    """,
    "imported further down in the same function": f"""
        import pytest
        +{IMPORT} as _fixturecheck
        def make():
            @pytest.fixture
            +@_fixturecheck()
            def made(): ...
            {IMPORT}
            return made
        one = make()
    """,
    "the names are taken": f"""
        import pytest
        {IMPORT}
        +{IMPORT} as _fixturecheck2
        for _fixturecheck in [1]: ...
        @pytest.fixture
        +@_fixturecheck2()
        def fixturecheck(): ...
        @pytest.fixture
        +@_fixturecheck2()
        def one(fixturecheck): ...
    """,
    "the name is taken by a star import": f"""
        import pytest
        from helpers import *
        +{IMPORT} as _fixturecheck
        assert fixturecheck(1) == 1
        @pytest.fixture
        +@_fixturecheck()
        @fixturecheck
        def one(): ...
    """,
}
HELPERS = {"helpers.py": "def fixturecheck(it): return it", "exports.py": IMPORT}


def before_and_after(marked):
    lines = [*textwrap.dedent(marked).lstrip().splitlines(True), "def test_one(one): ..."]
    is_added = [line.lstrip().startswith("+") for line in lines]
    pairs = list(zip(lines, is_added, strict=True))
    before = "".join(line for line, added in pairs if not added)
    return before, "".join(line.replace("+", "", added) for line, added in pairs)


@pytest.mark.parametrize("marked", EDITS.values(), ids=EDITS)
def test_edit(project, marked):
    before, after = before_and_after(marked)
    project.write({"test_it.py": before, **HELPERS})

    first, second = project.run("add"), project.run("add")

    assert (project.root / "test_it.py").read_text() == after
    assert (first.returncode, first.stdout) == (0, "Modified test_it.py\n")
    assert (second.returncode, second.stdout) == (0, "")


def test_pytest_passes_after_every_edit(project):
    sources = (before_and_after(marked)[0] for marked in EDITS.values())
    project.write({f"test_{index}.py": it for index, it in enumerate(sources)} | HELPERS)
    project.write({"pytest.ini": f"[pytest]\npythonpath = . {SOURCE}"})
    project.write({"conftest.py": "pytest_plugins = 'pytest_fixturecheck.plugin'"})

    assert project.run("add").returncode == 0

    result = project.pytest("-q")
    assert f"{len(EDITS) + 1} passed" in result.stdout, result.stdout
    assert result.returncode == 0


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "head"),
    [
        ("utf-8-sig", ""),
        ("utf-8", "'é\u2028\x0c\x85'\n"),
        ("latin-1", "# coding: latin-1\n'é\x85'\n"),
        ("cp1251", "#!/bin/sh\n# -*- coding: cp1251 -*-\n'привет'\n"),
        ("shift_jis", "# coding: shift_jis\n'表示'\n"),
        ("cp437", "# coding: cp437\n'░é'\n"),
    ],
)
def test_no_other_byte_changes(project, encoding, head, line_end):
    before, after = (
        (head + it).rstrip().replace("\n", line_end).encode(encoding) for it in (PLAIN, EDITED)
    )
    project.write({"test_it.py": before})

    assert project.run("add").returncode == 0

    assert (project.root / "test_it.py").read_bytes() == after
    ast.parse(after)


def test_the_import_follows_a_byte_order_mark_and_lines_keep_their_own_ends(project):
    before = b"\xef\xbb\xbfif 1: import pytest\r\n# caf\xe9\n@pytest.fixture\ndef one(): ...\r\n"
    project.write({"test_it.py": before})

    project.run("add")

    after = before.replace(b"if 1", f"{IMPORT}\r\nif 1".encode())
    after = after.replace(b"def", b"@fixturecheck()\ndef")
    assert (project.root / "test_it.py").read_bytes() == after


def test_links_and_permissions_stay(project):
    project.write({"shared/fixtures.py": PLAIN, "test_real.py": PLAIN})
    links = {"conftest.py": "shared/fixtures.py", "test_link.py": "test_real.py"}
    for link, target in links.items():
        (project.root / link).symlink_to(target)
        (project.root / target).chmod(0o750)

    assert project.run("add").stdout == "Modified conftest.py\nModified test_real.py\n"

    for link, target in links.items():
        assert os.readlink(project.root / link) == target
        assert (project.root / target).read_text() == EDITED
        assert stat.S_IMODE((project.root / target).stat().st_mode) == 0o750
    assert not list(project.root.rglob(".*"))


@pytest.mark.parametrize("options", [[], ["--dry-run"]])
def test_files_that_cannot_be_edited_are_named_and_left_whole(project, options):
    files = {
        "test_a.py": (f"{PLAIN}def (".encode(), ":5: invalid syntax"),
        "test_b.py": (PLAIN.encode("utf-16"), ": the file is UTF-16"),
        "test_c.py": (PLAIN.encode() + b"'\xe9'", ":5: the bytes here are not valid UTF-8"),
        "test_d.py": (PLAIN.encode(), ": it is read-only"),
    }
    project.write({name: content for name, (content, _) in files.items()} | {"test_z.py": PLAIN})
    (project.root / "test_d.py").chmod(0o444)

    result = project.run("add", *options)

    assert result.returncode == 1
    for name, (content, cause) in files.items():
        assert f"cannot edit {name}{cause}" in result.stderr
        assert (project.root / name).read_bytes() == content
    assert result.stdout == f"{'Would modify' if options else 'Modified'} test_z.py\n"
    assert (project.root / "test_z.py").read_text() == (PLAIN if options else EDITED)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git to apply the patch")
def test_the_diff_writes_nothing_and_applies(project):
    head = "# coding: latin-1\n'é'\n"
    before, after = (
        (head + it).rstrip().replace("\n", "\r\n").encode("latin-1") for it in (PLAIN, EDITED)
    )
    path = project.root / "my tests" / "test_it.py"
    project.write({path: before})

    patch = project.root.parent / "patch"
    with patch.open("wb") as file:
        assert project.run("add", "--diff", stdout=file).returncode == 0

    assert path.read_bytes() == before
    subprocess.run(["git", "apply", "-p0", patch], cwd=project.root, check=True)
    assert path.read_bytes() == after


def test_the_diff_cannot_steer_a_terminal(project):
    project.write({"test_\x1b.py": PLAIN.replace("...", "'\x1b[2J'")})

    output = project.run("add", "--diff", "-d").stdout

    assert "\x1b" not in output
    assert " def one(): '\\u{1b}[2J'\n" in output


def test_an_environment_without_the_package_is_pointed_out(project):
    project.write({"test_it.py": PLAIN, "env/pyvenv.cfg": ""})
    site = "env/lib/python3.12/site-packages"
    project.write({f"{site}/pytest-9.0.0.dist-info/METADATA": ""})

    assert "environment lacks" in project.run("add", "-d", "--python", "env").stderr
    project.write({f"{site}/pytest_fixturecheck/__init__.py": ""})
    assert project.run("add", "-d", "--python", "env").stderr == ""


def test_it_says_once_that_pytest_will_probe_the_fixtures(project):
    project.write({"test_a.py": PLAIN, "test_b.py": PLAIN})
    assert "probe" not in project.run("add", "--dry-run").stderr

    result = project.run("add")

    assert result.stdout == "Modified test_a.py\nModified test_b.py\n"
    assert result.stderr.count("plain `pytest` will now probe these fixtures") == 1
    assert "preflight=False" in result.stderr
    assert "probe" not in project.run("add").stderr


@pytest.mark.parametrize("arguments", [[], ["lib"]])
def test_installed_packages_are_left_alone_outside_any_environment(project, arguments):
    folders = ["site-packages", "dist-packages", "__pypackages__", "node_modules", ".tox"]
    theirs = [f"lib/{it}/other/{name}" for it in folders for name in ("conftest.py", "test_it.py")]
    project.write(dict.fromkeys([*theirs, "lib/test_ours.py"], PLAIN))
    project.write({"pytest.ini": "[pytest]\nnorecursedirs = data\n"})

    assert project.run("add", *arguments).stdout == "Modified lib/test_ours.py\n"
    assert {(project.root / it).read_text() for it in theirs} == {PLAIN}
