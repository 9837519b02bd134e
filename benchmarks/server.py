"""Times the language server on pandas, beside ty and pytest-language-server. Linux only."""

import argparse
import contextlib
import re
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from corpus import create_environment, uv
from harness import (
    BenchmarkError,
    Suite,
    argument_parser,
    check_names,
    child_environment,
    load_suites,
    note,
    print_table,
    program_in,
    run_script,
    scratch_copy,
)
from lsp import TIMEOUT, Client, ServerError, path_of
from timing import Job, seconds_taken

RIVALS = ["ty==1.5.0", "pytest-language-server==0.24.0"]
OURS = "fixturecheck"

MODULE = "pandas/tests/frame/test_arithmetic.py"
CONFTEST = "pandas/conftest.py"
REQUEST = "def test_arith_flex_frame_corner(self, float_frame"
DEFINITION = "def float_frame("

STARTS = 3
TIMED_EDITS = 8
MANY_EDITS = 1000
# Long enough for each server to finish what an edit has set off.
PAUSE = 0.6

Target = tuple[str, str, bool]


@dataclass
class Figures:
    first_answers: list[float] = field(default_factory=list)
    faulty_edits: list[float] = field(default_factory=list)
    sound_edits: list[float] = field(default_factory=list)
    mebibytes: float = 0

    @property
    def first_answer(self) -> float:
        return statistics.median(self.first_answers)

    @property
    def edit(self) -> float:
        return max(map(statistics.median, (self.faulty_edits, self.sound_edits)))


class Buffer:
    """An open file, whose last lines are replaced by each edit."""

    def __init__(self, client: Client, path: Path) -> None:
        self.client, self.path, self.text = client, path, path.read_text()
        client.open(path, self.text)

    def end_with(self, code: str, finding: str | None = None) -> float:
        """The seconds until the diagnostics of the new text, which must name `finding`."""
        # A request drains what is still to come of the edit before.
        self.ask_definition(0, 0)
        seen, start = len(self.client.received), time.perf_counter()
        self.client.change(self.path, {"text": f"{self.text}\n\n{code}\n"})
        diagnostics = self.client.diagnostics(self.path, seen)
        seconds = time.perf_counter() - start
        if finding and not any(finding in it["message"] for it in diagnostics):
            raise BenchmarkError(f"`{finding}` was not reported")
        return seconds

    def ask_definition(self, line: int, character: int) -> list[tuple[Path, int]]:
        position = {"line": line, "character": character}
        params = {"textDocument": {"uri": self.path.as_uri()}, "position": position}
        answer = self.client.request("textDocument/definition", params) or []
        answers = answer if isinstance(answer, list) else [answer]
        return [(path_of(it["uri"]), it["range"]["start"]["line"]) for it in answers]


def position_after(text: str, snippet: str) -> tuple[int, int]:
    before = text[: text.index(snippet) + len(snippet)].split("\n")
    return len(before) - 1, len(before[-1])


def mebibytes(client: Client, key: str = "VmRSS") -> float:
    status = Path(f"/proc/{client.process.pid}/status").read_text()
    return int(re.findall(rf"{key}:\s*(\d+)", status)[0]) / 1024


@contextlib.contextmanager
def started(command: list[str], pandas: Suite) -> Iterator[Client]:
    env = child_environment({"VIRTUAL_ENV": str(pandas.environment)})
    client = Client(command, pandas.root, env)
    try:
        client.initialize([pandas.root])
        yield client
    except ServerError as error:
        raise BenchmarkError(f"{command[0]}: {error}") from error
    finally:
        client.stop()


def measure(command: list[str], pandas: Suite, figures: Figures, is_ours: bool) -> None:
    conftest = pandas.root / CONFTEST
    right = (conftest, position_after(conftest.read_text(), DEFINITION)[0])
    start = time.perf_counter()
    with started(command, pandas) as client:
        module = Buffer(client, pandas.root / MODULE)
        line, end = position_after(module.text, REQUEST)
        while right not in module.ask_definition(line, end - 1):
            if time.perf_counter() > start + TIMEOUT:
                raise BenchmarkError(f"{command[0]} gave no right answer")
            time.sleep(0.01)
        figures.first_answers.append(time.perf_counter() - start)
        client.diagnostics(module.path, 0)
        for edit in range(TIMED_EDITS):
            time.sleep(PAUSE)
            if edit % 2:
                figures.sound_edits.append(module.end_with(f"def test_{edit}(float_frame): ..."))
            else:
                finding = f"missing_{edit}" if is_ours else None
                code = f"def test_{edit}(missing_{edit}): ..."
                figures.faulty_edits.append(module.end_with(code, finding))
        time.sleep(PAUSE)
        figures.mebibytes = max(figures.mebibytes, mebibytes(client, "VmHWM"))


def growth(command: list[str], pandas: Suite, file: str, template: str) -> tuple[float, float]:
    """The memory after 10 edits and after all. Each edit brings a name that is new."""
    readings = []
    with started(command, pandas) as client:
        buffer = Buffer(client, pandas.root / file)
        client.diagnostics(buffer.path, 0)
        for edit in range(1, MANY_EDITS + 1):
            seen = len(client.received)
            code = template.format(name=f"name_{edit}")
            client.change(buffer.path, {"text": f"{buffer.text}\n\n{code}\n"})
            if not any(
                f"name_{edit}" in it["message"] for it in client.diagnostics(buffer.path, seen)
            ):
                raise BenchmarkError(f"edit {edit} of {file} gave no finding")
            if edit in (10, MANY_EDITS):
                # This waits for a check of the whole project.
                client.request("workspace/symbol", {"query": "float_frame"})
                readings.append(mebibytes(client))
    return readings[0], readings[1]


def flatness(label: str, early: float, late: float) -> Target:
    return (
        f"{label}: within 10% of that after 10",
        f"{early:.0f}, then {late:.0f} MiB",
        late <= early * 1.1,
    )


def compare(options: argparse.Namespace, pandas: Suite) -> list[Target]:
    rivals = options.cache / ".rival-servers"
    if not rivals.exists():
        create_environment(rivals)
    uv("pip", "install", "--python", program_in(rivals, "python"), *RIVALS, cwd=rivals)
    commands = {
        OURS: [str(options.binary), "server"],
        "ty": [str(program_in(rivals, "ty")), "server"],
        "pytest-language-server": [str(program_in(rivals, "pytest-language-server"))],
    }
    whole_check = [options.binary, "check", "--python", pandas.python, *pandas.paths]
    check = Job("check", whole_check, pandas.root, statuses=(0, 1))
    checks, figures = [], {name: Figures() for name in commands}
    for _ in range(STARTS):
        checks += [seconds_taken(check) for _ in range(3)]
        for name, command in commands.items():
            note(f"timing {name}")
            measure(command, pandas, figures[name], name == OURS)
    whole = statistics.median(checks)
    rows = [
        [name, f"{it.first_answer:.3f} s", f"{it.edit * 1000:.0f} ms", f"{it.mebibytes:.0f} MiB"]
        for name, it in figures.items()
    ]
    print_table(["server", "first right answer", "diagnostics after an edit", "peak memory"], rows)
    print()
    note(f"making {MANY_EDITS} edits")
    early, late = growth(commands[OURS], pandas, MODULE, "def test_new({name}): ...")
    ours, ty = figures[OURS], figures["ty"]
    first, edit, of_check = (
        ours.first_answer / ty.first_answer,
        ours.edit / ty.edit,
        ours.edit / whole,
    )
    megabytes = ours.mebibytes * 2**20 / 1e6
    return [
        ("first right answer: at most half of ty's time", f"{first:.2f}", first <= 0.5),
        (f"edit: under a third of `check` ({whole:.3f} s)", f"{of_check:.2f}", of_check < 1 / 3),
        ("edit: less than ty's time", f"{edit:.2f}", edit < 1),
        ("peak memory: under 150 MB", f"{megabytes:.0f} MB", megabytes < 150),
        flatness(f"memory after {MANY_EDITS} edits", early, late),
    ]


def rechecks(options: argparse.Namespace, pandas: Suite) -> list[Target]:
    """A conftest is never checked alone, so each edit takes a check of the whole project."""
    template = "@pytest.fixture(scope='{name}')\ndef added():\n    return 1"
    early, late = growth([str(options.binary), "server"], pandas, CONFTEST, template)
    return [flatness(f"memory after {MANY_EDITS} whole checks", early, late)]


BENCHMARKS = {"compare": compare, "rechecks": rechecks}


def main(options: argparse.Namespace) -> bool:
    check_names(options.names, BENCHMARKS)
    # In the cache, the config of the folder above would make all suites one project.
    with scratch_copy(load_suites("corpus.toml", options.cache)["pandas"]) as pandas:
        names = options.names or ["compare"]
        targets = [target for name in names for target in BENCHMARKS[name](options, pandas)]
    rows = [(target, figure, "met" if is_met else "MISSED") for target, figure, is_met in targets]
    print_table(["target", "measured", ""], rows)
    return all(is_met for *_, is_met in targets)


if __name__ == "__main__":
    run_script(main, argument_parser(__doc__, "`compare` (the default) and `rechecks`"))
