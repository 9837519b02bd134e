"""`mutated-value` in what a function-scoped fixture hands out again."""

import pytest

SHARED = """
    import functools

    DEFAULTS = {"retries": 3, "tags": []}
    PARTS = {"inner": {"size": 1}}

    class Cart:
        items = []

    class Settings:
        def __init__(self): self.debug = False

    class Large:
        def __init__(self, shared): self.rows, self.shared = [[n] for n in range(100)], shared

    get_settings = functools.cache(Settings)
    get_table = functools.cache(dict)
    get_list = functools.cache(list)

    @pytest.fixture
    def constant(): return DEFAULTS

    @pytest.fixture
    def shallow_copy(): return dict(PARTS)

    @pytest.fixture
    def cart(): return Cart()

    @pytest.fixture
    def singleton(): return get_settings()

    @pytest.fixture
    def table(): return get_table()

    @pytest.fixture
    def large(): return Large(get_list())

    @pytest.fixture(params=[{"depth": 1}])
    def option(request): return request.param

    @pytest.fixture
    def everything(constant, shallow_copy, cart, singleton, table, large, option): ...

    @pytest.mark.parametrize("n", range(2))
    def test_reader(everything, n): ...

    def test_writer(constant, shallow_copy, cart, singleton, table, large, option):
        constant["retries"] = 0
        shallow_copy["inner"]["size"] = 2
        shallow_copy["own"] = 1
        cart.items.append("tea")
        singleton.debug = True
        table["a"] = 1
        large.shared.append(1)
        large.rows.clear()
        option["depth"] = 2
"""


@pytest.mark.parametrize("order", ["reader writer", "writer reader"])
def test_objects_that_outlive_a_setup(audit, order):
    result = audit(SHARED, *(f"test_it.py::test_{name}" for name in order.split()))

    assert {(fixture, what) for fixture, _, what in result.changes} == {
        ("constant", "constant['retries']: 3 -> 0"),
        ("shallow_copy", "shallow_copy['inner']['size']: 1 -> 2"),
        ("cart", "cart.items: [] -> ['tea']"),
        ("singleton", "singleton.debug: False -> True"),
        ("table", "table['a']: <absent> -> 1"),
        ("large", "large.shared: [] -> [1]"),
        ("option", "option['depth']: 1 -> 2"),
    }
    assert {test for _, test, _ in result.changes} == {"test_writer[option0]"}


def test_what_is_new_for_each_test_may_be_changed(audit):
    result = audit("""
        import copy, itertools

        DEFAULTS, RESET, RESTORED, LATE = {"tags": []}, {"n": 0}, {"n": 0}, {"n": 0}
        MADE, COUNTER = [], itertools.count()

        @pytest.fixture
        def deep_copy(): return copy.deepcopy(DEFAULTS)

        @pytest.fixture
        def next_number(): return {"n": next(COUNTER)}

        @pytest.fixture
        def remembered():
            MADE.append({})
            return MADE[-1]

        @pytest.fixture
        def reset():
            RESET["n"] = 0
            return RESET

        @pytest.fixture
        def restored():
            RESTORED["n"] = 1
            yield RESTORED
            RESTORED["n"] = 0

        @pytest.fixture
        def patched(): return LATE

        @pytest.fixture
        def own(request): return request.param

        @pytest.mark.parametrize("own", [[1], [2], [3], [4]], indirect=True)
        def test_it(deep_copy, next_number, remembered, reset, restored, patched, own, monkeypatch):
            deep_copy["tags"].append(1)
            next_number["n"] += 1
            remembered["a"] = reset["n"] = restored["n"] = 5
            monkeypatch.setitem(patched, "n", 5)
            own.clear()
    """)

    assert result.findings == []
