"""Projects as `check --fix --unsafe-fixes` must leave them, and whether `--fix` alone does so."""

CONFTEST = """
        -- conftest.py --
        import pytest
        @pytest.fixture
        def invoice(): return 1"""

SAFE = {
    "iterators": """
        -- test_it.py --
        import pytest
        SHARED = «|list(»zip([1, 2], [3, 4])«|)»
        @pytest.mark.parametrize("a, b", SHARED)
        def test_first(a, b): pass
        @pytest.mark.parametrize("a, b", SHARED)
        def test_second(a, b): pass
        @pytest.mark.parametrize("a", «(|[»it for it in (1, 2)«)|]»)
        def test_generator(a): pass
        def cases(): yield 1
        @pytest.mark.parametrize("a", argvalues=«|list(»cases(  # a comment
        )«|)»)
        def test_function(a): pass
        -- test_shadowed.py --
        import pytest
        def list(): pass
        @pytest.mark.parametrize("a", «|[*»iter([1])«|]»)
        def test_it(a): pass
    """,
    "wide methods": """
        -- test_it.py --
        import pytest
        class TestIt:
            @pytest.fixture(scope="class")  # a comment
            «|@staticmethod
            »def alone(«self|»): return 1
            @pytest.fixture(
                scope="module",
            )
            «|@staticmethod
            »def more(«this, |»tmp_path_factory): yield 2
            @pytest.fixture(scope="class")
            «|@staticmethod
            »def long(
        «        self,
        |»        alone,
            ): return alone
            def test_it(self, more, long): assert (more, long) == (2, 1)
    """,
}

UNSAFE = {
    "near misses": CONFTEST
    + """
        @pytest.fixture
        def paid(«invoce|invoice»): return «invoce|invoice»
        -- test_it.py --
        import pytest
        def test_body(«invoce|invoice», paid):
            assert [invoce for invoce in [«invoce|invoice»]] == [dict(invoce=paid)["invoce"]]
            assert f"{«invoce|invoice»}" == "1"
        def test_body_is_right(«invoce|invoice»): assert invoice == 1
        @pytest.mark.usefixtures("paid", "«invoce|invoice»")
        def test_string(request): request.getfixturevalue('«invoicee|invoice»')
        @pytest.mark.parametrize("«invoce|invoice»", [1], indirect=True)
        def test_indirect(«invoce|invoice»): pass
    """,
    "missing arguments": """
        -- test_it.py --
        import pytest
        from unittest import mock
        @pytest.fixture
        def invoice(): return 1
        @pytest.fixture
        def total(«|invoice»): return invoice + invoice
        def test_two(«|invoice, total»): assert (invoice, total) == (1, 2)
        def test_default(«|invoice, »size=1): assert invoice == size
        def test_typo(«invoce|invoice», total): assert invoice == 1
        class TestIt:
            @mock.patch("os.getcwd")
            def test_long(
                self,
                getcwd«|,
                invoice»,
            ): assert (lambda: invoice)() == 1
    """,
    "unused fixtures": """
        -- test_it.py --
        import pytest


        «@pytest.fixture(
            params=[1],
        )
        def first(second):
            '''Text
        at the margin.'''
            # its own comment


        @pytest.fixture
        def second(): pass


        |»# About the test.
        def test_it(): pass


        class TestEmptied:
        «    @pytest.fixture
            def one(self): pass

            @pytest.fixture
            def two(self): pass|    pass»


        class TestKept:
            def test_it(self): pass
        «
            @pytest.fixture
            def last(self): pass
        |»

        DONE = True
        «

        @pytest.fixture
        def end(): pass
        |»""",
    "marks": CONFTEST
    + """
        -- test_it.py --
        import pytest
        from pytest import mark
        pytestmark = [pytest.mark.«usefixture|usefixtures»("invoice")]
        @mark.«use_fixtures|usefixtures»("invoice")
        def test_it(request): assert "invoice" in request.fixturenames
    """,
    "nose's setup": """
        -- test_it.py --
        class TestIt:
            def «setup|setup_method»(self): self.ready = True
            def «teardown|teardown_method»(self): del self.ready
            def test_it(self): assert self.ready
    """,
}

# Each has a finding of the rule, which no option may fix.
LEFT = {
    "the right name is taken": (
        "unknown-fixture",
        CONFTEST
        + """
        -- test_it.py --
        from os import sep as invoice
        def test_global(invoce): invoice
        def test_local(invoce): invoice = invoce
        def test_both(invoce, invoice): pass
        def test_captured(invoce): [invoce for invoice in ()]
        def test_called(invoce): pass
        def test_caller(): test_called(invoce=1)
        """,
    ),
    "another test gets the name": (
        "unknown-fixture",
        CONFTEST
        + """
        @pytest.fixture
        def paid(invoices): pass
        -- test_it.py --
        import pytest
        def test_broken(paid): pass
        @pytest.mark.parametrize("invoices", [1])
        def test_sound(paid): pass
        """,
    ),
    "it would ask for itself": (
        "unknown-fixture",
        CONFTEST.replace("invoice()", "invoice(invoce)")
        + "\n        -- test_it.py --\n        def test_it(invoice): pass",
    ),
    "pytest would pass nothing": (
        "fixture-as-value",
        """
        -- test_it.py --
        import pytest, unittest
        @pytest.fixture(autouse=True)
        def invoice(): return 1
        @pytest.fixture(autouse=True, name="other")
        def hidden(): return 1
        def helper(): return invoice + 1
        @pytest.fixture(scope="session")
        def wide(): return invoice + 1
        def test_it(wide): helper(), hidden + 1
        class TestIt(unittest.TestCase):
            def test_it(self): invoice + 1
        """,
    ),
    "something refers to the unused fixture": (
        "unused-fixture",
        """
        -- tests/shared.py --
        import pytest
        __all__ = ["listed", "imported", "inside"]
        @pytest.fixture
        def listed(): pass
        @pytest.fixture
        def imported(): pass
        -- tests/conftest.py --
        import pytest
        from shared import imported
        @pytest.fixture
        def inside(): pass
        @pytest.fixture
        def dotted(): pass
        -- tests/test_it.py --
        def test_it():
            from conftest import inside
        -- tools/script.py --
        import tests.conftest
        print(tests.conftest.dotted)
        """,
    ),
    "a test looks for the unused fixture elsewhere": (
        "unused-fixture",
        CONFTEST.replace("-- conftest", "-- a/conftest")
        + """
        -- a/test_a.py --
        def test_it(): pass
        -- b/test_b.py --
        def test_it(invoice): pass
        """,
    ),
    "the method needs its instance": (
        "wide-fixture-method",
        """
        -- test_it.py --
        import pytest
        class TestIt:
            @pytest.fixture(scope="class", autouse=True)
            def nested(self): return lambda: f"{self}"
            @pytest.fixture(scope="class", autouse=True)
            def implicit(self): return super()
            def test_it(self): pass
        """,
    ),
    "the iterator is advanced": (
        "one-shot-parameters",
        """
        -- test_it.py --
        import pytest
        ROWS = iter([0, 1])
        HEADER = next(ROWS)
        @pytest.mark.parametrize("a", ROWS)
        def test_it(a): pass
        """,
    ),
}
