import shutil
import venv
from pathlib import Path

import pytest

UNKNOWN = "unknown-fixture"
TYPO = "def test_total(cart, crat):\n    assert cart\n"


def test_they_are_those_of_check(project, launch):
    shutil.copytree(Path(__file__).parents[3] / "examples/shop", project.root, dirs_exist_ok=True)
    editor = launch().start()
    expected = project.json("check")["diagnostics"]
    assert len(expected) > 1
    assert editor.findings() == sorted(project.findings())
    for finding in expected:
        start = {"line": finding["line"] - 1, "character": finding["column"] - 1}
        alike = [it for it in editor.published()[finding["path"]] if it["code"] == finding["rule"]]
        [diagnostic] = [it for it in alike if it["range"]["start"] == start]
        assert diagnostic["message"].splitlines()[0] == finding["message"]
        assert diagnostic["severity"] == {"error": 1, "warning": 2}[finding["severity"]]


def test_one_has_its_help_and_related_places(edit, shop):
    conftest = "import pytest\n@pytest.fixture\ndef invoice():\n    return 1\n"
    editor = edit(shop | {"a/conftest.py": conftest, "test_b.py": "def test_b(invoice): ..."})
    editor.settle()
    [diagnostic] = editor.published()["test_b.py"]
    assert editor.spelt("test_b.py", diagnostic["range"]) == "invoice"
    assert diagnostic["source"] == "fixturecheck"
    assert diagnostic["message"].endswith("\nhelp: move it to conftest.py")
    [related] = diagnostic["relatedInformation"]
    assert editor.places([related["location"]]) == ["a/conftest.py:3 invoice"]


def test_they_follow_unsaved_text_until_the_file_is_closed(edit, shop):
    editor = edit(shop)
    assert editor.type("test_cart.py") == []
    assert editor.type("test_cart.py", TYPO) == [(1, UNKNOWN)]
    assert editor.type("test_cart.py", "\n" + TYPO) == [(2, UNKNOWN)]
    editor.close("test_cart.py")
    editor.comes_to_show()


def test_a_file_that_was_never_saved_counts_while_it_is_open(edit, shop):
    editor = edit(shop)
    assert editor.type("new/test_new.py", TYPO) == [(1, UNKNOWN)]
    editor.close("new/test_new.py")
    editor.comes_to_show()


def test_an_edit_of_a_conftest_adds_and_clears_them_elsewhere(edit, shop):
    editor = edit(shop)
    saved = editor.text("conftest.py")
    editor.type("conftest.py", saved.replace("def cart", "def basket"))
    assert ("test_cart.py", 1, UNKNOWN) in editor.shown()
    editor.type("conftest.py", saved)
    assert editor.shown() == []


def test_an_edit_of_a_module_reaches_the_conftest_afterwards(edit, shop):
    editor = edit(shop)
    editor.type("test_cart.py")
    editor.type("test_cart.py", "def test_total(till): ...")
    editor.comes_to_show(("conftest.py", 9, "unused-fixture"))


def test_settings_and_comments_apply(edit, shop):
    settings = '[tool.fixturecheck]\nknown-fixtures = ["late_*"]\nexclude = ["old"]\n'
    editor = edit(shop | {"pyproject.toml": settings, "old/test_old.py": TYPO})
    assert editor.type("old/test_old.py") == []
    assert editor.type("test_cart.py", "def test_a(cart, late_one): ...") == []
    assert editor.type("test_cart.py", "def test_a(cart, x): ...  # fixturecheck: ignore") == []


def test_changes_on_disk_are_noticed_without_help(project, edit, shop):
    editor = edit(shop)
    assert editor.findings() == []
    project.write({"new/test_new.py": TYPO})
    editor.comes_to_show(("new/test_new.py", 1, UNKNOWN))
    project.write({"new/test_new.py": "\n" + TYPO})
    editor.comes_to_show(("new/test_new.py", 2, UNKNOWN))
    shutil.rmtree(project.root / "new")
    editor.comes_to_show()


def test_unsaved_text_outweighs_a_change_on_disk(project, edit, shop):
    editor = edit(shop)
    editor.settle()
    editor.type("test_cart.py")
    project.write({"test_cart.py": TYPO})
    editor.notify("workspace/didChangeWatchedFiles", {"changes": []})
    assert editor.findings() == []
    editor.close("test_cart.py")
    editor.comes_to_show(("test_cart.py", 1, UNKNOWN))


def test_a_new_config_is_noticed(project, edit, shop):
    editor = edit(shop | {"test_cart.py": TYPO})
    assert editor.findings() == [("test_cart.py", 1, UNKNOWN)]
    project.write({"pyproject.toml": '[tool.fixturecheck]\nignore = ["unknown-fixture"]\n'})
    editor.comes_to_show()


@pytest.fixture
def site_packages(project):
    """Those of a new environment, `../env`, which has only pytest."""
    venv.create(project.root.parent / "env")
    [site] = project.root.parent.glob("env/lib/*/site-packages")
    for entry in project.python.parents[1].glob("lib/*/site-packages/*pytest*"):
        (site / entry.name).symlink_to(entry)
    return site


def install_plugin(site):
    (site / "crates.py").write_text("import pytest\n@pytest.fixture\ndef crat(): ...\n")
    (site / "crates-1.0.dist-info").mkdir()
    (site / "crates-1.0.dist-info/entry_points.txt").write_text("[pytest11]\ncrates = crates\n")


def test_a_newly_installed_plugin_is_noticed(edit, shop, site_packages):
    editor = edit(shop | {"test_cart.py": TYPO}, initializationOptions={"python": "../env"})
    assert editor.findings() == [("test_cart.py", 1, UNKNOWN)]
    install_plugin(site_packages)
    editor.comes_to_show()


def test_the_environment_is_chosen_by_flag_setting_or_folder(project, launch, shop, site_packages):
    install_plugin(site_packages)
    project.write(shop | {"test_cart.py": TYPO})
    editor = launch("--python", "../env").start()
    assert editor.findings() == []

    def configure(**settings):
        editor.notify("workspace/didChangeConfiguration", {"settings": {"fixturecheck": settings}})

    configure(python=str(project.python))
    assert editor.findings() == [("test_cart.py", 1, UNKNOWN)]
    configure(python=str(project.python), folders={project.root.as_uri(): {"python": "../env"}})
    assert editor.findings() == []


@pytest.mark.parametrize(
    "ending",
    ["def crate(", "@pytest.fixture(scope='", '"""open', "class A:", "x = [1,", "  y", "if"],
)
@pytest.mark.parametrize("is_first", [False, True])
def test_a_half_typed_conftest_lights_up_nothing_and_hides_nothing(edit, shop, ending, is_first):
    editor = edit(shop | {"test_other.py": TYPO})
    editor.type("conftest.py")
    head, rest = editor.text("conftest.py").split("\n", 1)
    parts = [head, ending, rest] if is_first else [head, rest, ending]
    assert [rule for _, rule in editor.type("conftest.py", "\n".join(parts))] == ["unreadable-file"]
    [definition] = editor.definitions("test_cart.py", "ca|rt")
    assert definition.endswith(" cart")
    assert editor.history("test_cart.py") == []
    assert editor.history("test_other.py") == [[(1, UNKNOWN)]]


def test_a_fixture_that_is_lost_in_a_half_typed_conftest_is_not_missed(edit, shop):
    editor = edit(shop)
    editor.type("conftest.py", editor.text("conftest.py").replace("def cart(till):", "def ca"))
    assert [rule for *_, rule in editor.findings()] == ["unreadable-file"]


def test_a_half_typed_module_keeps_the_findings_of_its_sound_part(edit, shop):
    editor = edit(shop)
    assert editor.type("test_cart.py", TYPO + "def test_b(ti") == [
        (1, UNKNOWN),
        (3, "unreadable-file"),
    ]
    assert editor.type("test_cart.py", TYPO + "def test_b(til") == [
        (1, UNKNOWN),
        (3, "unreadable-file"),
    ]


def test_a_half_typed_comment_is_marked_without_a_message(edit, shop):
    editor = edit(shop | {"test_other.py": TYPO})
    editor.type("test_cart.py")
    [(line, _)] = editor.type("test_cart.py", "def test_a(cart): ...\n# fixturecheck: ignore[unk")
    assert line == 2
    assert editor.messages() == []
    assert editor.history("test_other.py") == [[(1, UNKNOWN)]]


def test_a_plugin_that_another_module_names_is_never_missed(edit, shop):
    plugin = "import pytest\n@pytest.fixture\ndef crat(): ...\n"
    editor = edit(shop | {"crates.py": plugin, "test_a.py": "pytest_plugins = 'crates'"})
    editor.type("test_cart.py")
    editor.type("test_cart.py", TYPO)
    editor.settle()
    assert editor.history("test_cart.py") == [[], []]


def test_a_finding_that_another_module_causes_does_not_flicker(edit):
    base = "class Base:\n    def test_it(self, missing): ...\ndef test_own(): ...\n"
    heir = "from test_base import Base\nclass TestHeir(Base): ...\n"
    editor = edit({"test_base.py": base, "test_heir.py": heir})
    editor.type("test_base.py")
    for count in range(1, 4):
        editor.settle()
        editor.type("test_base.py", base + "#" * count)
    assert editor.history("test_base.py") == [[(2, UNKNOWN)]] * len(editor.history("test_base.py"))


def test_a_module_outside_testpaths_is_checked_while_it_is_open(edit, shop):
    files = {"pytest.ini": "[pytest]\ntestpaths = test_cart.py\n", "slow/test_slow.py": TYPO}
    editor = edit(shop | files)
    assert editor.findings() == []
    assert editor.type("slow/test_slow.py") == [(1, UNKNOWN)]
    assert editor.definitions("slow/test_slow.py", "ca|rt") == ["conftest.py:9 cart"]
    editor.close("slow/test_slow.py")
    editor.comes_to_show()


def test_an_ignored_module_has_answers_but_no_findings(edit, shop):
    editor = edit(
        shop | {"pytest.ini": "[pytest]\naddopts = --ignore old\n", "old/test_a.py": TYPO}
    )
    assert editor.type("old/test_a.py") == []
    assert editor.definitions("old/test_a.py", "ca|rt") == ["conftest.py:9 cart"]
