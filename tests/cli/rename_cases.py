"""Projects in which `old` becomes `new`. A line with `# listed` has a use that is not followed."""

CONFTEST = """
        -- conftest.py --
        import pytest
        @pytest.fixture
        def §(): return 1"""

RENAMES = {
    "scopes in a body": CONFTEST
    + '''
        -- test_it.py --
        import functools, types
        old = "a global"
        def helper(old): return old
        def test_global(): assert old == "a global"
        def test_nested(§):
            """old stays in prose."""
            def reads(): return §  # and old in comments
            def hides(old=§): return old
            def writes():
                nonlocal §
                § += 1
            def declares():
                global old
                return old
            class Inner:
                first = old
                old = 5
                second = old
                def method(self): return §
            writes()
            assert (reads(), hides(), declares()) == (2, 1, "a global")
            assert (Inner.first, Inner.second, Inner().method()) == ("a global", 5, 2)
        def test_comprehensions(§):
            assert [old for old in [§ + 1]] == [2]
            assert {it: § for it in [0] if §} == {0: 1}
            assert (lambda old: old)(3) + (lambda: §)() == 4
            [(§ := it) for it in [7]]
            assert § == 7
        def test_others_of_the_name(§):
            thing = types.SimpleNamespace(old=§)
            assert helper(old=§) == thing.old == {"old": 1}["old"]
            assert functools.partial(helper, old=§)() == 1
        def test_rebound(*, §: int):
            try: raise KeyError
            except KeyError as §: assert §.args == ()
            match {"a": [1]}:
                case {"a": [*§]}: assert § == [1]
            for § in [2]: del §
        def test_strings(§):
            assert f"{§} old {§!r:>{§}}" == "1 old 1"
            assert f"«{old=}|old={new!r}»" == "old=1"
            assert f"«{old + 1 = :03}|old + 1 = {new + 1:03}»" == "old + 1 = 002"
        def test_default(old=3): assert old == 3
        def test_local_new_elsewhere(§):
            def inner(new): return new
            assert inner(§) == 1
    ''',
    "overrides and classes": CONFTEST
    + """
        @pytest.fixture
        def double(§): return § * 2
        -- sub/conftest.py --
        import pytest
        @pytest.fixture(name="§")
        def old_fixture(§): return § + 1
        -- sub/test_it.py --
        import pytest
        def test_it(§, double): assert (§, double) == (2, 4)
        class Base:
            @pytest.fixture
            def §(self, §): return § + 1
            def test_base(self, §): assert § > 2
            def helper(self, old): return old
        class TestChild(Base):
            def test_base(self, §):
                super().test_base(§=§)
                Base.test_base(self, §=self.helper(old=§))
                test_it(double=4, §=2)
            def test_sibling(self, §): self.test_base(§=§)
        class TestInstance(Base):
            def test_it(self, §):
                self.old = §
                assert self.old == 3
    """,
    "inherited without an override": """
        -- bases.py --
        import pytest
        class Base:
            @pytest.fixture(autouse=True)
            def §(self): raise AssertionError
        class Mixin:
            def test_mixed(self, §): assert § == 2
        -- test_it.py --
        import pytest
        from bases import Base, Mixin
        class TestOwn(Base, Mixin):
            @pytest.fixture
            def §(self): return 2
        class TestOff(Base):
            § = None
            def test_it(self): pass
    """,
    "imports and aliases": """
        -- pkg/__init__.py --
        -- pkg/app.py --
        def old(): return "app"
        -- pkg/shared.py --
        import pytest
        __all__ = ["§", "other"]
        @pytest.fixture
        def §(): return 1
        @pytest.fixture
        def other(): return 2
        -- pkg/relay.py --
        from .shared import *
        -- pkg/test_plain.py --
        from pkg.relay import §
        def test_it(§): assert § == 1
        -- pkg/test_star.py --
        from .relay import *
        def test_it(§): assert § == 1
        -- pkg/test_alias.py --
        from . import shared
        from .shared import § as alias
        from .app import old
        copy = shared.§
        def test_it(alias, copy): assert (alias, copy, old()) == (1, 1, "app")
        def test_inside():
            import pkg.shared
            from pkg.shared import §
            assert § is pkg.shared.§
        -- pkg/test_rebound.py --
        from .app import «old|old as new»
        KEPT = §()
        from .shared import §
        def test_it(§): assert (KEPT, §) == ("app", 1)
    """,
    "an alias is the name": """
        -- shared.py --
        import pytest
        @pytest.fixture
        def other(): return 1
        -- test_it.py --
        from shared import other as §
        def test_it(§): assert § == 1
    """,
    "strings": CONFTEST
    + """
        @pytest.fixture
        def double(§): return § * 2
        @pytest.fixture(params=["§", "double"])
        def either(request): return request.getfixturevalue(request.param)
        def fetch(request): return request.getfixturevalue("§")
        -- test_it.py --
        import pytest
        from conftest import fetch
        use = pytest.mark.usefixtures
        NAMES = ["double", "§"]
        pytestmark = [pytest.mark.usefixtures('§')]
        @use("double", r"§")
        @pytest.mark.usefixtures(*NAMES)
        class TestMarked:
            def test_it(self, request, either):
                assert request.getfixturevalue(argname="§") == fetch(request) == 1
                assert "§" in request.fixturenames and request.node.funcargs["§"] == 1
        @pytest.mark.parametrize("older, §,bold", [("old", 5, 0)])
        def test_direct(older, bold, double): assert (older, double) == ("old", 10)
        @pytest.mark.parametrize(("a", "§"), [(1, 2)], indirect=["§"], ids=["old"])
        def test_indirect(a, §): assert § == 1
        @pytest.mark.parametrize(
            "a, "
            "§",
            [(1, 2)], indirect=("§",))
        def test_pieces(a, §): assert § == 1
        @pytest.mark.parametrize("name, value", [("§", 1), pytest.param("double", 2)])
        def test_by_value(request, name, value): assert request.getfixturevalue(name) == value
        def test_loop(request):
            for name in ("§", "double"): request.getfixturevalue(name)
        -- test_unrelated.py --
        import pytest
        from unittest import mock
        @pytest.mark.parametrize("old", [7])
        def test_parameter(old): assert old == 7
        @mock.patch("os.getcwd")
        def test_mock(old): assert not old.called
    """,
    "hooks": CONFTEST
    + """
        def pytest_generate_tests(metafunc):
            if "§" in metafunc.fixturenames:
                metafunc.parametrize("§", [1, 2], indirect=True)
        def pytest_runtest_call(item):
            assert item.callspec.params["§"] and item.funcargs.get("§")
        -- test_it.py --
        def test_it(§): assert § == 1
    """,
    "tests that do not run here": CONFTEST
    + """
        collect_ignore = ["test_ignored.py"]
        -- pyproject.toml --
        [tool.pytest.ini_options]
        testpaths = ["tests"]
        norecursedirs = ["slow", "build"]
        addopts = "--ignore=tests/test_left.py -m 'not old' --doctest-modules"
        markers = ["old"]
        usefixtures = [
            "§",  # old
        ]
        [tool.fixturecheck]
        exclude = ["test_excluded.py"]
        -- tests/test_it.py --
        '''
        >>> getfixture("§")
        1
        '''
        import sys, pytest
        @pytest.mark.skip
        def test_skipped(§): §
        @pytest.mark.old
        def test_deselected(§): §
        if sys.platform == "plan9":
            @pytest.fixture
            def §(§): return §
            @pytest.mark.usefixtures("§")
            def test_elsewhere(§): §
        class TestOff:
            __test__ = False
            def test_it(self, §): §
        def test_it(§): "Replaced by the next."
        def test_it(§): §
        -- tests/test_absent.py --
        import pytest
        pytest.importorskip("absent")
        def test_it(§): §
        -- tests/test_left.py --
        def test_it(§): §
        -- tests/test_excluded.py --
        def test_it(§): §
        -- tests/slow/test_slow.py --
        def test_it(§): §
        -- test_ignored.py --
        def test_it(§): §
        -- app/checks.py --
        def test_connection(old): old
        -- build/test_copy.py --
        def test_it(old): old
        -- lib/site-packages/test_theirs.py --
        def test_it(old): old
    """,
    "an example beside the suite": CONFTEST.replace("-- conftest", "-- tests/conftest")
    + """
        -- pytest.ini --
        [pytest]
        testpaths = tests
        -- tests/test_it.py --
        def test_it(§): pass
        -- example/test_example.py --
        import pytest
        @pytest.fixture
        def old(): pass
        def test_it(old): pass
    """,
    "an ini file": CONFTEST
    + """
        -- tox.ini --
        [other]
        usefixtures = old
        [pytest]
        # usefixtures = old
        usefixtures = tmp_path
            §
        markers = old
        -- test_it.py --
        def test_it(request): assert "§" in request.fixturenames
    """,
    "our own helpers": CONFTEST.replace("fixture\n", "fixture(params=[1, 2])\n")
    + """
        @pytest.fixture
        def double(§): return § * 2
        -- test_it.py --
        import pytest, conftest
        from pytest_fixturecheck import lazy_fixture, only, only_if, params
        @pytest.mark.parametrize("it", [lazy_fixture(conftest.§), [lazy_fixture("§")]])
        def test_lazy(it): assert it in (1, [1])
        @only(§=[1])
        @only_if(lambda §: § == 1)
        def test_only(double): pass
        @params("§", [("one", 4)])
        def test_params(double): assert double == 8
        def test_try(try_fixture):
            with try_fixture("double", given={"§": 3}) as it: assert it == 6
    """,
    "the order of autouse fixtures": """
        -- test_it.py --
        import pytest
        @pytest.fixture(autouse=True)
        def §(): ...  # listed
        @pytest.fixture(autouse=True)
        def next_one(): ...
    """,
    "what cannot be followed": CONFTEST
    + """
        -- test_it.py --
        import os, pytest
        NAME = "old"
        def test_computed(request):
            request.getfixturevalue(os.environ["FIXTURE"])  # listed
            request.getfixturevalue(f"bold_{os.name}")
        @pytest.mark.usefixtures(NAME)  # listed
        def test_constant(): print(NAME)
        @pytest.mark.usefixtures("o" "ld")  # listed
        def test_pieces(): pass
        @pytest.mark.parametrize("name", ["old"])
        def test_shared(request, name):
            assert request.getfixturevalue(name) and name  # listed
        def test_locals(§): "{old}".format(**locals())  # listed
        def test_unknown(§, request): request.instance.test_locals(old=§)  # listed
        -- test_decorated.py --
        import functools
        from absent import inject
        def wrap(test):
            @functools.wraps(test)
            def wrapper(old):  # listed
                return test(
                    old=old  # listed
                )
            return wrapper
        @wrap
        def test_wrapped(§): pass
        def supply(test): return lambda: test(old=2)
        @supply
        def test_supplied(old): pass  # listed
        @inject(old=3)  # listed
        def test_injected(§): pass
        -- broken.py --
        def helper(old:  # listed
        -- other/pytest.ini --
        [pytest]
        usefixtures = tmp_path
            old  # listed
    """,
}

TEST = "\n        -- test_it.py --\n        import pytest"

# Each with a part of the message.
REFUSALS = {
    "a fixture beside it": (
        CONFTEST + "\n        @pytest.fixture\n        def new(): ...",
        "conftest.py:5",
    ),
    "a fixture below it": (
        CONFTEST + TEST + "\n        @pytest.fixture\n        def new(): ...",
        "test_it.py:3",
    ),
    "a parameter": (
        CONFTEST
        + TEST
        + """
        @pytest.mark.parametrize("new", [1])
        @pytest.mark.usefixtures("old")
        def test_it(new): ...""",
        "test_it.py:2",
    ),
    "a missing fixture": (CONFTEST + TEST + "\n        def test_it(new): ...", "test_it.py:2"),
    "a local": (
        CONFTEST + TEST + "\n        def test_it(old):\n            new = 1",
        "test_it.py:3",
    ),
    "a global in the body": (CONFTEST + TEST + "\n        def test_it(old): new()", "test_it.py:2"),
    "a global in a nested function": (
        CONFTEST + TEST + "\n        def test_it(old): lambda: new",
        "test_it.py:2",
    ),
    "a comprehension": (
        CONFTEST + TEST + "\n        def test_it(old): [old for new in ()]",
        "test_it.py:2",
    ),
    "a nested argument": (
        CONFTEST + TEST + "\n        def test_it(old): lambda new: old",
        "test_it.py:2",
    ),
    "an import beside the definition": (
        CONFTEST + "\n        from os import sep as new",
        "conftest.py:4",
    ),
    "a module that imports it with a star": (
        CONFTEST
        + TEST
        + "\n        new = 1\n        from conftest import *\n        def test_it(): new",
        "test_it.py:2",
    ),
    "a member of a base": (
        TEST
        + """
        class Base:
            def new(self): ...
        class TestIt(Base):
            @pytest.fixture
            def old(self): ...""",
        "member of the class at test_it.py:2",
    ),
    "a computed name": (
        TEST + '\n        @pytest.fixture(name="o" + "ld")\n        def it(): ...',
        "would not get the fixture at test_it.py:3",
    ),
    "a test file that does not parse": (
        CONFTEST + TEST + "\n        def test_it(old:",
        "cannot be read",
    ),
    "the name of a function only": (
        TEST + '\n        @pytest.fixture(name="other")\n        def old(): ...',
        "did you mean `other`?",
    ),
}
