"""The audit beside other plugins, and beside the preflight."""


def test_xdist(audit):
    result = audit(
        """
        import os

        @pytest.fixture(scope="session")
        def rows(): return []

        @pytest.mark.xdist_group("a")
        def test_victim(rows): assert not rows

        @pytest.mark.xdist_group("b")
        def test_polluter(rows): rows.append(1)
        """,
        *("-pxdist", "-n2", "--dist=loadgroup"),
        *("--fixturecheck-audit-prove", "--fixturecheck-audit-strict"),
        apart=True,
        status=1,
    )

    result.run.assert_outcomes(passed=2)
    assert result.fixtures["rows"]["setups"] == 2
    assert [each.removesuffix("@a") for each in result.findings[0]["victims"]] == [
        "test_it.py::test_victim"
    ]
    assert "pytest -n0 test_it.py::test_polluter test_it.py::test_victim\n" in result.output


def test_async_fixtures(audit, clock):
    result = audit(
        """
        import os, pytest_asyncio
        from clock import spend

        @pytest_asyncio.fixture(scope="module")
        async def rows():
            spend(2)
            yield []
            spend(1)

        @pytest.fixture
        def anyio_backend(): return "asyncio"

        @pytest.fixture
        async def careless():
            os.environ["MODE"] = "debug"
            yield
            spend(4)

        @pytest.mark.asyncio
        async def test_change(rows): rows.append(1)

        @pytest.mark.asyncio
        async def test_read(rows): ...

        @pytest.mark.anyio
        async def test_leak(careless): ...
        """,
        *("-pasyncio", "-panyio"),
        apart=True,
    )

    assert result.changes == {("rows", "test_change", "rows: [] -> [1]")}
    assert result.leaks == {("careless", None, "environment variable MODE is left set")}
    rows, careless = result.fixtures["rows"], result.fixtures["careless"]
    assert (rows["line"], rows["setup_seconds"], rows["teardown_seconds"]) == (7, 2, 1)
    assert (careless["path"], careless["teardown_seconds"]) == ("test_it.py", 4)


def test_django(audit, pytester, clock):
    pytester.makepyfile(
        settings="""
            SECRET_KEY = "none"
            INSTALLED_APPS = ["django.contrib.contenttypes", "django.contrib.auth"]
            DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
        """
    )
    result = audit(
        """
        from clock import spend
        from django.contrib.auth.models import Group, User
        from django.test import TestCase
        from django.utils.functional import SimpleLazyObject

        @pytest.fixture(scope="module")
        def shared(django_db_setup, django_db_blocker):
            with django_db_blocker.unblock():
                user = User.objects.create(username="ann")
            return user, User.objects.all(), SimpleLazyObject(lambda: 1 / 0)

        @pytest.fixture
        def group():
            spend(1)
            return [Group.objects.create(name="staff").name]

        @pytest.mark.django_db
        @pytest.mark.parametrize("n", range(3))
        def test_read(shared, group, settings, n):
            settings.DEBUG = True
            assert n or shared[1]._result_cache is None
            assert list(shared[1]) == [shared[0]] and not shared[0].get_all_permissions()

        def test_change(shared): shared[0].username = "bob"

        class TestData(TestCase):
            @classmethod
            def setUpTestData(cls): cls.group = Group.objects.create(name="a")

            def test_a(self): self.group.name = "b"
            def test_b(self): assert self.group.name == "a"
        """,
        *("-pdjango", "--ds=settings"),
        apart=True,
    )

    assert [each["what"] for each in result.findings] == ["shared[0].username: 'ann' -> 'bob'"]


def test_rerun_gets_the_test_database_that_another_test_asks_for(audit, pytester):
    pytester.makepyfile(
        settings="""
            SECRET_KEY = "none"
            DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "real.db"}}
        """,
        test_other="def test_asks(db): ...",
    )
    result = audit(
        """
        from django.db import connection

        @pytest.fixture(scope="module")
        def rows(django_db_setup, django_db_blocker):
            with django_db_blocker.unblock():
                connection.cursor().execute("create table seeded (n)")
            return []

        def test_victim(rows): assert not rows
        def test_polluter(rows): rows.append(1)
        """,
        *("-pdjango", "--ds=settings", "--fixturecheck-audit-prove"),
        apart=True,
    )

    assert not (pytester.path / "real.db").exists()
    assert result.findings[0]["victims"] == ["test_it.py::test_victim"]
    assert "test_it.py::test_victim test_other.py::test_asks\n" in result.output


def test_preflight_is_not_audited(audit, pytester):
    result = audit(
        """
        import sys

        @pytest.fixture(scope="module")
        def rows(pytestconfig):
            with open("setups", "a") as log:
                print(pytestconfig.pluginmanager.has_plugin("fixturecheck-audit"), file=log)
            return []

        def test_change(rows): rows.append(1)
        def test_read(rows): ...
        """,
        "--fixturecheck",
    )

    assert (pytester.path / "setups").read_text().split() == ["False", "True"]
    assert result.fixtures["rows"]["setups"] == 1
    assert result.changes == {("rows", "test_change", "rows: [] -> [1]")}


def test_streams_and_try_fixture(audit):
    result = audit("""
        from pytest_fixturecheck import stream

        @pytest.fixture(scope="module")
        def rows(): return []

        @stream("n", lambda: range(3))
        def test_stream(rows, n): rows.append(n)

        def test_trial(try_fixture, rows):
            with try_fixture("rows") as own:
                own.append(1)
    """)

    assert result.changes == {("rows", "test_stream", "rows: [] -> [0]")}
