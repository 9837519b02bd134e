"""Suites for the tests of `graph`."""

SHOP = {
    "pytest.ini": "[pytest]\n",
    "tests/conftest.py": '''\
        import pytest

        @pytest.fixture(scope="session", params=["sqlite", "postgres"])
        def db(request): ...

        @pytest.fixture
        def client(db):
            """A logged-in client."""

        @pytest.fixture(autouse=True)
        def clock(): ...

        @pytest.fixture(scope="module")
        def receipts(tmp_path): ...

        @pytest.fixture
        def spare(clock): ...
        ''',
    "tests/api/test_orders.py": """\
        import pytest

        @pytest.fixture
        def client(client): ...

        @pytest.fixture
        def clock(): ...

        @pytest.fixture
        def order(client): ...

        def test_order(order): ...
        """,
    "tests/test_home.py": """\
        def test_home(client): ...
        def test_receipts(receipts): ...
        def test_typo(clinet): ...
        """,
}

ODD_NAME = "</script><b>\"'&lt;\\N]]>`@@facts@@\x1b\n"
ODD_NAME_SHOWN = ODD_NAME.replace("\x1b", r"\u{1b}").replace("\n", r"\n")
ODD_PATH = "test_<i>&\"'.py"
ODD_DOCSTRING = "<img src=x onerror=\"document.title='run'\"><!--<script>"
ODD = {
    ODD_PATH: f"""\
        import pytest

        @pytest.fixture(name={ODD_NAME!r}, autouse=True)
        def odd():
            {ODD_DOCSTRING + chr(0) + chr(0xFFFF)!r}

        def test_it(): ...
        """
}


def large(modules=40):
    """Each module overrides `config`, which the conftest's `app` needs, and adds a chain."""
    conftest = """\
        import pytest

        @pytest.fixture(scope="session")
        def config(): ...

        @pytest.fixture
        def app(config, tmp_path): ...
        """
    module = """\
        import pytest

        @pytest.fixture
        def config(config): ...

        @pytest.fixture
        def user_{0}(app, tmp_path): ...

        @pytest.fixture
        def page_{0}(user_{0}, app, config): ...

        def test_it(page_{0}): ...
        """
    return {"conftest.py": conftest} | {f"test_{n}.py": module.format(n) for n in range(modules)}
