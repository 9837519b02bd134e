"""`mutated-value` in the fixtures that last for several tests."""

import pytest

ENGINE = """
    import collections, dataclasses, enum, functools, pathlib
    from unittest import mock

    class Mode(enum.Enum):
        FAST = 1
        SAFE = 2

    @dataclasses.dataclass(slots=True)
    class Options:
        retries: int = 3
        mode: Mode = Mode.SAFE

    class Engine:
        verbose = False

        def __init__(self):
            self.options, self.plugins, self.tags = Options(), ["b", "a"], {"x"}
            self.limits, self.counts = {"rows": 10}, collections.defaultdict(int)
            self.user, self.connection, self.is_ready = None, None, False
            self.compiled, self.query_cache, self._seen, self._level = {}, {}, [], 1
            self.pixels, self.cache_size, self.itself = bytearray(3), 5, self
            self.home = pathlib.PurePosixPath("/a")
            self.client = mock.Mock(**{"get.return_value": 1})

        level = property(lambda self: self._level, lambda self, it: setattr(self, "_level", it))

        @functools.cached_property
        def schema(self): return {"tables": []}

        def log_in(self, name): self.user = name

        def compile(self, text):
            if text not in self.compiled:
                self.compiled[text] = text.upper()
            return self.compiled[text]

        def work(self):
            if self.connection is None:
                self.connection = "open"
            if not self.is_ready:
                self.is_ready = True
            self.started = 1
            self._seen.append(1)
            self.query_cache[len(self._seen)] = self.counts["missing"], self.schema
            self.client.get(), self.client.post()

    @pytest.fixture(scope="session")
    def engine(): return Engine()

    def test_reader(engine): ...
"""

CHANGES = {
    "engine.options.retries = 0": "engine.options.retries: 3 -> 0",
    "engine.options.mode = Mode.FAST": "engine.options.mode: Mode.SAFE -> Mode.FAST",
    "engine.home /= 'b'": "engine.home: PurePosixPath('/a') -> PurePosixPath('/a/b')",
    "engine.plugins.sort()": "engine.plugins: ['b', 'a'] -> ['a', 'b']",
    "engine.tags.add('y')": "engine.tags: {'x'} -> {'x', 'y'}",
    "engine.limits['rows'] = 1.5": "engine.limits['rows']: 10 -> 1.5",
    "engine.limits[1, 2] = 3": "engine.limits[(1, 2)]: <absent> -> 3",
    "engine.verbose = True": "engine.verbose: False -> True",
    "engine.log_in('ann')": "engine.user: None -> 'ann'",
    "engine.level = 2": "engine.level: 1 -> 2",
    "engine.extra = [1]": "engine.extra: <absent> -> [1]",
    "del engine.cache_size": "engine.cache_size: 5 -> <absent>",
    "engine.pixels[1] = 9": "engine.pixels[1]: 0 -> 9",
    "engine.client.get.return_value = 2": "engine.client.get.return_value: 1 -> 2",
}


def test_each_change_has_its_test_its_path_and_both_values(audit):
    tests = "".join(f"\n    def test_{n}(engine): {code}" for n, code in enumerate(CHANGES))

    result = audit(ENGINE + tests)

    assert result.changes == {
        ("engine", f"test_{n}", what) for n, what in enumerate(CHANGES.values())
    }


def test_housekeeping_and_undone_changes_are_none(audit):
    result = audit(f"""{ENGINE}
    def test_lazy_and_private(engine): engine.work(), engine.compile("a")
    def test_again(engine): engine.work()
    def test_equal_replacement(engine): engine.options, engine.plugins = Options(), ["b", "a"]
    def test_monkeypatch(engine, monkeypatch): monkeypatch.setattr(engine.options, "retries", 0)
    def test_class_default(engine, monkeypatch): monkeypatch.setattr(engine, "verbose", True)

    def test_finalizer(engine, request):
        engine.plugins.append("c")
        request.addfinalizer(engine.plugins.pop)

    @pytest.fixture
    def strict(engine):
        engine.limits["rows"] = 1
        yield
        engine.limits["rows"] = 10

    def test_fixture(strict, engine): engine.limits["rows"] = 2

    class TestWide:
        @pytest.fixture(scope="class")
        @classmethod
        def tagged(cls, engine):
            engine.tags.add("class")
            yield
            engine.tags.remove("class")

        def test_first(self, tagged): ...
        def test_last(self, tagged): ...

    def test_end(engine): ...
    """)

    assert result.findings == []


def test_many_tests_on_one_path_are_one_finding_and_a_repair_is_none(audit):
    result = audit(f"""{ENGINE}
    @pytest.mark.parametrize("n", range(5))
    def test_set(engine, n): engine.options.retries = 10 + n

    def test_repair(engine): engine.options.retries = 3

    @pytest.mark.parametrize("key", "abcdef")
    def test_add(engine, key): engine.limits[key] = 1
    """)

    assert {test for _, test, _ in result.changes} == {"test_set[0]", "test_add[a]"}
    result.run.stdout.fnmatch_lines(["*test_set[[]0] (test_it.py:*), and 4 more"])
    assert "also engine.limits['b'], engine.limits['c']" in result.output


def test_narrow_fixture_that_leaves_a_change_is_named(audit):
    result = audit(f"""{ENGINE}
    @pytest.fixture
    def hasty(engine): engine.options.retries = 0

    def test_hasty(hasty): ...
    """)

    assert result.changes == {("engine", "test_hasty", "engine.options.retries: 3 -> 0")}
    result.run.stdout.fnmatch_lines(["  through  hasty (function, test_it.py:*)"])


@pytest.mark.parametrize("order", [("fill", "read"), ("read", "fill")])
@pytest.mark.parametrize("autouse", [True, False])
def test_value_that_is_reset_before_every_test(audit, order, autouse):
    source = f"""
        @pytest.fixture(scope="module")
        def rows(): return []

        @pytest.fixture(autouse={autouse})
        def emptied(rows): rows.clear()

        def test_fill(rows, emptied): rows.append(1)
        def test_read(rows, emptied): assert not rows
        def test_unprotected(rows): ...
    """
    tests = [f"test_it.py::test_{name}" for name in (*order, "unprotected")]

    assert len(audit(source, *tests).changes) == (not autouse)


def test_value_that_no_other_test_gets(audit):
    result = audit("""
        @pytest.fixture(scope="module", params=[1, 2])
        def size(request): return request.param

        @pytest.fixture(scope="module")
        def rows(size): return [size]

        def test_only_user(rows): rows.clear()
        def test_other(): ...
    """)

    assert result.findings == []


def test_other_ways_to_a_value(audit):
    result = audit("""
        import unittest

        REGISTRY = {}

        class Settings:
            debug = False

        @pytest.fixture(scope="session")
        def registry(): return REGISTRY

        @pytest.fixture(scope="session")
        def settings(): return Settings

        @pytest.fixture(scope="session")
        def late(): return [1]

        def test_readers(registry, settings, late): ...
        def test_import(): REGISTRY["a"] = 1
        def test_class(settings): settings.debug = True
        def test_lookup(request): request.getfixturevalue("late").append(2)

        class TestOverride:
            @pytest.fixture
            def late(self, late): return late

            def test_override(self, late): late[0] = 0

        class TestCase(unittest.TestCase):
            @classmethod
            def setUpClass(cls): cls.rows = [1]

            def test_a(self): self.rows.pop()
            def test_b(self): ...
    """)

    assert result.changes == {
        ("registry", "test_import", "registry['a']: <absent> -> 1"),
        ("settings", "test_class", "settings.debug: False -> True"),
        ("late", "test_lookup", "late: [1] -> [1, 2]"),
        ("late", "test_override", "late[0]: 1 -> 0"),
        ("setUpClass", "test_a", "self.rows: [1] -> []"),
    }


def test_workings_of_a_library_count_only_where_the_test_names_them(audit):
    result = audit("""
        import http.cookiejar, textwrap, urllib.request

        @pytest.fixture(scope="session")
        def tools(): return urllib.request.OpenerDirector(), textwrap.TextWrapper()

        def test_workings(tools): tools[0].add_handler(urllib.request.FileHandler())
        def test_option(tools): tools[1].width = 5
        def test_items(tools): tools[0].addheaders.clear()
    """)

    assert {test for _, test, _ in result.changes} == {"test_option", "test_items"}
