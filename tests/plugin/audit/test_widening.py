"""`could-be-wider`."""

import textwrap

import pytest

USERS = """
    @pytest.mark.parametrize("n", range(5))
    def test_it(costly, n): {}
"""


def suite(fixtures, body="..."):
    head = "import itertools, os, sqlite3\nfrom clock import spend\nNUMBERS = itertools.count()\n"
    return head + textwrap.dedent(fixtures) + textwrap.dedent(USERS).format(body)


def test_advice_has_the_scope_the_chain_and_the_gain(audit, clock):
    fixtures = """
        @pytest.fixture(scope="session")
        def language(): return "en"

        @pytest.fixture
        def options(language): return {"language": language}

        @pytest.fixture
        def costly(options):
            spend(2)
            yield [options]
            spend(1)
    """

    assert audit(suite(fixtures)).advice == {
        "costly": 'costly is built alike 5 times: scope="module" would gain 12.00s; '
        "options must widen with it"
    }


def test_each_parameter_is_built_once_for_all_modules(audit, clock, pytester):
    pytester.makeconftest("""
        import clock, pytest

        @pytest.fixture(params=[1, 2])
        def costly(request):
            clock.spend(1)
            return [request.param]
    """)
    pytester.makepyfile(**{f"test_{name}": "def test_it(costly): ..." for name in "abc"})

    assert audit("").advice == {
        "costly": 'costly is built alike 6 times: scope="session" would gain 4.00s'
    }


UNSAFE = {
    "returns nothing": ("", "None", "..."),
    "is changed": ("", "[]", "costly.append(1)"),
    "is changed in private": ("", "type('T', (), {})()", "costly._seen = 1"),
    "is changed through a closure": ("", "(lambda rows: lambda: rows.append(1))([])", "costly()"),
    "differs each time": ("", "[next(NUMBERS)]", "..."),
    "is used up": ("", "iter([1])", "next(costly)"),
    "needs monkeypatch": ("monkeypatch", "[]", "..."),
    "needs a directory": ("tmp_path", "[]", "..."),
    "needs a test's parameter": ("n", "[]", "..."),
    "asks about the test": ("request", "[request.node is None]", "..."),
    "needs a database": ("database", "[database.execute('select 1').fetchone()]", "..."),
    "needs a side effect": ("side_effect", "[]", "..."),
    "needs what is changed": ("rows", "[len(rows)]", "..."),
}


@pytest.mark.parametrize(("arguments", "value", "body"), UNSAFE.values(), ids=UNSAFE)
def test_no_advice_for_a_fixture_that(audit, clock, arguments, value, body):
    fixtures = f"""
        @pytest.fixture(scope="session")
        def database():
            connection = sqlite3.connect(":memory:")
            yield connection
            connection.close()

        @pytest.fixture
        def side_effect(): ...

        @pytest.fixture
        def rows(): return []

        def test_rows(rows): rows.append(1)

        @pytest.fixture
        def costly({arguments}):
            spend(1)
            return {value}
    """

    assert audit(suite(fixtures, body)).advice == {}


def test_no_advice_for_a_cheap_fixture(audit, clock):
    fixtures = """
        @pytest.fixture
        def costly():
            spend(0.1)
            return []
    """

    assert audit(suite(fixtures, "spend(60)")).advice == {}
