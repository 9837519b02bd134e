"""Looking at a value runs none of its code, keeps nothing alive, and shows no secret."""

import pytest


def test_no_code_of_a_value_runs(audit):
    result = audit("""
        import collections, datetime, enum, time

        RAN = []

        def traps():
            names = "eq hash repr str len iter bool getitem getattr contains lt reduce".split()
            def trap(name):
                def method(self, *args):
                    RAN.append(name)
                    return 1 if name == "hash" else NotImplemented
                return method
            found = {f"__{name}__": trap(name) for name in (*names, "getattribute")}
            found |= {name: property(trap(name)) for name in ("__class__", "__dict__", "lazy")}
            return found | {name: trap(name) for name in ("keys", "values", "items", "utcoffset")}

        class Meta(type):
            def __getattribute__(cls, name):
                RAN.append(name)
                return super().__getattribute__(name)

            def __hash__(cls):
                RAN.append("hash of the class")
                return 1

            def __eq__(cls, other): RAN.append("comparison of the class")

        def trapped(base, *args): return Meta("Trapped", (base,), traps())(*args)

        def make():
            bases = (object, dict, list, tuple, set, str, int, collections.deque)
            values = [trapped(base) for base in bases]
            zone = trapped(datetime.tzinfo)
            moment = datetime.datetime(2020, 1, 1, tzinfo=zone)
            return [*values, {values[0]: 1}, {values[0]}, moment]

        WIDE, NARROW, NEW = make(), make(), make()

        @pytest.fixture(scope="module")
        def wide(): return WIDE

        @pytest.fixture
        def narrow():
            time.sleep(0.01)
            return NARROW

        def test_start(): RAN.clear()

        def test_change(wide, narrow):
            wide[0], narrow[1], wide[10] = NEW[1], NEW[0], NEW[10]
            list.append(wide[2], NEW[0])

        def test_end(wide, narrow): assert RAN == []
    """)

    assert ("wide", "test_change", "wide[2]: [] -> [<Trapped>]") in result.changes


def test_nothing_is_kept_alive(audit):
    audit("""
        import time, weakref

        class Thing: ...

        GONE = []

        @pytest.fixture(scope="module")
        def holder(): return {"things": [Thing()]}

        @pytest.fixture
        def fresh():
            time.sleep(0.01)
            return {"things": [Thing()], "empty": []}

        def test_part_of_a_wide_value(holder):
            reference = weakref.ref(holder.pop("things")[0])
            assert reference() is None

        @pytest.mark.parametrize("n", range(3))
        def test_narrow_value(fresh, n):
            assert not any(reference() for reference in GONE)
            fresh["empty"].append(Thing())
            GONE.extend(weakref.ref(things[0]) for things in fresh.values())
    """)


def test_large_deep_and_unreadable_values_are_named(audit):
    result = audit("""
        import sqlite3

        @pytest.fixture(scope="module")
        def large(): return {"name": "a", "rows": [[n] for n in range(30_000)]}

        @pytest.fixture(scope="module")
        def deep():
            value = []
            for _ in range(3000):
                value = [value]
            return value

        @pytest.fixture(scope="module")
        def database():
            connection = sqlite3.connect(":memory:")
            yield connection
            connection.close()

        def test_change(large, deep, database):
            large["name"] = "b"
            large["rows"].pop()
            deep.append(deep)

        def test_read(large, deep, database): ...
    """)

    assert {what for _, _, what in result.changes} == {
        "large['name']: 'a' -> 'b'",
        "large['rows']: <list of 30000> -> <list of 29999>",
        "deep: [[<list of 1>]] -> [[<list of 1>], [<list of 1>, <list of 2>]]",
    }
    result.run.stdout.fnmatch_lines(
        [
            "not watched, state that cannot be read: database (Connection)",
            "not watched, too large to watch whole: large",
        ]
    )


@pytest.mark.parametrize("report", ["audit.json", "audit.html"])
def test_secrets_are_not_printed(pytester, monkeypatch, report):
    monkeypatch.setenv("SERVICE_HOST", "hunter2-in-the-environment")
    changes = [
        'config["password"] = "hunter2"',
        'config["apiKey"] = "hunter2"',
        'config["database"] = {"secret": "hunter2"}',
        'config["url"] = "postgres://ann:hunter2@localhost"',
        'config["host"] = os.environ["SERVICE_HOST"]',
        'config["SERVICE_HOST"] = "hunter2"',
        'config["headers"] = [("Authorization", "hunter2")]',
        'config["tokens"]["hunter2-77"] = 1',
        'config["author"] = "Ann"',
    ]
    pytester.makepyfile(
        "import os, pytest\n"
        + "".join(
            f"@pytest.fixture(scope='module', name='config{n}')\n"
            f"def make{n}(): return {{'password': 'hunter2-old', 'tokens': {{}}}}\n"
            f"def test_{n}(config{n}): {change.replace('config', f'config{n}')}\n"
            f"def test_read{n}(config{n}): ...\n"
            for n, change in enumerate(changes)
        )
    )

    output = pytester.runpytest(f"--fixturecheck-audit-report={report}").stdout.str()

    assert f"{len(changes)} mutated-value" in output
    assert "config0['password']: <hidden> -> <hidden>" in output
    assert "['author']: <absent> -> 'Ann'" in output
    assert "hunter2" not in output + (pytester.path / report).read_text()
