import pytest

KINDS = """\
import pytest
from pytest_lazy_fixtures import lf

@pytest.mark.usefixtures("cart")
def test_marked(): ...

def test_at_run_time(request):
    request.getfixturevalue("cart")

@pytest.mark.parametrize("cart", [1], indirect=True)
def test_indirect(cart): ...

@pytest.mark.parametrize("thing", [lf("cart")])
def test_lazy(thing): ...

@pytest.mark.parametrize("size, cart", [(1, 2)])
def test_direct(size, cart): ...

def helper(cart):
    return cart
"""

OVERRIDES = {
    "test_base.py": """\
        import pytest

        class TestBase:
            def test_it(self, till): ...
        """,
    "test_heir.py": """\
        import pytest
        import test_base

        class TestHeir(test_base.TestBase):
            @pytest.fixture(scope="session")
            def till(self, till):
                return till

            def test_own(self, cart): ...
        """,
}


@pytest.fixture
def kinds(project, environments, edit, shop):
    project.python = environments.with_plugins("pytest-lazy-fixtures")
    return edit(shop | {"test_kinds.py": KINDS})


def references(editor, name, snippet, with_declaration=False):
    context = {"includeDeclaration": with_declaration}
    return sorted(editor.places(editor.ask("references", name, snippet, context=context)))


def test_every_kind_of_request_leads_to_the_definition(kinds):
    for snippet in [
        'usefixtures("c|art',
        'value("|cart',
        '"cart|", [1]',
        "rect(cart|): ...\n\n@",
        'lf("c|art',
    ]:
        assert kinds.definitions("test_kinds.py", snippet) == ["conftest.py:9 cart"], snippet


def test_an_argument_that_a_parameter_fills_leads_to_it(kinds):
    assert kinds.definitions("test_kinds.py", "size, ca|rt)") == ["test_kinds.py:16 cart"]
    assert kinds.definitions("test_kinds.py", "(si|ze") == ["test_kinds.py:16 size"]


def test_a_parameter_is_found_in_a_mark_that_a_variable_keeps(edit):
    marked = "SIZES = pytest.mark.parametrize('size', [1])\n@SIZES\ndef test_a(size): ..."
    editor = edit({"test_a.py": f"import pytest\n{marked}"})
    assert editor.definitions("test_a.py", "(si|ze") == ["test_a.py:2 size"]


def test_a_name_that_is_no_fixture_gets_no_answer(kinds):
    context = {"includeDeclaration": True}
    for method in [
        "definition",
        "references",
        "hover",
        "prepareRename",
        "rename",
        "prepareCallHierarchy",
    ]:
        for snippet in ["helper(ca|rt", "return ca|rt", "test_ma|rked"]:
            assert kinds.ask(method, "test_kinds.py", snippet, context=context, newName="x") is None


def test_references_are_every_kind_of_request(kinds):
    expected = [f"test_kinds.py:{line} cart" for line in (4, 8, 10, 11, 13)]
    expected = sorted([*expected, "test_cart.py:1 cart", "test_cart.py:2 cart"])
    assert references(kinds, "conftest.py", "def ca|rt") == expected
    assert references(kinds, "test_kinds.py", 'lf("c|art', True) == [
        "conftest.py:9 cart",
        *expected,
    ]


def test_an_inherited_test_has_an_answer_for_each_class_even_at_once(edit, shop):
    editor = edit(shop | OVERRIDES)
    assert editor.definitions("test_base.py", "ti|ll") == [
        "conftest.py:4 till",
        "test_heir.py:6 till",
    ]


def test_a_request_in_a_fixture_has_an_answer_for_each_override_below(edit, shop):
    direct = 'import pytest\n@pytest.mark.parametrize("till", [1])\ndef test_it(cart): ...'
    editor = edit(shop | OVERRIDES | {"test_z.py": direct})
    expected = ["conftest.py:4 till", "test_heir.py:6 till", "test_z.py:2 till"]
    assert editor.definitions("conftest.py", "cart(ti|ll") == expected
    assert editor.definitions("test_heir.py", "self, ti|ll") == ["conftest.py:4 till"]


def test_references_leave_out_what_an_override_answers(edit, shop):
    own = "import pytest\n@pytest.fixture\ndef cart(): ...\ndef test_it(cart): ..."
    editor = edit(shop | {"test_own.py": own})
    assert references(editor, "test_cart.py", "ca|rt") == [
        "test_cart.py:1 cart",
        "test_cart.py:2 cart",
    ]
    assert references(editor, "test_own.py", "def ca|rt") == ["test_own.py:4 cart"]


def test_aliases_factories_and_plugins_are_followed(project, environments, edit):
    project.python = environments.with_plugins("pytest-mock")
    helpers = """\
        import pytest

        @pytest.fixture
        def original(): ...

        def make():
            @pytest.fixture
            def inner(): ...
            return inner
        """
    conftest = """\
        import pytest
        from helpers import make, original as alias

        made = make()

        @pytest.fixture(name="named")
        def named_fixture(): ...
        """
    test = "def test_it(alias, made, named, mocker, tmp_path): ..."
    editor = edit({"helpers.py": helpers, "conftest.py": conftest, "test_it.py": test})
    assert editor.definitions("test_it.py", "ali|as") == ["helpers.py:4 original"]
    assert editor.definitions("test_it.py", "ma|de") == ["helpers.py:8 inner"]
    assert editor.definitions("test_it.py", "na|med") == ["conftest.py:7 named_fixture"]
    assert "pytest_mock/plugin.py" in editor.definitions("test_it.py", "mock|er")[0]
    assert references(editor, "test_it.py", "tmp_|path") == ["test_it.py:1 tmp_path"]
    assert references(editor, "conftest.py", "def named_|fixture") == ["test_it.py:1 named"]


def test_a_module_that_nothing_imports_yet_has_answers(edit, shop):
    editor = edit(shop)
    fixtures = "@pytest.fixture\ndef one(): ...\n@pytest.fixture\ndef two(one): ..."
    editor.type("parts.py", f"import pytest\n{fixtures}")
    assert editor.definitions("parts.py", "(on|e") == ["parts.py:3 one"]


def test_an_unfinished_line_has_answers(edit, shop):
    editor = edit(shop)
    editor.type("test_cart.py", "def test_a(cart):\n    cart.\n\ndef test_b(till, ")
    assert editor.definitions("test_cart.py", "(ca|rt") == ["conftest.py:9 cart"]
    assert editor.definitions("test_cart.py", "(ti|ll") == ["conftest.py:4 till"]


def test_hover_tells_all_that_is_known(edit, shop):
    module = '''\
        from collections.abc import Iterator
        import pytest

        @pytest.fixture(scope="module", params=["cash", "card"])
        def till(till, request) -> Iterator[str]:
            """A till for each way to pay."""
            yield request.param

        def test_one(till): ...
        def test_two(cart): ...
        '''
    editor = edit(shop | {"test_pay.py": module})
    hover = editor.ask("hover", "test_pay.py", "one(ti|ll")
    assert editor.spelt("test_pay.py", hover["range"]) == "till"
    assert hover["contents"]["value"].split("\n\n") == [
        "```python\ntill: str\n```",
        "Fixture of module scope, at `test_pay.py:5`.",
        "A till for each way to pay.",
        '2 parameters: `["cash", "card"]`.',
        "Requests `till`, `request`.",
        "Overrides the one at `conftest.py:4`.",
        "Used by 2 tests.",
    ]


def test_a_lens_counts_the_tests_and_is_refreshed(edit, shop):
    editor = edit(shop, capabilities={"workspace": {"codeLens": {"refreshSupport": True}}})

    def lenses():
        found = editor.request("textDocument/codeLens", editor.document("conftest.py"))
        return [(editor.spelt("conftest.py", it["range"]), it["command"]["title"]) for it in found]

    assert lenses() == [("till", "1 test"), ("cart", "1 test")]
    seen = len(editor.received)
    editor.type("test_more.py", "def test_more(till): ...")
    editor.wait_for(lambda it: it.get("method") == "workspace/codeLens/refresh", seen)
    assert lenses() == [("till", "2 tests"), ("cart", "1 test")]


def test_symbols_are_the_projects_fixtures(edit, shop):
    editor = edit(shop | OVERRIDES)
    [symbol] = editor.request("textDocument/documentSymbol", editor.document("test_heir.py"))
    assert (symbol["name"], symbol["containerName"]) == ("till", "TestHeir")
    found = [it["location"] for it in editor.request("workspace/symbol", {"query": "TL"})]
    assert editor.places(found) == ["conftest.py:4 till", "test_heir.py:6 till"]


def test_the_call_hierarchy_is_the_fixture_graph(edit, shop):
    editor = edit(shop | {"test_till.py": "def test_open(till): ..."})

    def calls(direction, item):
        end = "from" if direction == "incoming" else "to"
        found = editor.request(f"callHierarchy/{direction}Calls", {"item": item})
        return {it[end]["name"]: (it[end], it["fromRanges"]) for it in found}

    [till] = editor.ask("prepareCallHierarchy", "test_till.py", "ti|ll")
    users = calls("incoming", till)
    assert list(users) == ["cart", "test_open"]
    cart, [request] = users["cart"]
    assert (request["start"]["line"], editor.spelt("conftest.py", request)) == (8, "till")
    assert (
        list(calls("outgoing", cart)) == list(calls("outgoing", users["test_open"][0])) == ["till"]
    )
    assert list(calls("incoming", cart)) == ["test_total"]
    assert calls("outgoing", till) == {}
