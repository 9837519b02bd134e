"""pytest-django does not see the fixtures that `try_fixture` or a stream chooses."""

import pytest

DESTRUCTIVE = """
    @pytest.fixture(scope="session")
    def roles(django_db_setup, django_db_blocker):
        with django_db_blocker.unblock():
            Role.objects.create(name="editor")
        yield
        with django_db_blocker.unblock():
            Role.objects.all().delete()

    @pytest.fixture
    def early(django_db_blocker):
        with django_db_blocker.unblock():
            Role.objects.create(name="early")

    @pytest.fixture
    def editors(early, roles, db): return Role.objects.get(name="editor")
"""


@pytest.mark.parametrize(
    "test",
    [
        "def test_it(try_fixture):\n        with try_fixture(editors): pass",
        "def test_it(roles, try_fixture):\n        with try_fixture(editors): pass",
        "@stream('role', lambda: [lazy_fixture('editors')])\n    def test_it(role): pass",
    ],
    ids=["tried", "set up before", "streamed"],
)
def test_development_database_is_left_alone(shop, test):
    shop.run(f"{DESTRUCTIVE}\n    {test}").assert_outcomes(passed=1)

    assert shop.roles("dev.db") == ["mine"]


def test_trial_is_refused_when_it_is_too_late_for_a_test_database(shop):
    result = shop.run(f"""{DESTRUCTIVE}
    def test_it(django_db_setup, request):
        with request.getfixturevalue("try_fixture")(editors): pass
    """)

    result.stdout.fnmatch_lines(["E *'editors' needs a test database*Add `db`*"])
    assert shop.roles("dev.db") == ["mine"]


def test_fixture_gets_what_it_asks_for_or_is_refused(shop):
    result = shop.run("""
        @pytest.fixture
        def committing(transactional_db): return connection.in_atomic_block

        @pytest.fixture
        def atomic(db): return connection.in_atomic_block

        @pytest.mark.parametrize("name", ["committing", "atomic"])
        def test_tried(try_fixture, name):
            with try_fixture(name) as value:
                assert value == (name == "atomic")

        @stream("value, expected", lambda: [
            (lazy_fixture("committing"), False), (lazy_fixture("atomic"), True)
        ])
        def test_streamed(value, expected):
            assert value == expected

        @pytest.fixture(scope="session")
        def archive(django_db_setup, django_db_blocker):
            yield
            with django_db_blocker.unblock():
                Role.objects.using("other").all().delete()

        def test_database_that_no_test_names(try_fixture):
            with pytest.raises(RuntimeError, match="'other' has no test"), try_fixture(archive):
                pass

        def test_refused(db, try_fixture):
            with pytest.raises(ValueError, match="Add `transactional_db`"), try_fixture(committing):
                pass
    """)

    result.assert_outcomes(passed=5)
    assert shop.roles("dev.db") == ["mine"]
