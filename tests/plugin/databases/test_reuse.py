"""Under `--reuse-db`, the run finds the database as the probing process has left it."""

SUITE = """
    @pytest.fixture(scope="session")
    @fixturecheck
    def admin(django_db_setup, django_db_blocker):
        with django_db_blocker.unblock():
            return Role.objects.get_or_create(name="admin")

    @pytest.fixture
    @fixturecheck
    def committed(transactional_db): Role.objects.create(name="other")

    def test_seeded(admin, db, request):
        assert Role.objects.filter(name="seeded").exists()
        assert admin[1] == request.config.getoption("verbose")

    def test_committed(committed): ...
    def test_also_seeded(admin, db): ...
"""


def test_reused_database_keeps_its_rows(shop):
    # On a first run, the real setup is the one that creates the row.
    result = shop.run(SUITE, "--reuse-db", "-v", "-k", "seeded")
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["fixturecheck: 1 fixture instance probed*"])

    result = shop.run(SUITE, "--reuse-db")
    result.assert_outcomes(passed=3)
    result.stdout.fnmatch_lines(["*committed left to the real setup: a transactional test *"])
