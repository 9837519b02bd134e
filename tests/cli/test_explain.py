import re

import pytest

SHOP = {
    "pytest.ini": "[pytest]\n",
    "tests/conftest.py": '''\
        import pytest

        @pytest.fixture(scope="session", params=["sqlite", "postgres"])
        def db(request):
            """An empty database.

            It lasts for the whole run.
            """

        @pytest.fixture
        def client(db): ...

        @pytest.fixture(autouse=True)
        def clock(): ...

        @pytest.fixture
        def mailbox(): ...

        @pytest.fixture
        def currency(request): ...
        ''',
    "tests/api/conftest.py": """\
        import pytest

        @pytest.fixture
        def client(client): ...
        """,
    "tests/api/test_orders.py": """\
        import pytest

        @pytest.mark.usefixtures("mailbox")
        @pytest.mark.parametrize("amount", [1, 2, 3])
        def test_order(client, amount): ...

        class TestRefund:
            def test_partial(self, db): ...
            def test_full(self): ...
        """,
    "tests/test_home.py": "def test_home(client): ...\n",
}
ORDER = "tests/api/test_orders.py::test_order"
PARTIAL = "tests/api/test_orders.py::TestRefund::test_partial"
FULL = "tests/api/test_orders.py::TestRefund::test_full"
HOME = "tests/test_home.py::test_home"


@pytest.fixture
def shop(project):
    project.write(SHOP)
    return project


def places(fixtures):
    return [f"{it['path']}:{it['line']}" for it in fixtures]


def test_a_test_is_told_in_setup_order_and_ends_with_its_cases(shop):
    assert shop.run("explain", ORDER).stdout == (
        f"{ORDER}\n"
        "  #  fixture  scope     why                                   defined at\n"
        "  1  db       session   needed by client                      tests/conftest.py:4\n"
        '                        2 parameters: ["sqlite", "postgres"]  tests/conftest.py:3\n'
        "  2  clock    function  autouse                               tests/conftest.py:14\n"
        "  3  mailbox  function  usefixtures                           tests/conftest.py:17\n"
        "  4  client   function  needed by client                      tests/conftest.py:11\n"
        "  5  client   function  argument                              tests/api/conftest.py:4\n"
        "                        overrides                             tests/conftest.py:11\n"
        "  6 cases = 2 x 3\n"
        "    2  db      tests/conftest.py:3\n"
        "    3  amount  tests/api/test_orders.py:4\n"
    )


def test_json_of_a_test_agrees_with_pytest(shop):
    found = shop.json("explain", ORDER)
    plan = shop.pytest("--setup-plan", f"{ORDER}[sqlite-1]").stdout
    collected = shop.pytest("--collect-only", "-q", ORDER).stdout

    assert (found["version"], found["id"], found["broken"]) == (1, ORDER, False)
    set_up = [name for name in re.findall(r"SETUP +\w (\w+)", plan) if name != "amount"]
    assert [it["name"] for it in found["fixtures"]] == set_up
    assert found["cases"] == collected.count(f"{ORDER}[")
    assert [(it["names"], it["count"]) for it in found["factors"]] == [(["db"], 2), (["amount"], 3)]
    db, *_, client = found["fixtures"]
    assert (db["via"], db["needed_by"], db["parameters"]["count"]) == ("fixture", ["client"], 2)
    assert places(client["overrides"]) == ["tests/conftest.py:11"]


@pytest.mark.parametrize("parameters", ["[sqlite-1]", "[a::b/c[0]]"])
def test_parameters_in_a_node_id_stand_for_the_function(shop, parameters):
    assert shop.json("explain", ORDER + parameters) == shop.json("explain", ORDER)


@pytest.mark.parametrize(
    ("arguments", "ids"),
    [
        (["tests/api/test_orders.py::TestRefund"], [PARTIAL, FULL]),
        (["tests/test_home.py"], [HOME]),
        (["tests"], [ORDER, PARTIAL, FULL, HOME]),
        ([FULL, HOME], [FULL, HOME]),
    ],
)
def test_a_class_file_or_directory_gives_each_test(shop, arguments, ids):
    assert [it["id"] for it in shop.json("explain", *arguments)["tests"]] == ids


def test_indirect_parameters_and_run_time_requests(shop):
    source = """\
        import pytest

        @pytest.mark.parametrize("currency", ["EUR", "USD"], indirect=True, scope="module")
        def test_pay(currency, request):
            request.getfixturevalue("mailbox")
        """
    shop.write({"tests/test_pay.py": source})

    text = shop.run("explain", "tests/test_pay.py").stdout

    assert re.search(
        r"currency +module +argument .*\n +2 indirect parameters +tests/test_pay", text
    )
    assert re.search(r"mailbox +function +at run time, by the test", text)


def test_an_unknown_number_of_cases_is_not_guessed(project):
    source = """\
        import os, pytest

        @pytest.mark.parametrize("a", [1, 2])
        @pytest.mark.parametrize("b", os.environ["B"].split())
        def test_it(a, b): ...
        """
    project.write({"test_it.py": source})

    assert project.json("explain", "test_it.py::test_it")["cases"] is None
    assert "an unknown number of cases = ? x 2" in project.run("explain", "test_it.py").stdout


def test_a_broken_test_says_why_even_if_the_finding_is_ignored(shop):
    shop.write({"tests/test_bad.py": "def test_bad(clinet): ...  # fixturecheck: ignore\n"})

    result = shop.run("explain", "tests/test_bad.py::test_bad")
    found = shop.json("explain", "tests/test_bad.py::test_bad")

    assert result.returncode == 0
    assert "broken: no fixture `clinet` is visible here, at tests/test_bad.py:1" in result.stdout
    assert "help: did you mean `client`?" in result.stdout
    assert (found["broken"], found["errors"][0]["rule"]) == (True, "unknown-fixture")


def test_an_unverified_test_says_why(project):
    project.write({"test_it.py": "from nowhere import *\ndef test_it(thing): ...\n"})

    found = project.json("explain", "test_it.py::test_it")

    assert (found["verified"], found["broken"]) == (False, False)
    assert places(found["doubts"]) == ["test_it.py:1"]
    assert "unverified: a star import" in project.run("explain", "test_it.py").stdout


def test_a_name_gives_each_definition_with_its_tests(shop):
    assert shop.run("explain", "client").stdout == (
        "client  tests/conftest.py:11\n"
        "  scope          function\n"
        "  visible to     tests/\n"
        "  overridden by  tests/api/conftest.py:4\n"
        "  needs          db  tests/conftest.py:4\n"
        "  needed by      client  tests/api/conftest.py:4\n"
        "  affects        2 tests\n"
        f"                 {ORDER}\n"
        f"                 {HOME}\n"
        "\n"
        "client  tests/api/conftest.py:4\n"
        "  scope       function\n"
        "  visible to  tests/api/\n"
        "  overrides   tests/conftest.py:11\n"
        "  needs       client  tests/conftest.py:11\n"
        "  affects     1 test\n"
        f"              {ORDER}\n"
        "\n"
        "2 definitions, used by 2 tests.\n"
    )


def test_the_affected_tests_are_those_that_a_broken_fixture_breaks(shop):
    found = shop.json("explain", "db")
    conftest = shop.root / "tests/conftest.py"
    conftest.write_text(conftest.read_text().replace('run.\n    """', 'run."""\n    1 / 0'))

    failed = re.findall(r"^ERROR ([^\s[]+)", shop.pytest().stdout, re.MULTILINE)

    assert found["tests"] == [ORDER, PARTIAL, HOME]
    assert set(failed) == set(found["tests"])
    assert found["definitions"][0]["docstring"] == (
        "An empty database.\n\nIt lasts for the whole run."
    )


def test_a_computed_request_may_be_affected(shop):
    source = """\
        import os

        def test_any(request):
            request.getfixturevalue("cli" + os.environ["REST"])
        """
    shop.write({"tests/test_any.py": source})

    assert shop.json("explain", "db")["possible_tests"] == ["tests/test_any.py::test_any"]
    assert shop.json("explain", "mailbox")["possible_tests"] == []


def test_paths_narrow_a_name(shop):
    found = shop.json("explain", "client", "tests/test_home.py")

    assert (places(found["definitions"]), found["tests"]) == (["tests/conftest.py:11"], [HOME])


def test_a_fixture_wins_over_a_directory_of_its_name(shop):
    shop.write({"db/models.py": ""})

    assert shop.json("explain", "db")["name"] == "db"


def test_many_tests_are_counted_by_file_unless_all_are_asked_for(shop):
    shop.write({"tests/test_many.py": "".join(f"def test_{n}(mailbox): ...\n" for n in range(30))})

    assert "tests/test_many.py (30)" in shop.run("explain", "mailbox").stdout
    assert shop.run("explain", "mailbox", "--all").stdout.count("tests/test_many.py::") == 30


@pytest.mark.parametrize(
    ("subject", "nearest"),
    [
        ("clinet", "client"),
        ("mail", "mailbox"),
        ("test_home", HOME),
        ("tests/api/test_orders.py::test_ordre[1]", ORDER),
        ("tests/api/test_orders.py::test_full", FULL),
        ("tests/api/test_orders.py::TestRefnud", "tests/api/test_orders.py::TestRefund"),
        ("tests/test_hmoe.py::test_home", HOME),
        ("test_home.py", "tests/test_home.py"),
        ("tests/test_home.py::nothing_like_it", HOME),
    ],
)
def test_an_unknown_subject_gets_the_nearest_matches(shop, subject, nearest):
    result = shop.run("explain", subject)

    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.splitlines()[1].strip() == nearest


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        ("zzz", "no fixture is named `zzz`; `fixturecheck list` shows the fixtures"),
        ("", "no fixture is named ``"),
        ("request", "`request` has no definition"),
        ("tests/test_empty.py", "found no tests in tests/test_empty.py"),
        ("tests/test_torn.py::test_it", "warning: tests/test_torn.py:1"),
    ],
)
def test_nothing_to_explain_is_an_error(shop, subject, message):
    shop.write({"tests/test_empty.py": "", "tests/test_torn.py": "def test_it(:"})

    result = shop.run("explain", subject)

    assert result.returncode == 2
    assert message in result.stderr


@pytest.mark.parametrize("subject", ["odd\x1b[31m\nname", "test_\x1b.py", "odd"])
def test_the_users_text_cannot_steer_the_terminal(project, subject):
    source = r'''
        import pytest

        @pytest.fixture(name="odd\x1b[31m\nname", autouse=True)
        def it():
            """Rings \a and \x1b[2Jclears \r\u202e."""

        def test_it(): ...
        '''
    project.write({"test_\x1b.py": source})

    result = project.run("explain", subject)

    assert r"odd\u{1b}[31m\nname" in result.stdout + result.stderr
    assert (result.stdout + result.stderr).replace("\n", "").isprintable()
