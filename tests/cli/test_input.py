"""Files as editors save them, and files that nobody should have written."""

import os
import subprocess

import pytest

SOURCE = """\
import pytest

@pytest.fixture
def café():
    return "é"

class TestMenu:
    def test_menu(self, café, thé):
        pass
"""

READABLE = {
    "plain": SOURCE.encode(),
    "byte-order mark": SOURCE.encode("utf-8-sig"),
    "crlf": SOURCE.replace("\n", "\r\n").encode(),
    "cr": SOURCE.replace("\n", "\r").encode(),
    "latin-1": SOURCE.replace("import pytest\n\n", "# coding: latin-1\nimport pytest\n").encode(
        "latin-1"
    ),
    "decomposed": SOURCE.replace("def café", "def cafe\u0301").encode(),
    "stray byte in a comment": SOURCE.encode() + b"# caf\xe9\n",
    "form feed": SOURCE.replace("\nclass", "\f\nclass").encode(),
}


@pytest.mark.parametrize("content", READABLE.values(), ids=READABLE)
def test_what_python_reads_gives_the_same_result(project, content):
    project.write({"my tests/test_menü.py": content})
    assert "fixture 'thé' not found" in project.pytest().stdout

    (finding,) = project.json("check")["diagnostics"]

    assert (finding["path"], finding["line"], finding["column"]) == ("my tests/test_menü.py", 8, 31)
    assert finding["message"] == "no fixture `thé` is visible here"
    assert "8 |     def test_menu(self, café, thé):\n" in project.run("check").stdout


def test_tabs_and_the_newest_syntax(project):
    source = 'type Pair[T] = tuple[T, T]\ndef test_new[T](absent):\n\ttry:\n\t\tt\'{f"{"x"}"}\'\n'
    project.write({"test_new.py": (source + "\texcept KeyError, OSError:\n\t\tpass\n").encode()})
    assert project.findings() == [("test_new.py", 2, "unknown-fixture")]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (b"x = 1\ny = 'caf\xe9'\n", 2, "not valid UTF-8"),
        (SOURCE.encode("utf-16"), 1, "UTF-16"),
        (b"# coding: klingon\n", 1, "unknown encoding, `klingon`"),
        (b"# coding: ascii\nx = '\xc3\xa9'\n", 2, "not valid ascii"),
        (b"x = 1\n\x00\n", 2, "null byte"),
        (b"def test_a():\npass\n", 2, "invalid syntax"),
        (b"print 'old'\n", 1, "invalid syntax"),
    ],
    ids=["stray byte", "utf-16", "codec", "ascii", "null", "indentation", "python 2"],
)
def test_what_python_refuses_is_one_finding(project, content, line, cause):
    project.write({"test_bad.py": content, "test_good.py": "def test_good(absent): ..."})
    assert "ERROR collecting test_bad.py" in project.pytest().stdout

    bad, good = project.json("check")["diagnostics"]

    assert (bad["rule"], bad["severity"], bad["line"]) == ("unreadable-file", "error", line)
    assert cause in bad["message"]
    assert good["rule"] == "unknown-fixture"
    assert cause in project.run("check").stdout


PAST_THE_LIMITS = {
    "sum": lambda: "x = 1" + "+1" * 500_000,
    "short sum in a test": lambda: "def test_a():\n    x = 1" + "+1" * 30_000,
    "attributes": lambda: "x" + ".a" * 500_000,
    "calls": lambda: "x" + "()" * 500_000,
    "brackets": lambda: "x = " + "[" * 200_000 + "]" * 200_000,
    "open brackets": lambda: "x = " + "(" * 120_000,
    "negations": lambda: "x = " + "-" * 120_000 + "1",
    "lambdas": lambda: "x = " + "lambda a, b: " * 100_000 + "1",
    "conditions": lambda: "x = " + "1 if x else " * 100_000 + "1",
    "f-strings": lambda: "x = " + "f'{" * 100_000 + "1" + "}'" * 100_000,
    "size": lambda: "# filler\n" * 2_000_000,
}


@pytest.mark.parametrize("make", PAST_THE_LIMITS.values(), ids=PAST_THE_LIMITS)
def test_past_the_limits_is_a_warning(project, make):
    project.write({"test_big.py": make().encode(), "test_good.py": "def test_good(): ..."})

    result = project.run("check")

    assert result.returncode == 0
    assert result.stdout.startswith("warning[unreadable-file]")
    assert len(result.stdout) < 2000


WITHIN_THE_LIMITS = {
    "long sum": "x = 1" + "+1" * 2000,
    "wide data": "x = [" + "(-1, a.b, {1: 2 + 3}), " * 50_000 + "]",
    "doubling string": "s = 'ab'\n" + "s = s + s\ns = f'{s}{s}'.replace('a', 'aa')\n" * 200,
    "doubling list": "s = [1]\n" + "s = [*s, *s]\ns += s\ns = [s, s]\n" * 200,
    "list inside itself": "s = [1]\ns.append(s)\nif s == s or s in s: t = tuple(s)",
    "recursion": "def f(n):\n    return f(n) + f(n)\nx = f(1)",
    "nested loops": "".join(" " * n + "for a in range(200):\n" for n in range(9))
    + " " * 9
    + "x = a",
    "endless loop": "while False or x:\n    pass",
    "class cycle": "class TestA:\n class TestB: ...\nb = TestA.TestB\nb.TestC = b.TestD = TestA",
    "many branches": "if a == 0: pass\n" + "elif a == 1: b = 1\n" * 5000,
}


@pytest.mark.parametrize("source", WITHIN_THE_LIMITS.values(), ids=WITHIN_THE_LIMITS)
def test_awkward_code_is_still_checked(project, source):
    project.write({"test_odd.py": f"def test_odd(absent): ...\n{source}\n".encode()})
    assert project.findings() == [("test_odd.py", 1, "unknown-fixture")]


def test_link_loops_and_pipes_are_passed_over(project):
    project.write({"a/test_a.py": "def test_a(absent): ...", "b/test_b.py": ""})
    (project.root / "a/up").symlink_to("..")
    (project.root / "a/over").symlink_to("../b")
    (project.root / "b/back").symlink_to("../a")
    (project.root / "test_self.py").symlink_to("test_self.py")
    os.mkfifo(project.root / "test_pipe.py")
    os.mkfifo(project.root / "a/conftest.py")

    assert [path for path, *_ in project.findings()] == ["a/test_a.py", "b/back/test_a.py"]

    named = project.run("check", "test_pipe.py")
    assert named.returncode == 2
    assert "test_pipe.py is neither a regular file nor a directory" in named.stderr


@pytest.mark.parametrize("command", [["check"], ["list", "--tests"], ["rule", "--all"]])
def test_a_closed_pipe_is_no_crash(project, command):
    project.write({"test_a.py": "".join(f"def test_{n}(absent): ...\n" for n in range(2000))})
    reader, writer = os.pipe()
    os.close(reader)

    result = project.run(*command, stdout=writer, stderr=subprocess.STDOUT)

    os.close(writer)
    assert result.returncode == (1 if command == ["check"] else 0)


@pytest.mark.parametrize(
    ("files", "arguments", "message"),
    [
        ({}, ["absent"], "file or directory not found: absent"),
        ({"test_a.py": ""}, ["test_a.py::test_b"], "no test matches test_a.py::test_b"),
        ({}, ["--python", "no/python"], "no Python environment at no/python"),
        ({"pytest.ini": "[pytest]\noops\n"}, [], "pytest.ini: line 2: expected `name = value`"),
        ({"pytest.ini": "[pytest]\naddopts = -k 'a\n"}, [], "a quote is not closed in `addopts`"),
        ({"pytest.ini": b"[pytest]\n# caf\xe9\n"}, [], "line 2: not valid UTF-8"),
        (
            {"pytest.ini": "", "pyproject.toml": "[tool.fixturecheck]".encode("utf-16")},
            [],
            "pyproject.toml: line 1: not valid UTF-8",
        ),
        ({"pyproject.toml": "[tool\n"}, [], "pyproject.toml: TOML parse error at line 1"),
        ({"setup.cfg": "[pytest]\n"}, [], "use [tool:pytest]"),
        ({}, ["--select", "unused-fixtures"], "did you mean `unused-fixture`?"),
        ({"pyproject.toml": "tool.fixturecheck.selct = []"}, [], "did you mean `select`?"),
        ({"pyproject.toml": "tool.fixturecheck.ignore = ['bad-yeild']"}, [], "mean `bad-yield`?"),
        ({"pyproject.toml": "tool.fixturecheck.strict = 'yes'"}, [], "expected a boolean"),
        (
            {"test_a.py": "\n# fixturecheck: ignore[bad-yeld]"},
            [],
            "line 2: unknown rule `bad-yeld`",
        ),
    ],
)
def test_what_keeps_it_from_running_is_named(project, files, arguments, message):
    project.write(files)

    result = project.run("check", *arguments)

    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_late_methods_of_a_large_class_are_checked(project):
    decorator = "def slow(f):\n    [[0 for a in range(40)] for b in range(40)]\n    return f\n"
    methods = "".join(f"    @slow\n    def test_{n}(self, absent): ...\n" for n in range(200))
    project.write({"test_large.py": f"{decorator}class TestLarge:\n{methods}"})
    assert len(project.findings()) == 200
