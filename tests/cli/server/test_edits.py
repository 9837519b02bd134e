import textwrap

import pytest
from lsp import ServerError

MARKED = (
    'import pytest\n\n@pytest.mark.usefixtures("cart")\ndef test_é(): ...\n\ndef f(cart): ...\n'
)


def actions(editor, name, snippet, **context):
    position = editor.at(name, snippet)["position"]
    params = {
        "range": {"start": position, "end": position},
        "context": {"diagnostics": [], **context},
    }
    found = editor.request("textDocument/codeAction", editor.document(name) | params)
    return {it["title"]: it for it in found}


def apply(editor, name, snippet, title):
    [action] = [it for key, it in actions(editor, name, snippet).items() if title in key]
    return editor.edited(action["edit"])[name]


def refusal(editor, name, snippet, new):
    with pytest.raises(ServerError) as caught:
        editor.ask("rename", name, snippet, newName=new)
    assert caught.value.code == -32803
    return str(caught.value)


def test_rename_has_the_edits_of_the_command(project, edit, shop):
    editor = edit(shop | {"test_marked.py": MARKED})
    prepared = editor.ask("prepareRename", "test_marked.py", '"ca|rt')
    assert editor.spelt("test_marked.py", prepared["range"]) == prepared["placeholder"] == "cart"
    edited = editor.edited(editor.ask("rename", "test_marked.py", '"ca|rt', newName="basket"))
    assert sorted(edited) == ["conftest.py", "test_cart.py", "test_marked.py"]
    assert project.run("rename", "cart", "basket").returncode == 0
    assert edited == {name: editor.text(name) for name in edited}


def test_rename_follows_unsaved_text_and_the_disk_as_it_is_now(project, edit, shop):
    editor = edit(shop, capabilities={"workspace": {"workspaceEdit": {"documentChanges": True}}})
    editor.type("test_cart.py")
    editor.type("test_cart.py", "\ndef test_new(cart): ...")
    editor.settle()
    project.write({"conftest.py": "\n" + editor.text("conftest.py"), "test_marked.py": MARKED})
    change = editor.ask("rename", "test_cart.py", "ca|rt", newName="basket")
    versions = [it["textDocument"]["version"] for it in change["documentChanges"]]
    assert versions == [None, 2, None]
    project.write(editor.edited(change))
    assert project.pytest().returncode == 0
    assert "def test_new(basket)" in (project.root / "test_cart.py").read_text()


def test_rename_reaches_every_project_that_shares_the_fixture(project, edit):
    files = {"shared/tools.py": "import pytest\n@pytest.fixture\ndef tool(): ...\n"}
    for member in "ab":
        files[f"{member}/pytest.ini"] = "[pytest]\npythonpath = ../shared\n"
        files[f"{member}/conftest.py"] = "pytest_plugins = 'tools'\n"
        files[f"{member}/test_it.py"] = "def test_it(tool): ...\n"
    editor = edit(files)
    found = editor.ask("references", "a/test_it.py", "to|ol", context={"includeDeclaration": False})
    assert editor.places(found) == ["a/test_it.py:1 tool", "b/test_it.py:1 tool"]
    edited = editor.edited(editor.ask("rename", "a/test_it.py", "to|ol", newName="saw"))
    assert sorted(edited) == ["a/test_it.py", "b/test_it.py", "shared/tools.py"]
    assert edited["shared/tools.py"].endswith("def saw(): ...\n")


def test_a_rename_that_would_do_harm_is_refused_with_the_reason(edit, shop):
    editor = edit(shop | {"test_more.py": "def test_more(cart, tmp_path): ..."})
    assert "till" in refusal(editor, "test_cart.py", "ca|rt", "till")
    assert "not a name" in refusal(editor, "test_cart.py", "ca|rt", "not a name")
    assert "pytest or a plugin" in refusal(editor, "test_more.py", "tmp_|path", "folder")
    editor.type("test_more.py", "def test_more(cart")
    assert "test_more.py" in refusal(editor, "test_cart.py", "ca|rt", "basket")
    assert "syntax error" in refusal(editor, "test_more.py", "ca|rt", "basket")


def test_a_use_that_a_rename_cannot_follow_is_named(edit, shop):
    computed = "def test_it(request):\n    request.getfixturevalue('ca' + input())\n"
    editor = edit(shop | {"test_computed.py": computed})
    assert editor.ask("rename", "test_cart.py", "ca|rt", newName="basket")
    [message] = editor.messages()
    assert "test_computed.py:2" in message


def test_a_fix_is_that_of_the_command(project, edit, shop):
    editor = edit(shop | {"test_typo.py": "def test_it(carts):\n    assert carts\n"})
    fix, _ = actions(editor, "test_typo.py", "car|ts").values()
    assert (fix["kind"], fix["isPreferred"]) == ("quickfix", False)
    assert fix["diagnostics"] == editor.published()["test_typo.py"]
    edited = editor.edited(fix["edit"])
    project.run("check", "--fix", "--unsafe-fixes")
    assert edited == {"test_typo.py": editor.text("test_typo.py")}
    assert "carts" not in edited["test_typo.py"]


def test_a_finding_can_be_silenced(edit, shop):
    editor, comment = edit(shop), "# fixturecheck: ignore[unknown-fixture]"
    for before, after in [
        ("def test_a(nothing): ...", f"def test_a(nothing): ...  {comment}"),
        ("def test_a(\r\n  nothing,\r\n): ...", f"def test_a(\r\n  nothing,  {comment}\r\n): ..."),
        ("def test_a(nothing): ...  # noqa", f"def test_a(nothing): ...  # noqa  {comment}"),
        ("def test_a(nothing): '''\n'''", f"{comment}\ndef test_a(nothing): '''\n'''"),
        (
            "def test_a(nothing): ...  # fixturecheck: ignore[bad-yield]",
            "def test_a(nothing): ...  # fixturecheck: ignore[bad-yield, unknown-fixture]",
        ),
    ]:
        assert editor.type("test_a.py", before)
        assert apply(editor, "test_a.py", "noth|ing", "Ignore unknown-fixture") == after
        assert "unknown-fixture" not in [rule for _, rule in editor.type("test_a.py", after)]


TYPED = {
    "tests/__init__.py": "",
    "tests/models.py": "class Order: ...",
    "tests/conftest.py": """\
        import collections.abc
        from decimal import Decimal as Money
        from typing import TYPE_CHECKING

        import pytest

        from .models import Order

        if TYPE_CHECKING:
            from not_installed import Ghost

        class Till: ...

        @pytest.fixture
        def prices() -> collections.abc.Generator[dict[str, Money], None, None]:
            yield {}

        @pytest.fixture
        def till() -> Till: ...

        @pytest.fixture
        def order() -> Order: ...

        @pytest.fixture
        def ghost() -> "Ghost": ...

        @pytest.fixture
        def untyped(): ...
        """,
}
GUARD = "from typing import TYPE_CHECKING\n\nif TYPE_CHECKING:\n    from "


@pytest.mark.parametrize(
    ("name", "imports", "annotation"),
    [
        ("prices", "from decimal import Decimal as Money\n", "dict[str, Money]"),
        ("tmp_path", "from pathlib import Path\n", "Path"),
        ("capsys", "import pytest\n", "pytest.CaptureFixture[str]"),
        ("till", f"{GUARD}tests.conftest import Till\n", '"Till"'),
        ("order", f"{GUARD}tests.models import Order\n", '"Order"'),
        ("ghost", f"{GUARD}not_installed import Ghost\n", '"Ghost"'),
    ],
)
def test_an_annotation_brings_its_imports_and_the_module_still_runs(
    project, edit, name, imports, annotation
):
    editor = edit(TYPED | {"tests/test_a.py": f"import os\n\ndef test_a({name}): ...\n"})
    edited = apply(editor, "tests/test_a.py", f"(|{name}", "Annotate")
    assert edited == f"import os\n{imports}\ndef test_a({name}: {annotation}): ...\n"
    project.write({"tests/test_a.py": edited})
    assert project.pytest().returncode == 0


def test_an_annotation_uses_what_is_imported_and_shuns_a_taken_name(edit):
    text = """\
        from __future__ import annotations
        from typing import TYPE_CHECKING
        from .models import Order

        if TYPE_CHECKING:
            import os

        Money = int

        def test_a(order, till, prices, untyped): ...
        """
    editor, name, text = (
        edit(TYPED | {"tests/test_a.py": text}),
        "tests/test_a.py",
        textwrap.dedent(text),
    )
    assert apply(editor, name, "(ord|er", "Annotate") == text.replace("order,", "order: Order,")
    imported = text.replace("    import os", "    from tests.conftest import Till\n    import os")
    assert apply(editor, name, "ti|ll", "Annotate") == imported.replace("till,", "till: Till,")
    assert actions(editor, name, "pri|ces") == actions(editor, name, "unty|ped") == {}
    assert actions(editor, name, "ti|ll", only=["quickfix"]) == {}


def test_inlay_hints_show_the_declared_types_in_the_range(edit):
    text = "def test_a(prices, till: object, untyped, ghost): ...\ndef test_b(till): ...\n"
    editor = edit(TYPED | {"tests/test_a.py": text})
    first_line = {"start": {"line": 0, "character": 0}, "end": {"line": 1, "character": 0}}
    params = editor.document("tests/test_a.py") | {"range": first_line}
    hints = editor.request("textDocument/inlayHint", params)
    shown = [(it["position"]["character"], it["label"]) for it in hints]
    assert shown == [(17, ": dict[str, Money]"), (47, ": Ghost")]
    assert hints[0]["textEdits"][-1]["newText"] == ": dict[str, Money]"


@pytest.mark.parametrize("head", ["# coding: latin-1\r\n# é\r\n", "\ufeff# 😀\n"])
def test_rename_takes_unsaved_text_as_decoded(edit, shop, head):
    editor = edit(shop)
    editor.type("test_cart.py", f"{head}def test_é(cart): ...")
    edited = editor.edited(editor.ask("rename", "test_cart.py", "ca|rt", newName="basket"))
    assert edited["test_cart.py"] == f"{head}def test_é(basket): ..."
