import pytest

from pytest_fixturecheck import lazy_fixture

TWO = """
    @pytest.fixture
    def one():
        yield from lifetime("one", 1)

    @pytest.fixture(name="two")
    def make_two():
        yield from lifetime("two", 2)
"""


@pytest.mark.parametrize(
    "usage",
    [
        '@pytest.mark.parametrize("x", [lazy_fixture("one"), lazy_fixture(make_two)])',
        '@pytest.mark.parametrize("x", pytest.lazy_fixture(["one", "two"]))',
        '@params("x", [("one", lazy_fixture(one)), ("two", lazy_fixture("two"))])',
        '@pytest.fixture(params=lazy_fixture(["one", "two"]))\n'
        "    def x(request): return request.param",
        "def pytest_generate_tests(metafunc):\n"
        '        metafunc.parametrize("x", lazy_fixture(["one", "two"]))',
    ],
    ids=["parametrize", "pytest.lazy_fixture", "params", "fixture", "hook"],
)
def test_only_the_chosen_fixture_is_set_up(suite, usage):
    suite.write(f"{TWO}\n    {usage}\n    def test_it(x): note(x)")
    suite.run("-Werror").assert_outcomes(passed=2)
    assert suite.trace == "one+ 1 one- two+ 2 two-"
    assert suite.names() == ["test_it[one]", "test_it[two]"]


def test_inside_containers(suite):
    suite.write(
        TWO
        + """
    from collections import defaultdict, namedtuple

    Point = namedtuple("Point", "x y")
    ONE, PLAIN, LOOP = lazy_fixture("one"), [0], []
    LOOP.append(LOOP)

    @pytest.mark.parametrize("x", [
        [(ONE, PLAIN), {ONE: {"k": ONE}}, Point(ONE, 0), defaultdict(int, a=ONE), {ONE}, LOOP],
    ])
    def test_it(x):
        assert x[:5] == [(1, [0]), {1: {"k": 1}}, (1, 0), {"a": 1}, {1}]
        assert x[0][1] is PLAIN and x[5] is LOOP
        assert x[2].x == 1 and x[3]["missing"] == 0
    """
    )
    suite.run().assert_outcomes(passed=1)


MULTIPLIED = """
    @pytest.fixture(params=["a", "b"])
    def letter(request): return request.param

    @pytest.fixture
    def word(letter): return letter * 2

    @pytest.fixture(params=[lazy_fixture("word"), "z"])
    def text(request): return request.param

    @pytest.mark.parametrize("x", [lazy_fixture("text"), 0])
    def test_nested(x): note(x)

    @pytest.mark.parametrize("x", [lazy_fixture("word")])
    def test_shared(x, letter): assert x == letter * 2
"""


def test_its_parameters_multiply_the_case(suite):
    suite.write(MULTIPLIED)
    assert suite.names() == [
        "test_nested[text-word-a]",
        "test_nested[text-word-b]",
        "test_nested[text-z]",
        "test_nested[0]",
        "test_shared[a-word]",
        "test_shared[b-word]",
    ]
    suite.run().assert_outcomes(passed=6)
    assert suite.trace == "aa bb z 0"


def test_with_xdist(suite):
    suite.write(MULTIPLIED)
    suite.run("-n2", plugins=["xdist"]).assert_outcomes(passed=6)


def test_hooks_parametrize_what_it_needs(suite):
    suite.write("""
        def pytest_generate_tests(metafunc):
            if "dialect" in metafunc.fixturenames:
                metafunc.parametrize("dialect", ["pg", "my"])

        @pytest.fixture
        def engine(dialect): return dialect

        @pytest.mark.parametrize("x", [lazy_fixture("engine"), "none"])
        def test_it(x): note(x)
    """)
    suite.run().assert_outcomes(passed=3)
    assert suite.trace == "pg my none"


def test_each_case_has_its_own_closure(suite):
    suite.write(
        TWO
        + """
    @pytest.mark.parametrize("x", lazy_fixture(["one", "two"]) + [3])
    def test_it(x, request):
        note(sorted({"one", "two"} & set(request.node.fixturenames)))
    """
    )
    suite.run().assert_outcomes(passed=3)
    assert suite.trace == "one+ ['one'] one- two+ ['two'] two- []"


def test_setup_order_is_that_of_an_argument(suite):
    suite.write("""
        @pytest.fixture(autouse=True)
        def auto(): note("auto")

        @pytest.fixture(scope="module")
        def wide(): note("wide")

        @pytest.fixture
        def narrow(): note("narrow")

        @pytest.mark.parametrize("x", [lazy_fixture(["narrow", "wide"])])
        def test_it(x): pass
    """)
    suite.run().assert_outcomes(passed=1)
    assert suite.trace == "wide auto narrow"


def test_wide_fixtures_are_reused_and_follow_what_they_chose(suite):
    suite.write("""
        @pytest.fixture(scope="module", params=[1, 2])
        def server(request):
            yield from lifetime(f"s{request.param}", request.param)

        @pytest.fixture(scope="module", params=[{"to": lazy_fixture("server")}])
        def client(request):
            yield from lifetime("c", request.param["to"])

        @pytest.fixture(scope="module")
        def session(client): return client

        @pytest.mark.parametrize("again", [0, 1])
        def test_it(session, again): note(session)
    """)
    suite.run().assert_outcomes(passed=4)
    assert suite.trace == "s1+ c+ 1 1 c- s1- s2+ c+ 2 2 c- s2-"


def test_beside_pytest_lazy_fixtures(suite):
    suite.write("""
        from pytest_lazy_fixtures import lf

        @pytest.fixture(params=[1, 2])
        def number(request): return request.param

        @pytest.fixture(params=[lf("number")])
        def theirs(request): return request.param

        @pytest.fixture(params=[lazy_fixture("number")])
        def ours(request): return request.param

        @pytest.mark.parametrize("x", [lazy_fixture("theirs"), lf("ours"), lf("number")])
        def test_it(x): note(x)
    """)
    suite.run(plugins=["pytest_lazyfixture"]).assert_outcomes(passed=6)
    assert suite.trace == "1 2 1 2 1 2"


@pytest.mark.parametrize(("plugin", "mode"), [("asyncio", "--asyncio-mode=auto"), ("anyio", "-q")])
def test_async_fixtures(suite, plugin, mode):
    suite.write(f"""
        @pytest.fixture
        def anyio_backend(): return "asyncio"

        @pytest.fixture
        async def one():
            yield 1

        @pytest.fixture(params=[lazy_fixture("one")])
        async def holder(request):
            return request.param

        @pytest.mark.{plugin}
        @pytest.mark.parametrize("x", lazy_fixture(["one", "holder"]))
        async def test_it(x):
            assert x == 1
    """)
    suite.run(mode, plugins=[plugin]).assert_outcomes(passed=2)


def test_a_broken_choice_spoils_only_its_case(suite):
    suite.write("""
        @pytest.fixture
        def broken(): raise OSError("no disk")

        @pytest.fixture
        def narrow(): pass

        @pytest.fixture(params=[*lazy_fixture(["absent", "broken"]), 1])
        def x(request): pass

        @pytest.fixture(scope="module", params=[lazy_fixture("narrow")])
        def wide(request): pass

        def test_it(x): pass
        def test_wide(wide): pass
    """)
    result = suite.run()
    result.assert_outcomes(passed=1, errors=3)
    result.stdout.fnmatch_lines(["*fixture 'absent' not found", "*no disk", "*ScopeMismatch*"])


def test_a_parameter_cannot_choose_its_own_name(suite):
    suite.write(f"""{TWO}
    @pytest.mark.parametrize("one", [lazy_fixture("one")])
    def test_it(one): pass
    """)
    result = suite.run()
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*the parameter 'one' hides the fixture*"])


@pytest.mark.parametrize("wrong", [len, "", 3, None])
def test_only_a_fixture_or_a_name_will_do(wrong):
    with pytest.raises(TypeError, match="takes a fixture or its name"):
        lazy_fixture(wrong)
