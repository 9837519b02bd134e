"""The inner tests hold the assertions. Each outer test says how many must have passed."""

import textwrap

import pytest


@pytest.fixture
def check(pytester):
    def run(source, *args, plugin=None):
        pytester.makepyfile("import pytest\nlog = []\n" + textwrap.dedent(source))
        if plugin:
            result = pytester.runpytest_subprocess(f"-p{plugin}", *args)
        else:
            result = pytester.runpytest("-Werror", *args)
        result.assert_outcomes(passed=source.count("def test_"))
        return result

    return run


def test_setup_value_and_teardown(check):
    check("""
        @pytest.fixture
        def spam(request):
            request.addfinalizer(lambda: log.append("finalizer"))
            yield request.param
            log.append("after yield")

        def test_by_name(try_fixture):
            with try_fixture("spam", param="eggs") as value:
                assert value == "eggs" and log == []
            assert log == ["after yield", "finalizer"]

        def test_by_function(try_fixture):
            with try_fixture(spam, param=None) as value:
                assert value is None

        def test_a_lazy_parameter(try_fixture, tmp_path):
            with try_fixture(spam, param=pytest.lazy_fixture("tmp_path")) as value:
                assert value == tmp_path

        def test_without_a_parameter(try_fixture):
            log.clear()
            with pytest.raises(AttributeError, match="param=..."), try_fixture(spam):
                pass
            assert log == ["finalizer"]

        def test_a_failing_block_is_not_thrown_into_the_fixture(try_fixture):
            log.clear()
            with pytest.raises(KeyError), try_fixture(spam, param=1):
                raise KeyError
            assert log == ["after yield", "finalizer"]
    """)


@pytest.mark.parametrize("scope", ["function", "class", "module", "package", "session"])
def test_a_fresh_instance_leaves_the_cached_one_alone(check, scope):
    check(f"""
        @pytest.fixture(scope="{scope}")
        def box():
            value = []
            yield value
            value.append("closed")

        def test_it(box, try_fixture, request):
            with try_fixture("box") as first, try_fixture("box") as second:
                assert len({{id(box), id(first), id(second)}}) == 3
            assert first == second == ["closed"] and box == []
            assert request.getfixturevalue("box") is box

        def test_later(box):
            assert box == []
    """)


def test_given_replaces_at_any_depth_and_the_rest_is_shared(check):
    check("""
        @pytest.fixture(scope="session")
        def database(): return "real"

        @pytest.fixture(scope="session")
        def repository(database):
            yield [database]
            log.append(f"repository of {database}")

        @pytest.fixture
        def looked_up(request): return request.getfixturevalue("repository")

        @pytest.fixture
        def service(repository, looked_up, tmp_path):
            yield repository, looked_up, tmp_path
            log.append("service")

        def test_given(try_fixture, repository, tmp_path):
            with try_fixture(service, given={"database": "fake"}) as (first, second, path):
                assert first == ["fake"] and second is first and path == tmp_path
            assert log == ["service", "repository of fake"]

        def test_shared(try_fixture, repository):
            with try_fixture(service) as (first, _, _):
                assert first is repository == ["real"]

        @pytest.fixture
        def orphan(undefined): return undefined

        def test_given_need_not_be_a_fixture(try_fixture):
            with try_fixture(orphan, given={"undefined": None}) as value:
                assert value is None

        @pytest.fixture
        def computed(request): return request.getfixturevalue("DATABASE".lower())

        def test_a_computed_name(try_fixture):
            with try_fixture(computed, given={"database": "fake"}) as value:
                assert value == "fake"

        def test_a_misspelt_name(try_fixture):
            with pytest.raises(ValueError, match="'databse'.*It needs: database, looked_up"):
                try_fixture(service, given={"databse": 1}).__enter__()
    """)


def test_overrides_methods_and_fixtures_out_of_sight(check, pytester):
    pytester.syspathinsert()
    pytester.makepyfile(
        elsewhere="""
        import pytest

        @pytest.fixture(scope="module", name="hidden")
        def make(request, pytestconfig): return request.scope, request.fixturename
        """
    )
    check("""
        import elsewhere

        @pytest.fixture
        def word(): return "outer"

        @pytest.fixture(params=[1])
        def number(request): return request.param

        class TestIt:
            @pytest.fixture
            def word(self, word): return self, word

            def test_override(self, try_fixture):
                for fixture in ("word", self.word, TestIt.word):
                    with try_fixture(fixture) as value:
                        assert value == (self, "outer")

            def test_overridden(self, try_fixture):
                with try_fixture(word) as value:
                    assert value == "outer"

        def test_out_of_sight(try_fixture):
            with try_fixture(elsewhere.make) as value:
                assert value == ("module", "hidden")

        def test_the_parameter_of_the_case_is_the_default(try_fixture, number):
            with try_fixture("number") as own, try_fixture("number", param=2) as other:
                assert (own, other) == (1, 2)
    """)


def test_errors_reach_the_test(check):
    check("""
        @pytest.fixture
        def base(seed):
            yield
            log.append("base")

        @pytest.fixture
        def no_start(base): raise OSError("start")

        @pytest.fixture
        def no_stop(base):
            yield
            raise OSError("stop")

        def test_setup_and_teardown(try_fixture):
            for name in ("start", "stop"):
                trial = try_fixture(f"no_{name}", given={"seed": 1})
                with pytest.raises(OSError, match=name), trial:
                    pass
            assert log == ["base", "base"]

        @pytest.fixture
        def cycle(cycle_back): pass

        @pytest.fixture
        def cycle_back(cycle): pass

        def test_lookups(try_fixture):
            for name in ("absent", "base", "cycle"):
                with pytest.raises(pytest.FixtureLookupError), try_fixture(name):
                    pass
            with pytest.raises(TypeError, match="a fixture or its name"), try_fixture(len):
                pass

        @pytest.fixture(scope="session")
        def too_wide(tmp_path): return tmp_path

        def test_scopes(try_fixture):
            with pytest.raises(pytest.fail.Exception, match="ScopeMismatch"), try_fixture(too_wide):
                pass
            with try_fixture(too_wide, given={"tmp_path": 1}) as value:
                assert value == 1

        @pytest.fixture
        async def waits(): pass

        def test_async_needs_async_with(try_fixture):
            with pytest.raises(TypeError, match="async with"), try_fixture(waits):
                pass
    """)


def test_it_goes_through_the_hooks(check):
    result = check(
        """
        @pytest.fixture(params=[1], ids=["one"])
        def spam(request): pass

        def test_it(try_fixture):
            with try_fixture(spam, param=5):
                pass
        """,
        "--setup-show",
    )
    result.stdout.fnmatch_lines(["*SETUP    F spam?5?*", "*TEARDOWN F spam?5?*"])


def test_contracts_apply(check):
    check(
        """
        from pytest_fixturecheck import fixturecheck, is_instance_of

        @fixturecheck(is_instance_of(int))
        @pytest.fixture
        def plain(request):
            yield request.param
            log.append(request.param)

        @pytest.fixture
        @fixturecheck(is_instance_of(int))
        async def waiting(request):
            yield request.param
            log.append(request.param)

        @pytest.fixture
        def anyio_backend(): return "asyncio"

        @pytest.mark.anyio
        async def test_it(try_fixture):
            for fixture in (plain, waiting):
                async with try_fixture(fixture, param=1) as value:
                    assert value == 1
                with pytest.raises(BaseException, match="failed is_instance_of"):
                    async with try_fixture(fixture, param="one"):
                        pass
            assert log == [1, "one", 1, "one"]
        """,
        plugin="anyio",
    )


def test_an_uncaught_error_shows_only_the_users_frames(pytester):
    pytester.makepyfile("""
        import pytest

        @pytest.fixture
        def broken(): raise OSError("no disk")

        def test_it(try_fixture):
            with try_fixture(broken):
                pass

        def test_absent(try_fixture):
            with try_fixture("absent"):
                pass
    """)
    result = pytester.runpytest()
    result.assert_outcomes(failed=2)
    result.stdout.fnmatch_lines(["E*OSError: no disk", "E*fixture 'absent' not found"])
    result.stdout.no_fnmatch_line("*trial.py*")


@pytest.mark.parametrize(
    ("plugin", "decorator", "args"),
    [
        ("asyncio", "__import__('pytest_asyncio').fixture", []),
        ("asyncio", "pytest.fixture", ["--asyncio-mode=auto"]),
        ("anyio", "pytest.fixture", []),
    ],
    ids=["asyncio-strict", "asyncio-auto", "anyio"],
)
def test_async_with(check, plugin, decorator, args):
    source = f"""
        import asyncio

        fixture = {decorator}
        pytestmark = pytest.mark.{plugin}

        @pytest.fixture
        def anyio_backend(): return "asyncio"

        @fixture
        async def connection():
            await asyncio.sleep(0.001)
            yield [asyncio.get_running_loop()]
            await asyncio.sleep(0.001)
            log.append("connection")

        @pytest.fixture
        def cursor(connection): return connection

        @fixture
        async def query(cursor, request):
            if request.param == "bad":
                raise OSError
            return cursor

        async def test_fresh_dependencies(try_fixture):
            async with try_fixture(query, param="") as value:
                assert value == [asyncio.get_running_loop()] and log == []
            assert log == ["connection"]

        async def test_shared_dependencies(try_fixture, connection):
            async with try_fixture("query", param="") as value:
                assert value is connection

        async def test_setup_error(try_fixture):
            log.clear()
            with pytest.raises(OSError):
                async with try_fixture(query, param="bad"):
                    pass
            assert log == ["connection"]

        class TestMethods:
            @fixture
            async def no_stop(self):
                yield self
                raise OSError

            async def test_teardown_error(self, try_fixture):
                with pytest.raises(OSError):
                    async with try_fixture("no_stop") as value:
                        assert value is self
    """
    check(source, *args, plugin=plugin)


def test_a_parametrized_dependency_needs_a_value(check):
    check("""
        @pytest.fixture(params=[1])
        def base(request): return request.param

        @pytest.fixture
        def double(base): return 2 * base

        def test_without(try_fixture):
            with pytest.raises(ValueError, match="needs the parametrized fixture 'base'.*given"):
                with try_fixture(double): ...

        def test_with(try_fixture, base):
            with try_fixture(double) as value:
                assert value == 2
    """)


@pytest.mark.parametrize("body", ["1 / 0", "yield; 1 / 0"])
def test_a_traceback_goes_from_the_test_straight_to_the_fixture(pytester, body):
    pytester.makepyfile(f"""
        import pytest

        @pytest.fixture
        def spam(): {body}

        def test_it(try_fixture):
            with try_fixture(spam): ...
    """)
    lines = pytester.runpytest("--tb=short").outlines
    assert [line.split()[-1] for line in lines if ": in " in line] == ["test_it", "spam"]


def test_given_takes_lazy_fixtures(pytester):
    pytester.makepyfile("""
        import pytest
        from pytest_fixturecheck import lazy_fixture

        @pytest.fixture
        def url(): raise OSError

        @pytest.fixture
        def fake(url): return f"fake {url}"

        @pytest.fixture(scope="session")
        def database(): return "real"

        @pytest.fixture
        def traced(database): return f"traced {database}"

        @pytest.fixture(scope="session")
        def account(database): return database

        @pytest.mark.parametrize("given, expected", [
            (lambda: {"database": [lazy_fixture("fake")], "url": "here"}, ["fake here"]),
            (lambda: {"database": lazy_fixture("traced")}, "traced real"),
        ])
        def test_it(try_fixture, given, expected):
            with try_fixture(account, given=given()) as value:
                assert value == expected
    """)
    pytester.runpytest().assert_outcomes(passed=2)
