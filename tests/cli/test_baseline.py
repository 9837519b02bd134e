"""`check --write-baseline` and `check --baseline`."""

import json
import os
import shutil
import stat
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "data" / "baseline-v1.json"
CART = "class TestCart:\n    def test_total(self, invoice): ...\n"
ORDER = "def test_order(customer): ...\n"
USE = ("--baseline", "known.json")
WRITE = ("check", "--write-baseline", "known.json")


@pytest.fixture
def recorded(project):
    project.write({"tests/test_cart.py": CART, "tests/api/test_order.py": ORDER})
    result = project.run(*WRITE)
    assert (result.returncode, result.stdout) == (0, "")
    assert result.stderr == "Recorded 2 findings in known.json.\n"
    return project


def entries(project):
    findings = json.loads((project.root / "known.json").read_text())["findings"]
    return [(it["path"], it["within"], it["count"]) for it in findings]


def test_a_stored_version_1_file_is_read_and_written_alike(project):
    project.write({"tests/test_cart.py": CART, "old.json": STORED.read_bytes()})

    assert project.findings("--baseline", "old.json") == []
    project.run(*WRITE)
    assert (project.root / "known.json").read_text() == STORED.read_text()


def test_known_findings_pass_after_their_lines_move(recorded):
    recorded.write({"tests/test_cart.py": f"import os\n\n\n{CART}".replace("self, ", "self,\n")})

    result = recorded.run("check", *USE)

    assert (result.returncode, result.stdout) == (0, "")
    assert "No new problems" in result.stderr
    assert "hides 2 known findings.\n" in result.stderr


def test_the_same_fault_in_another_test_is_new(recorded):
    recorded.write({"tests/api/test_order.py": ORDER.replace("order", "new") + ORDER})

    assert recorded.findings(*USE) == [("tests/api/test_order.py", 1, "unknown-fixture")]
    assert recorded.run("check", *USE).returncode == 1


def test_repeated_findings_are_counted(project):
    source = "import pytest\n@pytest.fixture\ndef cart(): ...\ndef test_it():\n"
    project.write({"test_it.py": source + "    cart()\n" * 2})
    project.run(*WRITE, "--select", "fixture-called-directly")
    assert entries(project) == [("test_it.py", "test_it", 2)]

    project.write({"test_it.py": source + "    cart()\n" * 3})

    found = project.findings(*USE, "--select", "fixture-called-directly")
    assert found == [("test_it.py", 7, "fixture-called-directly")]


def test_it_holds_in_another_directory_and_another_checkout(recorded):
    copy = shutil.copytree(recorded.root, recorded.root.parent / "copy")
    link = recorded.root.parent / "link"
    link.symlink_to(copy)

    assert recorded.findings("--baseline", "../../known.json", cwd="tests/api") == []
    assert recorded.findings("--baseline", "copy/known.json", "copy", cwd="..") == []
    assert recorded.findings("--baseline", link / "known.json", link / "tests") == []


def test_it_may_lie_in_a_directory_of_its_own(recorded):
    (recorded.root / "ci").mkdir()
    recorded.run("check", "--write-baseline", "../ci/known.json", cwd="tests")

    assert recorded.findings("--baseline", "ci/known.json") == []


def test_only_what_a_run_checks_can_be_fixed_or_dropped(recorded):
    everything = entries(recorded)
    assert everything == [
        ("tests/api/test_order.py", "test_order", 1),
        ("tests/test_cart.py", "TestCart.test_total", 1),
    ]
    recorded.write({"tests/api/test_order.py": "def test_order(): ..."})

    for narrower in [["tests/test_cart.py"], ["--ignore", "unknown-fixture"]]:
        assert "would drop" not in recorded.run("check", *USE, *narrower).stderr
        recorded.run(*WRITE, *narrower)
        assert entries(recorded) == everything

    assert "would drop 1 fixed one" in recorded.run("check", *USE, "tests/api").stderr
    recorded.run(*WRITE, "tests/api")
    assert entries(recorded) == everything[1:]


@pytest.mark.parametrize("option", ["--baseline", "--write-baseline"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"version": 2, "findings": {}}', "version 2, and this fixturecheck reads up to"),
        (STORED.read_bytes()[:-20], "damaged"),
        (STORED.read_bytes().replace(b'"rule"', b'"rules"'), "missing field `rule`"),
        (STORED.read_text().encode("utf-16"), "not UTF-8"),
        (b"def test_it(): ...", "no baseline"),
    ],
    ids=["newer", "cut short", "incomplete", "utf-16", "source"],
)
def test_any_other_file_is_refused_and_kept(project, option, content, cause):
    project.write({"test_cart.py": CART, "known.json": content})

    result = project.run("check", option, "known.json")

    assert (result.returncode, result.stdout) == (2, "")
    assert "known.json" in result.stderr
    assert cause in result.stderr
    assert (project.root / "known.json").read_bytes() == content


def test_a_missing_file_or_directory_is_an_error(project):
    project.write({"test_cart.py": CART})
    reading, writing = project.run("check", *USE), project.run(*WRITE[:2], "no/known.json")

    assert (reading.returncode, writing.returncode) == (2, 2)
    assert "make one with --write-baseline" in reading.stderr
    assert "cannot find the directory of no/known.json" in writing.stderr


def test_a_file_saved_on_windows_is_read(recorded):
    path = recorded.root / "known.json"
    path.write_text(path.read_text(), encoding="utf-8-sig", newline="\r\n")

    assert recorded.findings(*USE) == []


def test_a_reader_never_sees_a_half_written_file(recorded):
    path = recorded.root / "known.json"
    old, usual_mode = path.read_text(), (recorded.root / "tests/test_cart.py").stat().st_mode
    assert stat.S_IMODE(path.stat().st_mode) == stat.S_IMODE(usual_mode)
    recorded.write({"tests/test_more.py": ORDER})

    with path.open() as reader:
        recorded.run(*WRITE)
        assert reader.read() == old

    assert len(entries(recorded)) == 3
    assert sorted(os.listdir(recorded.root)) == ["known.json", "tests"]
