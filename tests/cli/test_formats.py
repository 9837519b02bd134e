"""The formats of `check` that CI systems read."""

import json
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

MESSAGE = "no fixture `invoice` is visible here"
ODD_PATH = 'test_a b,c:%#<&"é>\n\x1b.py'


@pytest.fixture
def faulty(project):
    """One error, with a note, and one warning."""
    conftest = "import pytest\n@pytest.fixture\ndef invoice(): ...\n"
    project.write(
        {"billing/conftest.py": conftest, "billing/test_b.py": "def test_b(invoice): ..."}
    )
    project.write({"tests/test_a.py": "def test_é(invoice): ...\n"})
    project.write({"tests/conftest.py": conftest.replace("invoice", "spare")})
    return project


@pytest.fixture
def odd(project):
    name = r"<b>&\"]]>%0A{0}[x](y)\x1b[2J\uffff\n::error::"
    source = f'import pytest\n@pytest.mark.usefixtures("{name}")\ndef test_it(): ...'
    project.write({ODD_PATH: source})
    return project


def output(project, format, *arguments, **options):
    result = project.run("check", "--format", format, *arguments, **options)
    assert result.returncode in (0, 1), result.stderr
    return result.stdout


def sarif(project, *arguments, **options):
    (run,) = json.loads(output(project, "sarif", *arguments, **options))["runs"]
    return run


@pytest.mark.parametrize("format", ["concise", "github", "sarif", "junit"])
def test_the_exit_status_is_the_same_in_every_format(faulty, format):
    assert faulty.run("check", "--format", format).returncode == 1
    assert faulty.run("check", "--format", format, "billing").returncode == 0


def test_concise(faulty):
    warning, error = output(faulty, "concise").splitlines()

    assert warning.startswith("tests/conftest.py:3:5: warning[unused-fixture] ")
    assert error == f"tests/test_a.py:1:12: error[unknown-fixture] {MESSAGE}"


def test_github(faulty):
    warning, error = output(faulty, "github").splitlines()

    assert warning.startswith("::warning file=tests/conftest.py,line=3,")
    assert error.startswith(
        "::error file=tests/test_a.py,line=1,endLine=1,col=12,endColumn=19,title=unknown-fixture"
        f"::tests/test_a.py:1:12: {MESSAGE}%0A1 test would fail at setup%0Abilling/conftest.py:3:5"
    )


def test_github_paths_start_at_the_workspace(faulty):
    faulty.variables["GITHUB_WORKSPACE"] = str(faulty.root)

    assert "::error file=tests/test_a.py," in output(faulty, "github", cwd="tests")


def test_sarif(faulty):
    run = sarif(faulty)

    warning, error = run["results"]
    assert (warning["level"], error["level"]) == ("warning", "error")
    assert run["tool"]["driver"]["rules"][warning["ruleIndex"]]["id"] == "unused-fixture"
    assert error["ruleId"] == "unknown-fixture"
    assert error["message"] == {"text": f"{MESSAGE}. Help: move it to conftest.py"}
    described = run["tool"]["driver"]["rules"][error["ruleIndex"]]["fullDescription"]["text"]
    assert described.startswith("A request that nothing answers. pytest reports")
    assert "def test" not in described
    assert error["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "tests/test_a.py", "uriBaseId": "%SRCROOT%"},
        "region": {"startLine": 1, "startColumn": 12, "endLine": 1, "endColumn": 19},
    }
    (note,) = error["relatedLocations"]
    assert note["physicalLocation"]["artifactLocation"]["uri"] == "billing/conftest.py"
    assert run["originalUriBaseIds"]["%SRCROOT%"]["uri"] == f"{faulty.root.as_uri()}/"


def test_sarif_gives_a_file_outside_the_directory_a_whole_uri(faulty):
    (result,) = sarif(faulty, "../tests/test_a.py", "--ignore=unused-fixture", cwd="billing")[
        "results"
    ]

    artifact = result["locations"][0]["physicalLocation"]["artifactLocation"]
    assert artifact == {"uri": (faulty.root / "tests/test_a.py").as_uri()}


@pytest.mark.parametrize(
    ("options", "verdicts"),
    [([], ["skipped", "failure"]), (["--strict"], ["failure", "failure"]), (["billing"], [])],
)
def test_junit_fails_the_cases_that_fail_the_run(faulty, options, verdicts):
    (suite,) = ElementTree.fromstring(output(faulty, "junit", *options))

    assert [verdict.tag for case in suite for verdict in case] == verdicts
    assert int(suite.get("tests")) == len(suite) == max(len(verdicts), 1)
    assert [int(suite.get(it)) for it in ("failures", "skipped")] == [
        verdicts.count(it) for it in ("failure", "skipped")
    ]


@pytest.mark.parametrize("format", ["concise", "github"])
def test_a_finding_stays_on_its_line(odd, format):
    (line,) = output(odd, format).splitlines()

    assert r"\u{1b}[2J" in line
    assert "\x1b" not in line


def test_github_escapes_its_separators(odd):
    line = output(odd, "github")

    assert line.startswith('::error file=test_a b%2Cc%3A%25#<&"é>%0A\\u{1b}.py,line=2,')
    assert "]]>%250A{0}" in line


def test_sarif_escapes_paths_placeholders_and_links(odd):
    (result,) = sarif(odd)["results"]

    uri = result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
    assert uri == "test_a%20b%2Cc%3A%25%23%3C%26%22%C3%A9%3E%0A%1B.py"
    assert unquote(uri) == ODD_PATH
    assert r"{{0}}\[x\](y)" in result["message"]["text"]


def test_junit_keeps_markup_as_text(odd):
    (failure,) = ElementTree.fromstring(output(odd, "junit")).iter("failure")

    escaped = r'<b>&"]]>%0A{0}[x](y)\u{1b}[2J\u{ffff}\n::error::'
    assert escaped in failure.get("message")
    assert escaped in failure.text
