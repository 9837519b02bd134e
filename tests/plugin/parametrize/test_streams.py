from xml.etree import ElementTree

import pytest

from pytest_fixturecheck import stream

TWO_FAIL = """
    @stream("text, size", lambda: (("x" * n, 0 if n in (3, 7) else n) for n in range(10)))
    def test_size(text, size):
        note(len(text))
        assert len(text) == size
"""


def test_cases_are_drawn_one_at_a_time_with_fresh_fixtures(suite):
    suite.write("""
        def source():
            for n in (1, 2):
                note("draw")
                yield n

        @pytest.fixture(scope="module")
        def wide(): yield from lifetime("m")

        @group_fixture
        def rig(): yield from lifetime("g")

        @pytest.fixture
        def double(n): yield from lifetime("f", 2 * n)

        @stream("n", source)
        def test_it(wide, rig, double, tmp_path):
            assert not list(tmp_path.iterdir())
            (tmp_path / "file").touch()
            note(double)

        def test_next(wide): note("next")
    """)
    result = suite.run("-Werror")
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["test_it.py::test_it: 2 cases (passed: 2)"])
    assert suite.trace == "m+ g+ draw f+ 2 f- draw f+ 4 f- g- next m-"


def test_a_method_gets_a_new_instance_and_other_parameters_multiply(suite):
    suite.write("""
        @pytest.fixture(params=[1, 2, 3])
        def n(request): raise AssertionError("hidden by the stream")

        class TestIt:
            @pytest.fixture(autouse=True)
            def prepare(self):
                assert not vars(self)
                self.ready = True

            @pytest.mark.parametrize("x", "ab")
            @stream(["n"], lambda: [(1,), (2,)])
            def test_it(self, x, n):
                assert self.ready and (x, n) != ("b", 2)
                note(x, n)
    """)
    suite.run().stdout.fnmatch_lines(["FAILED test_it.py::TestIt::test_it?b-1? - *"])
    assert suite.trace == "a1 a2 b1"
    suite.run("test_it.py::TestIt::test_it[b-0]").assert_outcomes(passed=1)
    assert suite.trace == "b1"


@pytest.mark.parametrize("plugins", [[], ["xdist"]])
def test_each_failing_case_is_an_entry_and_can_be_run_alone(suite, plugins):
    suite.write(TWO_FAIL)
    args = ["-n2"] * len(plugins)
    result = suite.run("--junitxml=out.xml", *args, plugins=plugins)
    result.assert_outcomes(failed=2)
    result.stdout.fnmatch_lines(
        [
            "*FF *100%*",
            "*_ test_size[[]3] _*",
            "*- case 3 of the stream -*",
            "text = 'xxx'",
            "size = 0",
            "to run it alone: pytest 'test_it.py::test_size[[]3]'",
            "test_it.py::test_size: 10 cases (failed: 2, passed: 8)",
            "FAILED test_it.py::test_size[[]7] - *",
        ]
    )
    junit = ElementTree.parse(suite.pytester.path / "out.xml")
    entries = [(case.get("name"), case[0].tag) for case in junit.iter("testcase")]
    assert entries == [("test_size[3]", "failure"), ("test_size[7]", "failure")]

    result = suite.run("test_it.py::test_size[7]", *args, plugins=plugins)
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["FAILED test_it.py::test_size[[]7] - *"])
    assert suite.trace == "7"


def test_junit_has_the_counts_of_a_passing_stream(suite):
    suite.write(TWO_FAIL.replace("(3, 7)", "()"))
    suite.run("--junitxml=out.xml").assert_outcomes(passed=1)
    (case,) = ElementTree.parse(suite.pytester.path / "out.xml").iter("testcase")
    assert [each.attrib for each in case.iter("property")] == [
        {"name": "stream_passed", "value": "10"}
    ]


def test_last_failed_reruns_the_stream(suite):
    other = "    def test_other(): pass"
    suite.write(TWO_FAIL + other)
    suite.run().assert_outcomes(failed=2, passed=1)
    suite.run("--lf").assert_outcomes(failed=2)
    suite.write(TWO_FAIL.replace("(3, 7)", "()") + other)
    suite.run("--lf").assert_outcomes(passed=1)
    suite.run("--lf", "--lfnf=none").assert_outcomes()


def test_each_case_has_its_own_timeout(suite):
    pytest.importorskip("pytest_timeout")
    suite.write("""
        import time

        @pytest.mark.timeout(1)
        @stream("seconds", lambda: [0.4, 0.4, 0.4, 30, 30])
        def test_it(seconds): time.sleep(seconds)
    """)
    result = suite.run(plugins=["timeout"])
    result.stdout.fnmatch_lines(["*(failed: 2, passed: 3)", "FAILED *[[]3]*", "FAILED *[[]4]*"])


def test_stepwise_resumes_at_the_stream(suite):
    suite.write("""
        def test_first(): note("first")

        @stream("n", lambda: range(3))
        def test_it(n): assert n != 1
    """)
    suite.run("--stepwise").assert_outcomes(passed=1, failed=1)
    suite.run("--stepwise").assert_outcomes(failed=1)
    assert suite.trace == ""


@pytest.mark.parametrize(
    ("args", "plugins", "failed"),
    [(["-x"], [], 1), (["--maxfail=2"], [], 2), (["-x", "-n1"], ["xdist"], 1)],
)
def test_an_endless_stream_stops_at_once(suite, args, plugins, failed):
    suite.write("""
        import itertools

        def source():
            try:
                for n in itertools.count():
                    note(n)
                    yield n
            finally:
                note("closed")

        @stream("n", source)
        def test_it(n):
            assert n == 0
    """)
    suite.run(*args, plugins=plugins).assert_outcomes(failed=failed)
    assert suite.trace.split() == [*map(str, range(failed + 1)), "closed"]


def test_deselect_leaves_out_cases(suite):
    suite.write("""
        @stream("n", lambda: range(12))
        def test_it(n): assert n != 1
    """)
    result = suite.run("--deselect", "test_it.py::test_it[1]")
    result.assert_outcomes(passed=1)
    result.stdout.fnmatch_lines(["*12 cases (deselected: 1, passed: 11)"])
    suite.run("--deselect", "test_it.py::test_it[").assert_outcomes(skipped=1)


def test_rows_may_have_marks_ids_and_lazy_fixtures(suite):
    suite.write("""
        @pytest.fixture
        def one(): return 1

        @stream("n", lambda: [
            pytest.param(0, marks=pytest.mark.skip),
            pytest.param(0, marks=pytest.mark.xfail),
            lazy_fixture("one"),
            pytest.param(2, id="too large"),
        ])
        def test_it(n):
            assert n == 1
    """)
    suite.run().stdout.fnmatch_lines(
        [
            "*case 3 of the stream: too large*",
            "*4 cases (failed: 1, passed: 1, skipped: 1, xfailed: 1)",
        ]
    )


def test_a_stream_without_a_pass_takes_the_outcome_of_its_cases(suite):
    suite.write("""
        @stream("n", lambda: range(3))
        def test_skips(n): pytest.skip("not today")

        @pytest.mark.xfail
        @stream("n", lambda: range(3))
        def test_fails(n): assert False

        @stream("n", lambda: range(3))
        def test_mixed(n):
            if n != 1:
                pytest.skip()
    """)
    suite.run().assert_outcomes(skipped=1, xfailed=1, passed=1)


def test_what_a_hook_adds_to_the_item_reaches_each_case(suite):
    suite.pytester.makeconftest("""
        import pytest

        def pytest_collection_modifyitems(items):
            items[0].add_marker(pytest.mark.xfail)
            items[0].fixturenames.append("added")
    """)
    suite.write("""
        @pytest.fixture
        def added(): note("added")

        @stream("n", lambda: range(2))
        def test_it(n): assert False
    """)
    suite.run().assert_outcomes(xfailed=1)
    assert suite.trace == "added added"


def test_ids_under_xdist_groups(suite):
    suite.write(f"\n    @pytest.mark.xdist_group('sizes'){TWO_FAIL}")
    result = suite.run("-n1", "--dist=loadgroup", plugins=["xdist"])
    result.stdout.fnmatch_lines(["FAILED test_it.py::test_size[[]3] - *"])


def test_fixture_errors_belong_to_their_case(suite):
    suite.write("""
        @pytest.fixture
        def fragile(n):
            assert n != 1
            yield
            assert n != 2

        @stream("n", lambda: range(4))
        def test_it(fragile): pass
    """)
    suite.run().stdout.fnmatch_lines(
        ["*ERROR at setup of test_it?1?*", "n = 1", "*ERROR at teardown of test_it?2?*", "n = 2"]
    )


def test_a_wide_teardown_error_is_reported(suite):
    suite.write("""
        @pytest.fixture(scope="module")
        def wide():
            yield
            raise OSError

        @stream("n", lambda: [1])
        def test_it(n, wide): pass
    """)
    suite.run().assert_outcomes(passed=1, errors=1)


@pytest.mark.parametrize(
    ("mark", "args", "outcomes"),
    [
        ("skip", [], {"skipped": 1}),
        ("usefixtures('broken')", [], {"errors": 1}),
        ("usefixtures('broken_group')", [], {"errors": 1}),
        ("usefixtures('absent')", [], {"errors": 1}),
        ("usefixtures('tmp_path')", ["--setup-only"], {}),
        ("usefixtures('tmp_path')", ["--collect-only"], {}),
    ],
)
def test_no_case_is_drawn_when_none_can_run(suite, mark, args, outcomes):
    suite.write(f"""
        @pytest.fixture(scope="module")
        def broken(): raise OSError

        @group_fixture
        def broken_group(): raise OSError

        @pytest.fixture
        def double(n): return 2 * n

        @pytest.mark.{mark}
        @stream("n", lambda: note("drawn"))
        def test_it(n, double): pass
    """)
    suite.run(*args).assert_outcomes(**outcomes)
    assert suite.trace == ""


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("list", "the source of the stream gave no case"),
        ("lambda: None", "the source returned None, not an iterable"),
        ("lambda: 1 / 0", "E * ZeroDivisionError*"),
        ("lambda: ((1, 1 / n) for n in (1, 0))", "E * ZeroDivisionError*"),
        ("lambda: [(1, 2), (3,)]", "case 1 of the stream needs one value for each of a, b, *(3,)"),
        ("lambda: [5]", "case 0 of the stream needs one value*"),
    ],
)
def test_a_bad_source_is_an_error(suite, source, message):
    suite.write(f"""
        @pytest.mark.xfail
        @stream("a, b", {source})
        def test_it(a, b): pass
    """)
    result = suite.run()
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines([message])


def test_a_case_beyond_the_end_is_an_error(suite):
    suite.write(TWO_FAIL)
    suite.run("test_it.py::test_size[10]").stdout.fnmatch_lines(["*gave no case 10"])


@pytest.mark.parametrize(
    ("decorator", "message"),
    [
        ("stream('m', list)", "function uses no argument 'm'"),
        ("stream('n', list)", "a test takes one stream"),
        ("pytest.mark.parametrize('n', [1])", "'n' is both streamed and parametrized"),
    ],
)
def test_misuse_is_a_collection_error(suite, decorator, message):
    suite.write(f"""
        @{decorator}
        @stream("n", list)
        def test_it(n): pass
    """)
    result = suite.run()
    assert result.ret == pytest.ExitCode.INTERRUPTED
    result.stdout.fnmatch_lines([f"*{message}*"])


def test_the_source_must_be_callable():
    with pytest.raises(TypeError, match="pass the function without calling it"):
        stream("n", [1, 2])


def test_nothing_is_kept_of_a_passing_case(suite):
    suite.write("""
        import gc, warnings

        @pytest.fixture(scope="session")
        def wide(): pass

        @group_fixture
        def rig(wide): pass

        @pytest.fixture
        def narrow(wide, rig): pass

        @stream("n", lambda: range(400))
        def test_it(n, narrow, caplog):
            print(n)
            warnings.warn(f"old {n}", DeprecationWarning)
            if n in (99, 399):
                gc.collect()
                note(len(gc.get_objects()))
    """)
    # In this process, pytester would record every hook call.
    suite.pytester.runpytest_subprocess().assert_outcomes(passed=1, warnings=1)
    early, late = map(int, suite.trace.split())
    assert late - early < 100


def test_a_random_source_varies_and_repeats_under_pytest_randomly(suite):
    suite.write("""
        import random

        @stream("n", lambda: (random.random() for _ in range(4)))
        def test_it(n): note(n)
    """)
    suite.run("--randomly-seed=1", plugins=["randomly"]).assert_outcomes(passed=1)
    values = suite.trace.split()
    assert len(set(values)) == 4
    suite.run("--randomly-seed=1", "test_it.py::test_it[2]", plugins=["randomly"])
    assert suite.trace == values[2]


def test_each_case_has_its_own_django_transaction(suite):
    suite.pytester.makepyfile(
        settings="""
        INSTALLED_APPS = ["django.contrib.contenttypes", "django.contrib.auth"]
        DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
        """
    )
    suite.write("""
        @pytest.mark.django_db
        @stream("name", lambda: "aab")
        def test_it(name, django_user_model):
            django_user_model.objects.create(username=name)
            note(django_user_model.objects.count())
    """)
    suite.run("--ds=settings", plugins=["django"]).assert_outcomes(passed=1)
    assert suite.trace == "1 1 1"


@pytest.mark.parametrize("plugin", ["asyncio", "anyio"])
def test_async_tests(suite, plugin):
    suite.write(f"""
        @pytest.fixture
        def anyio_backend(): return "asyncio"

        @pytest.mark.{plugin}
        class TestIt:
            @stream("n", lambda: range(3))
            async def test_it(self, n):
                note(n)
                assert n != 1
    """)
    suite.run(plugins=[plugin]).assert_outcomes(failed=1)
    assert suite.trace == "0 1 2"
