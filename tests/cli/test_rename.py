"""`fixturecheck rename`."""

import json
import os
import random
import re
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from marked import contents, sides, texts
from projects import Project
from random_suite import NAMES, generate
from rename_cases import CONFTEST, REFUSALS, RENAMES

USED = CONFTEST + "\n        -- test_it.py --\n        def test_it(§): assert §\n"
RECORDER = Path(__file__).parents[2] / "benchmarks" / "recorder"


def refusal(project, *arguments, **options):
    before = contents(project)
    result = project.run("rename", *arguments, **options)
    assert (result.returncode, result.stdout) == (2, ""), result.stderr
    assert contents(project) == before
    return result.stderr


@pytest.mark.parametrize("case", RENAMES)
def test_renames(project, environments, case):
    if case == "our own helpers":
        project.python = environments.with_plugins("fixturecheck")
    before, after = sides(RENAMES[case])
    project.write(before)
    listed = [
        f"{path}:{number}"
        for path, text in sorted(before.items())
        for number, line in enumerate(text.splitlines(), 1)
        if "# listed" in line
    ]

    result = project.run("rename", "old", "new")

    assert result.returncode == 0, result.stderr
    assert texts(project) == after
    assert re.findall(r"(\S+:\d+):\d+: not followed", result.stderr) == listed
    changed = sorted(it for it in before if before[it] != after[it])
    assert sorted(result.stdout.splitlines()) == [f"Modified {it}" for it in changed]
    assert "no fixture is called `old`" in refusal(project, "old", "new")
    if not listed:
        run = project.pytest("-q")
        assert run.returncode == 0, run.stdout


@pytest.mark.parametrize("case", REFUSALS)
def test_refusals(project, case):
    listing, message = REFUSALS[case]
    project.write(sides(listing)[0])
    assert message in refusal(project, "old", "new")


@pytest.mark.parametrize(
    "new", ["class", "a-b", "a.b", " a", "", "request", "pytest_it", "__it", "old", "tmp_path"]
)
def test_names_that_it_cannot_have(project, new):
    project.write(sides(USED)[0])
    assert f"`{new}`" in refusal(project, "old", new)


def test_a_star_import_would_leave_a_private_name_out(project):
    files = sides(USED)[0]
    project.write({"shared.py": files["conftest.py"], "conftest.py": "from shared import *"})
    assert "would not get the fixture" in refusal(project, "old", "_new")


def test_what_a_plugin_defines_or_asks_for_is_refused(project):
    site = "env/lib/python3.12/site-packages"
    plugin = "import pytest\n@pytest.fixture\ndef server(old): ...\n"
    project.write(
        sides(USED)[0]
        | {
            "env/pyvenv.cfg": "",
            f"{site}/pytest-9.0.0.dist-info/METADATA": "",
            f"{site}/web-1.0.dist-info/entry_points.txt": "[pytest11]\nweb = web\n",
            f"{site}/web.py": plugin,
            "test_override.py": "import pytest\n@pytest.fixture\ndef tmp_path(): ...\n",
            "test_web.py": "def test_it(server): ...\n",
        }
    )
    for arguments in [["tmp_path"], ["test_override.py:3"], ["--python", "env", "server"]]:
        assert "belongs to pytest or a plugin" in refusal(project, *arguments, "new")
    assert "a plugin asks for it" in refusal(project, "old", "new", "--python", "env")

    (project.root / "test_web.py").unlink()
    assert project.run("rename", "old", "new", "--python", "env").returncode == 0
    assert (project.root / site / "web.py").read_text() == plugin


@pytest.mark.parametrize("place", ["a/conftest.py:2", "a/conftest.py:3", "a/test_it.py:1"])
def test_a_place_chooses_among_unrelated_fixtures(project, place):
    before, after = sides(USED)
    project.write({f"{folder}/{it}": before[it] for folder in "ab" for it in before})
    project.write({"a/__init__.py": "", "b/__init__.py": ""})
    assert "\n  a/conftest.py:3\n  b/conftest.py:3" in refusal(project, "old", "new")
    assert "no fixture is defined or used at" in refusal(project, "a/conftest.py:99", "new")

    assert project.run("rename", place, "new").returncode == 0

    assert [{it: texts(project)[f"{to}/{it}"] for it in before} for to in "ab"] == [after, before]


def test_a_fixture_that_asks_for_both_makes_them_related(project):
    before, after = sides(USED)
    project.write({f"{folder}/{it}": before[it] for folder in "ab" for it in before})
    project.write({"conftest.py": "import pytest\n@pytest.fixture\ndef user(old): ...\n"})

    assert project.run("rename", "a/conftest.py:3", "new").returncode == 0

    assert texts(project)["b/test_it.py"] == after["test_it.py"]


def test_it_reaches_the_whole_project_from_a_folder(project):
    before, after = sides(USED)
    project.write(before | {"pytest.ini": "", "sub/test_sub.py": before["test_it.py"]})

    assert project.run("rename", "old", "new", cwd="sub").returncode == 0

    assert texts(project) == after | {"pytest.ini": "", "sub/test_sub.py": after["test_it.py"]}


def test_encodings_links_and_permissions_stay(project):
    text = "# coding: shift_jis\r\ndef test_it(§): assert ('表', §)\rdef test_b(§): '表'; §"
    before, after = (text.replace("§", it).encode("shift_jis") for it in ("old", "new"))
    project.write(sides(CONFTEST)[0] | {"test_real.py": before})
    (project.root / "test_link.py").symlink_to("test_real.py")
    (project.root / "test_real.py").chmod(0o751)
    assert "cannot be written in its encoding" in refusal(project, "old", "né")

    result = project.run("rename", "old", "new")

    assert result.stdout == "Modified conftest.py\nModified test_real.py\n"
    assert (project.root / "test_link.py").is_symlink()
    assert (project.root / "test_real.py").read_bytes() == after
    assert (project.root / "test_real.py").stat().st_mode & 0o777 == 0o751


@pytest.mark.parametrize("options", [[], ["--diff"]])
def test_a_read_only_file_stops_all_of_it(project, options):
    project.write(sides(USED)[0])
    (project.root / "test_it.py").chmod(0o444)
    assert "test_it.py: it is read-only; no file" in refusal(project, "old", "new", *options)


def test_a_write_that_fails_half_way_changes_nothing(project):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    project.write(sides(USED + "        #" + "-" * 2000)[0])
    message = refusal(project, "old", "new", preexec_fn=limit_file_size)
    assert "cannot edit test_it.py" in message


@pytest.mark.skipif(not shutil.which("git"), reason="needs git to apply the patch")
def test_the_diff_writes_nothing_and_applies(project):
    before, after = sides(USED)
    project.write(before)

    result = project.run("rename", "--diff", "old", "new")

    assert (result.returncode, texts(project)) == (0, before)
    subprocess.run(["git", "apply", "-p0"], input=result.stdout.encode(), cwd=project.root)
    assert texts(project) == after


def setups(project):
    """For each test, whether it is broken, and the name and place of all that pytest sets up."""
    options = ["--setup-only", "--continue-on-collection-errors", "--assert=plain", "--tb=no"]
    options += ["-p", "fixture_recorder", "--record-fixtures=record.json"]
    project.variables = {"PYTHONPATH": str(RECORDER), "PYTHONDONTWRITEBYTECODE": "1"}
    project.execute(project.python, "-m", "pytest", *options)
    record = json.loads((project.root / "record.json").read_text())
    fixtures = [(it["name"], f"{it['path']}:{it['line']}") for it in record["fixtures"]]
    return {
        id: (test["broken"], sorted(fixtures[it] for it in test["setup_order"]))
        for id, test in record["tests"].items()
    }


def with_bodies(text):
    """Each function reads its arguments."""
    return re.sub(r"\((.*)\): pass$", r"(\1): [\1]", text, flags=re.M)


def test_pytest_resolves_the_same_closures_in_random_suites(project):
    """FIXTURECHECK_SUITES sets the number of suites, and FIXTURECHECK_SEED the first one's seed."""
    first = int(os.environ.get("FIXTURECHECK_SEED", "0"))
    chosen = {}
    for seed in range(first, first + int(os.environ.get("FIXTURECHECK_SUITES", "25"))):
        files = generate(f"s{seed}", seed)
        project.write({path: with_bodies(text) for path, text in files.items()})
    project.write({"pytest.ini": ""})
    before = setups(project)
    (project.root / "pytest.ini").unlink()

    used = {it for _, fixtures in before.values() for it in fixtures if it[0] in NAMES}
    for suite in sorted({place.partition("/")[0] for _, place in used}):
        own = sorted(it for it in used if it[1].startswith(f"{suite}/"))
        chosen[suite] = old, place = random.Random(suite).choice(own)
        # The new name sorts as the old one does, since pytest sets autouse fixtures up by name.
        alone = Project(project.root / suite, project.binary, project.python)
        result = alone.run("rename", place.partition("/")[2], f"{old}_2")
        assert result.returncode == 0, f"{suite}: {result.stderr}"
        assert "not followed" not in result.stderr, suite

    project.write({"pytest.ini": ""})
    after = setups(project)
    renamed = {it for _, fixtures in after.values() for it in fixtures}
    assert len(chosen) > 0
    assert {(f"{old}_2", place) for old, place in chosen.values()} <= renamed
    assert before == {
        id: (broken, sorted((name.removesuffix("_2"), place) for name, place in fixtures))
        for id, (broken, fixtures) in after.items()
    }
