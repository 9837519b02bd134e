import pytest

from pytest_fixturecheck import params, params_values

ROWS = """
    @params("a, b", [
        ("ordinary", 1, 2),
        ["inverted", 3, 2, pytest.mark.xfail(strict=True)],
        ("both zero", 0, 0, pytest.mark.skip("not yet")),
        ("named here", pytest.param(4, 5, id="not this")),
        (pytest.param(6, 5, id="named there"), pytest.mark.xfail(strict=True)),
        pytest.param(8, 9, id="bare"),
    ])
    def test_less(a, b):
        assert a < b
"""


def test_the_first_item_is_the_id(suite):
    suite.write(ROWS)
    ids = ["ordinary", "inverted", "both zero", "named here", "named there", "bare"]
    assert suite.names() == [f"test_less[{each}]" for each in ids]


@pytest.mark.parametrize("workers", [0, 2])
def test_marks_apply_to_their_row(suite, workers):
    suite.write(ROWS)
    suite.run(f"-n{workers}", plugins=["xdist"]).assert_outcomes(passed=3, xfailed=2, skipped=1)


def test_one_name_takes_a_tuple_as_its_value(suite):
    suite.write("""
        @params("pair", (row for row in [("one", (1, 2))]))
        def test_it(pair):
            assert pair == (1, 2)
    """)
    suite.run().assert_outcomes(passed=1)


def test_indirect_scope_and_dict_parameters(suite):
    suite.write("""
        @pytest.fixture
        def box(request):
            note(get_request_param(request, "w", default=1), "x", get_request_param(request, "h"))

        @params("box", [("wide", {"w": 5}), ("no dict", 7)], indirect=True, scope="class")
        class TestBox:
            def test_a(self, box): pass
            def test_b(self, box): pass

        def test_no_parameter(box): pass
    """)
    suite.run().assert_outcomes(passed=5)
    assert suite.trace == "5xNone 1xNone 1xNone"


def test_rows_for_a_fixture(suite):
    suite.write("""
        @pytest.fixture(params=params_values(("small", 1), ("large", 9, pytest.mark.skip)))
        def size(request):
            return request.param

        def test_it(size):
            assert size == 1
    """)
    suite.run("-v").stdout.fnmatch_lines(["*test_it?small? PASSED*", "*test_it?large? SKIPPED*"])


def test_all_bad_rows_are_reported_together():
    rows = [
        ("fine", 1, 2),
        (1, 2),
        "text",
        ("only a mark", pytest.mark.skip),
        ("short", 1),
        ("mixed", 1, pytest.param(2)),
        (),
    ]
    with pytest.raises(ValueError, match="6 bad rows") as raised:
        params("a, b", rows)
    pytest.LineMatcher(str(raised.value).splitlines()).fnmatch_lines(
        [
            "  Entry 1 does not begin with a string*",
            "  Entry 2 is not a tuple or a list: 'text'",
            "  Entry 3 has no value*",
            "  Entry 4 needs a value for each of a, b, but has 1",
            "  Entry 5 has other values beside its pytest.param",
            "  Entry 6 does not begin with a string*",
        ]
    )


def test_a_bad_row_is_a_collection_error_at_the_decorator(suite):
    suite.write("""
        @params("a", [(1,)])
        def test_it(a): pass
    """)
    result = suite.run()
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*@params*", "E*1 bad row*", "E*Entry 0*"], consecutive=False)
    result.stdout.no_fnmatch_line("*named.py*")


def test_no_rows():
    with pytest.raises(ValueError, match="no rows"):
        params_values()
