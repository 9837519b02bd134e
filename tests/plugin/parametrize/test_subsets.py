import pytest

from pytest_fixturecheck import only, only_if

FIXTURES = """
    @pytest.fixture(params=["pg", "my", pytest.param("lite", id="sqlite")])
    def backend(request):
        note(request.param)

    @pytest.fixture
    def database(backend): pass
"""


@pytest.mark.parametrize("plugins", [[], ["xdist"]])
def test_only_reaches_an_indirect_fixture_and_deselects(suite, plugins):
    suite.write(f"""{FIXTURES}
    @only(backend=["lite"])
    def test_it(database): pass
    """)
    result = suite.run(*["-n2"] * len(plugins), plugins=plugins)
    result.assert_outcomes(passed=1, deselected=None if plugins else 2)
    assert suite.trace == "lite"


def test_filters_combine(suite):
    suite.write(f"""{FIXTURES}
    @only(backend=["pg", pytest.param("my")], n=range(2))
    @only_if(lambda backend, n, limit=1: backend == "pg" or n < limit)
    @pytest.mark.parametrize("n", [0, 1, 2])
    def test_it(database, n): pass
    """)
    assert suite.names() == ["test_it[pg-0]", "test_it[pg-1]", "test_it[my-0]"]


def test_values_match_by_identity_or_equality(suite):
    suite.write("""
        class Array:
            def __eq__(self, other): raise ValueError("ambiguous")

        ARRAY = Array()

        @only(x=[ARRAY, [1], 1, int])
        @pytest.mark.parametrize("x", [Array(), ARRAY, [1], True, 1, int, str])
        def test_it(x): pass
    """)
    assert suite.names() == ["test_it[x1]", "test_it[x2]", "test_it[1]", "test_it[int]"]


def test_on_a_class_it_leaves_other_methods_alone(suite):
    suite.write(f"""{FIXTURES}
    @only(backend=["pg"])
    @only_if(lambda n: n)
    class TestIt:
        def test_plain(self): pass
        def test_a(self, database): pass

        class TestInner:
            @pytest.mark.parametrize("n", [0, 1])
            def test_b(self, backend, n): pass
    """)
    assert suite.names() == [
        "TestIt::test_plain",
        "TestIt::test_a[pg]",
        "TestIt::TestInner::test_b[pg-1]",
    ]
    assert suite.names("test_it.py::TestIt::test_plain") == ["TestIt::test_plain"]


def test_with_lazy_fixtures(suite):
    suite.write(f"""{FIXTURES}
    @only(backend=["my"], x=[lazy_fixture("database"), 1])
    @pytest.mark.parametrize("x", [lazy_fixture("database"), 1, 2])
    def test_it(x): pass
    """)
    assert suite.names() == ["test_it[database-my]", "test_it[1]"]


def test_a_narrower_selection_is_no_error(suite):
    suite.write(f"""{FIXTURES}
    @only(backend=["pg", "my"])
    def test_it(request, backend):
        assert request.node.name != "test_it[my]"
    """)
    suite.run().assert_outcomes(passed=1, failed=1)
    suite.run("--lf").assert_outcomes(failed=1)
    suite.run("test_it.py::test_it[pg]").assert_outcomes(passed=1)


def test_an_empty_parameter_list_is_still_skipped(suite):
    suite.write("""
        @only_if(lambda n: n > 1)
        @pytest.mark.parametrize("n", [])
        def test_it(n): pass
    """)
    suite.run().assert_outcomes(skipped=1)


@pytest.mark.parametrize(
    "target",
    ["def test_it(database): pass", "class TestIt:\n        def test_it(self, database): pass"],
    ids=["function", "class"],
)
@pytest.mark.parametrize(
    ("decorator", "message"),
    [
        ("only(bakend=['pg'])", "only: 'bakend' is not parametrized. Parametrized here: backend"),
        ("only_if(lambda database: 1)", "only_if: 'database' is not parametrized*: backend"),
        ("only(bakend=['pg'], missing_ok=True)", "only: 'bakend' is not parametrized*"),
        ("only_if(lambda backend: 1 / 0)", "only_if raised an exception for test_it?pg?:"),
    ],
)
def test_a_filter_that_does_not_fit_is_a_collection_error(suite, target, decorator, message):
    suite.write(f"{FIXTURES}\n    @{decorator}\n    {target}")
    result = suite.run()
    assert result.ret == pytest.ExitCode.INTERRUPTED
    result.stdout.fnmatch_lines([f"In test_it.py::*{message}"])


@pytest.mark.parametrize(
    "target",
    ["def test_it(database): pass", "class TestIt:\n        def test_it(self, database): pass"],
    ids=["function", "class"],
)
@pytest.mark.parametrize(
    ("decorator", "message", "kept"),
    [
        ("only(backend=['pg', 'ora']", "never has the value 'ora'. *: 'pg', 'my', 'lite'", ["pg"]),
        ("only(backend=['ora']", "never has the value 'ora'*", []),
        ("only(backend=[]", "leave no case of 3. Values of backend: 'pg', 'my', 'lite'", []),
        ("only_if(lambda backend: 0", "leave no case of 3. Values of backend: 'pg', *", []),
    ],
)
def test_a_value_that_this_run_lacks_fails_that_test_alone(suite, target, decorator, message, kept):
    source = f"{FIXTURES}\n    def test_other(): pass\n    @{decorator}%s)\n    {target}"
    suite.write(source % "")
    result = suite.run()
    result.assert_outcomes(passed=1 + len(kept), errors=1)
    result.stdout.fnmatch_lines([f"*{message}", "*give the filter missing_ok=True."])
    assert suite.trace.split() == kept

    suite.write(source % ", missing_ok=True")
    suite.run().assert_outcomes(passed=1 + len(kept), deselected=3 - len(kept))


def test_a_parameter_may_be_named_missing_ok(suite):
    suite.write("""
        @only(missing_ok=[True])
        @pytest.mark.parametrize("missing_ok", [True, False])
        def test_it(missing_ok): pass
    """)
    assert suite.names() == ["test_it[True]"]


def test_on_a_test_without_parameters(suite):
    suite.write("""
        import unittest

        class TestIt(unittest.TestCase):
            @only(n=[1])
            def test_it(self): pass
    """)
    suite.run().stdout.fnmatch_lines(["*'n' is not parametrized. Parametrized here: nothing"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (only, "needs a parameter"),
        (lambda: only(backend="pg"), r"write only\(backend=\['pg'\]\)"),
        (lambda: only(n=1), "list of values"),
        (lambda: only_if(True), "takes a function"),
        (lambda: only_if(lambda: True), "must name a parameter"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(TypeError, match=message):
        call()
