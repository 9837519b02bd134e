import pytest

OWN = {"till", "cart", "crate", "shelf", "request"}
HEAD = """\
import pytest

class TestShelf:
    @pytest.fixture
    def shelf(self): ...

    def test_shelf(self, shelf): ...
"""
TAIL = '\n\ndef test_last(cart):\n    """The end."""\n'


@pytest.fixture
def editor(edit, shop):
    return edit(shop | {"other/conftest.py": "import pytest\n@pytest.fixture\ndef crate(): ..."})


def complete(editor, text, name="test_cart.py"):
    editor.type(name, text.replace("|", ""))
    return editor.ask("completion", name, text)


def offered(editor, text, name="test_cart.py"):
    items = complete(editor, text, name)
    return None if items is None else " ".join(sorted(OWN & {it["label"] for it in items}))


@pytest.mark.parametrize("tail", ["", TAIL], ids=["last", "in the middle"])
def test_what_is_visible_and_wide_enough_is_offered(editor, tail):
    for typed, expected in [
        ("def test_a(|): ...", "cart request till"),
        ("def test_a(|", "cart request till"),
        ("async def test_a(cart, t|", "request till"),
        ("def test_a(|cart): ...", "cart request till"),
        ("def test_a(| cart): ...", "request till"),
        ("def test_a(cart, |\n    assert cart", "request till"),
        ("def test_a(\n    cart\n    |\n):\n    pass", "request till"),
        ("def test_a(\n    |\n    cart,\n):\n    pass", "request till"),
        ("def test_a(\n    cart,\n    |", "request till"),
        ("    def test_b(self, |", "cart request shelf till"),
        ("@pytest.fixture(scope='module')\ndef wide(|", "request till"),
        ("WIDE = 'module'\n@pytest.fixture(scope=WIDE)\ndef wide(|): ...", "request till"),
        ("@pytest.fixture\ndef crate(|): ...", "cart request till"),
        ("@pytest.fixture\ndef cart(|): ...", "cart request till"),
        ("@pytest.mark.usefixtures('cart', '|')\ndef test_a(): ...", "till"),
        ('@pytest.mark.usefixtures("|', "cart till"),
        ('    @pytest.mark.usefixtures("|\n    def test_b(self): ...', "cart shelf till"),
        ("pytestmark = pytest.mark.usefixtures('c|", "cart till"),
        ("def test_a(request):\n    request.getfixturevalue('|", "cart till"),
        ("@pytest.fixture(scope='class')\ndef a(request):\n  request.getfixturevalue('|')", "till"),
        ("@pytest.mark.parametrize('a', [lf('|')])\ndef test_a(a): ...", "cart till"),
        ("@pytest.mark.parametrize('cart, |', [], indirect=True)\ndef test_a(): ...", "till"),
        ("@pytest.mark.parametrize('a', [], indirect=['|'])\ndef test_a(): ...", "cart till"),
    ]:
        assert offered(editor, f"{HEAD}\n{typed}{tail}") == expected, typed


def test_nothing_is_offered_elsewhere(editor):
    for typed in [
        "def helper(|): ...",
        "def test_a(cart: |): ...",
        "def test_a(cart=|): ...",
        "def test_a(*|): ...",
        "def test_|(): ...",
        "def test_a():\n    print('|')",
        "def test_a():\n    total(|",
        "def test_a():\n    def test_inner(|): ...",
        "def test_a(  # |\n): ...",
        "    def test_b(|): ...",
        "@pytest.mark.parametrize('|', [])\ndef test_a(): ...",
        "'def test_a(|'",
    ]:
        assert offered(editor, f"{HEAD}\n{typed}") is None, typed


def test_a_conftest_sees_its_own_fixtures_and_those_above(editor):
    text = editor.text("other/conftest.py") + "\n@pytest.fixture\ndef shelf(|"
    assert offered(editor, text, "other/conftest.py") == "cart crate request till"


def test_an_item_has_scope_and_docstring_and_replaces_the_word(editor):
    items = {it["label"]: it for it in complete(editor, "def test_a(ti|x): ...")}
    assert items["till"]["detail"] == "fixture, session scope"
    assert items["till"]["documentation"]["value"].startswith("The only till.")
    assert editor.spelt("test_cart.py", items["till"]["textEdit"]["range"]) == "tix"
    assert items["till"]["sortText"] < items["monkeypatch"]["sortText"]
