"""Runs the plugin's examples in `docs/` and the README.

The fenced blocks under one heading form a small project:

- A `python` or `ini` block whose first line is a comment with a file name (`# conftest.py`) is
  that file. Any other `python` block is a test module.
- A `console` block holds `$ pytest ARGS` lines. Each is run, and the lines below it must appear
  in the output in that order, with `...` standing for any text. The run must fail exactly when
  those lines mention an error or a failure. Without such a block, plain `pytest` must pass.
- `<!-- plugins: django asyncio -->` loads further plugins by their entry points.
- `<!-- builds on: HEADING -->` starts from the files under an earlier heading of the page.

A section is run if it has a `$ pytest` line and Python, or if its Python uses this plugin.
`<!-- not run -->` keeps it out.
"""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIECE = re.compile(
    r"^```(?P<language>\w*)\n(?P<code>.*?)^```$"
    r"|^#+ (?P<heading>[^\n]+)$"
    r"|^<!-- (?P<directive>plugins|builds on|not run):? ?(?P<argument>[^\n]*?) ?-->$",
    re.MULTILINE | re.DOTALL,
)
FILE_NAME = re.compile(r"# ([\w/.-]+\.(?:py|ini))\n")
USES_PLUGIN = re.compile(r"pytest_fixturecheck|try_fixture")
FAILURE = re.compile(r"\b(ERROR|FAILED|\d+ (failed|errors?))\b")


@dataclass
class Section:
    heading: str
    files: dict = field(default_factory=dict)
    plugins: list = field(default_factory=list)
    runs: list = field(default_factory=list)
    wanted: bool = True

    def add_block(self, language, code):
        if language == "console":
            for run in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, *output = run.splitlines()
                program, *args = shlex.split(command)
                if program == "pytest":
                    self.runs.append((args, [line.strip() for line in output if line.strip()]))
        elif language in ("python", "ini") and (named := FILE_NAME.match(code)):
            self.files[named[1]] = code
        elif language == "python":
            self.files[f"test_example_{len(self.files)}.py"] = code

    def is_example(self):
        sources = [code for name, code in self.files.items() if name.endswith(".py")]
        return self.wanted and sources and (self.runs or any(map(USES_PLUGIN.search, sources)))


def sections(page):
    found = [Section("")]
    for piece in PIECE.finditer(page.read_text(encoding="utf-8")):
        section = found[-1]
        if piece["heading"]:
            found.append(Section(piece["heading"]))
        elif piece["directive"] == "plugins":
            section.plugins += piece["argument"].split()
        elif piece["directive"] == "builds on":
            (base,) = (other for other in found if other.heading == piece["argument"])
            section.files.update(base.files)
            section.plugins += base.plugins
        elif piece["directive"]:
            section.wanted = False
        else:
            section.add_block(piece["language"], piece["code"])
    return found


EXAMPLES = [
    pytest.param(section, id=f"{page.name}: {section.heading}")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    for section in sections(page)
    if section.is_example()
]


@pytest.mark.parametrize("example", EXAMPLES)
def test_example(pytester, example):
    for name, code in example.files.items():
        path = pytester.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(code, encoding="utf-8")
    plugins = [f"-p{name}" for name in example.plugins]
    # Other plugins keep state in their modules, which an in-process run would share with this one.
    run = pytester.runpytest_subprocess if plugins else pytester.runpytest

    for args, expected in example.runs or [([], [])]:
        result = run(*plugins, *args)

        patterns = [".*".join(map(re.escape, f"...{line}".split("..."))) for line in expected]
        result.stdout.re_match_lines(patterns)
        assert (result.ret != 0) == any(map(FAILURE.search, expected))
