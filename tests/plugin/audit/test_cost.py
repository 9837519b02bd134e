"""Each fixture's own time."""

import pytest


def test_time_is_the_fixtures_own(audit, clock):
    result = audit("""
        from clock import spend

        @pytest.fixture(scope="module", params=[1, 2])
        def server():
            spend(100)
            yield
            spend(50)

        @pytest.fixture
        def looked_up():
            spend(8)
            yield
            spend(4)

        @pytest.fixture
        def client(server, request):
            spend(1)
            request.getfixturevalue("looked_up")
            spend(1)
            return lambda: request.addfinalizer(lambda: spend(3))

        @pytest.mark.parametrize("direct", [1])
        def test_it(client, direct):
            client()
            spend(33)
    """)

    assert result.fixtures["server"] == {
        "name": "server",
        "path": "test_it.py",
        "line": 6,
        "scope": "module",
        "setups": 2,
        "setup_seconds": 200,
        "teardown_seconds": 100,
    }
    assert [(it["setup_seconds"], it["teardown_seconds"]) for it in result.fixtures.values()] == [
        (200, 100),
        (16, 8),
        (4, 6),
    ]
    result.run.stdout.fnmatch_lines(
        [
            "fixtures took 334.00s of the 400.00s that 2 tests ran (84%)",
            "*200.00s*100.00s*2  server (module, test_it.py:6)",
        ]
    )


def test_failing_fixtures_are_counted_and_keep_their_outcomes(audit, clock):
    result = audit(
        """
        from clock import spend

        @pytest.fixture
        def broken():
            spend(1)
            raise OSError

        @pytest.fixture
        def messy():
            yield
            spend(2)
            raise OSError

        @pytest.fixture
        def absent(): pytest.skip()

        def test_a(broken): ...
        def test_b(messy): ...
        def test_c(absent): ...
        def test_d(): assert 0
        """,
        status=1,
    )

    result.run.assert_outcomes(passed=1, failed=1, skipped=1, errors=2)
    assert result.fixtures["broken"]["setup_seconds"] == 1
    assert result.fixtures["messy"]["teardown_seconds"] == 2
    assert "recorder.py" not in result.output


def test_frozen_clocks(audit):
    pytest.importorskip("freezegun")
    pytest.importorskip("time_machine")
    result = audit(
        """
        import freezegun, time_machine

        @pytest.fixture
        def frozen():
            with freezegun.freeze_time("2000-01-01") as clock:
                yield clock

        @pytest.fixture
        def under_freezegun(frozen): frozen.tick(10**6)

        @pytest.fixture
        def under_time_machine():
            with time_machine.travel(0, tick=False) as clock:
                clock.shift(10**6)
                yield

        def test_a(under_freezegun): ...
        def test_b(under_time_machine): ...
        def test_c(): freezegun.freeze_time("2000-01-01").start()
        """,
        apart=True,
    )

    assert all(0 < each["setup_seconds"] < 10**5 for each in result.fixtures.values())
    assert result.leaks == {(None, "test_c", "patch of the clock is left started")}
