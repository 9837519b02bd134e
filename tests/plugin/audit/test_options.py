"""The options, and the list of accepted findings."""

import pytest

SUITE = """
    @pytest.fixture(scope="module")
    def engine(): return {"retries": 3, "a b": 1}

    @pytest.mark.parametrize("key", ["a b"])
    def test_retry(engine, key): engine[key] = 0

    def test_read(engine): ...
"""
STRICT = "--fixturecheck-audit-strict"


def test_audit_is_not_imported_without_its_option(pytester):
    pytester.makepyfile("""
        import sys

        def test_it():
            ours = [name for name in sys.modules if name.startswith("pytest_fixturecheck.")]
            assert ours and "audit" not in str(ours)
    """)
    pytester.runpytest_subprocess().assert_outcomes(passed=1)


def test_report_has_its_fixed_form(audit):
    assert audit(SUITE).findings == [
        {
            "kind": "mutated-value",
            "fixture": "engine",
            "test": "test_it.py::test_retry[a b]",
            "what": "engine['a b']: 1 -> 0",
            "victims": None,
        }
    ]


def test_strict_fails_and_shows_the_line_that_accepts(audit):
    result = audit(SUITE, STRICT, status=1)

    result.run.assert_outcomes(passed=2)
    result.run.stdout.re_match_lines(
        [
            r"  accept   mutated-value: engine\['a b'\]$",
            "FAILED --fixturecheck-audit-strict: 1 finding",
        ]
    )


@pytest.mark.parametrize(
    ("entry", "is_accepted"),
    [
        ("mutated-value: engine['a b']  # since the port", True),
        ("engine", True),
        ("test_it.py::test_retry", True),
        ("*::test_re*", True),
        ("leaked-state: engine", False),
        ("engine['retries']", False),
        ("eng", False),
    ],
)
def test_accepting(audit, pytester, entry, is_accepted):
    pytester.makeini(f"[pytest]\nfixturecheck-audit-accept =\n    other\n    {entry}")

    result = audit(SUITE, STRICT, status=0 if is_accepted else 1)

    assert ("no findings (1 accepted)" in result.output) == is_accepted
    assert "accepted, but not found in this run: other" in result.output


def test_accepting_in_toml(audit, pytester):
    table = "tool.pytest" if pytest.version_tuple >= (9,) else "tool.pytest.ini_options"
    pytester.makepyprojecttoml(f'[{table}]\nfixturecheck-audit-accept = ["other", "engine"]')

    assert audit(SUITE, STRICT).findings == []


@pytest.mark.parametrize(
    ("file", "complaint"),
    [
        ("test_it.py", "would overwrite test_it.py, which is no report"),
        (".", "is a directory"),
        ("test_it.py/audit.json", "is no directory"),
    ],
)
def test_bad_report_file_is_refused_before_the_run(pytester, file, complaint):
    source = pytester.makepyfile(test_it="def test_it(): ...")

    result = pytester.runpytest("--fixturecheck-audit-report", file)

    assert result.ret == pytest.ExitCode.USAGE_ERROR
    assert complaint in result.stderr.str()
    assert source.read_text() == "def test_it(): ..."


def test_interrupted_run_is_reported_without_a_proof(audit):
    source = f"{SUITE}\n    def test_stop(engine): pytest.exit('enough')"

    result = audit(source, "--fixturecheck-audit-prove", STRICT, status=2)

    assert [each["victims"] for each in result.findings] == [None]
    assert "no proof was tried" in result.output


def test_patches_of_a_test_do_not_see_the_audit(audit):
    audit("""
        from unittest import mock

        @pytest.fixture
        def patched():
            names = "builtins.open os.getcwd os.stat os.listdir threading.enumerate time.sleep"
            patches = [mock.patch(name) for name in names.split()]
            yield [each.start() for each in patches]
            for each in patches:
                each.stop()

        @pytest.fixture
        def later(patched): return {"a": []}

        def test_it(patched, later):
            assert [each.call_count for each in patched] == [0] * 6
    """)
