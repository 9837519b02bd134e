"""Plant faults in copies of real suites, and count those that fixturecheck catches."""

import argparse
import contextlib
import json
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from harness import (
    Suite,
    argument_parser,
    chosen_suites,
    fixturecheck,
    note,
    print_table,
    run,
    run_script,
    scratch_copy,
    share,
    write_json,
)
from mutations import KINDS, Candidate, Edit, Mutator
from records import WITHOUT_WORKERS, add_recording_options, record_of

DORMANT = "dormant-fault"
ATTEMPTS_PER_FAULT = 4


@dataclass(frozen=True)
class Fault:
    kind: str
    edit: Edit
    broken_tests: list[str]


@contextlib.contextmanager
def planted(edit: Edit, copy: Suite) -> Iterator[None]:
    file = copy.root / edit.path

    def write(source: bytes) -> None:
        # A new file, in case this one is a link that leads out of the copy.
        file.unlink()
        file.write_bytes(source)
        # Bytecode is keyed by size and whole seconds, which two edits can share.
        for bytecode in file.parent.glob(f"__pycache__/{file.stem}.*"):
            bytecode.unlink()

    original = file.read_bytes()
    lines = original.splitlines(keepends=True)
    lines[edit.line - 1] = lines[edit.line - 1].replace(edit.before.encode(), edit.after.encode())
    write(b"".join(lines))
    try:
        yield
    finally:
        write(original)


def tests_broken_by(candidate: Candidate, copy: Suite) -> list[str]:
    """Up to two tests of which pytest shows the expected symptom in one; else none."""
    tests = [test.id for test in sorted(candidate.tests, key=lambda test: test.cases)[:2]]
    with planted(candidate.edit, copy):
        result = run(
            [copy.python, "-m", "pytest", "--setup-plan", "-x", "--tb=short", *tests],
            cwd=copy.root,
            env=WITHOUT_WORKERS,
            statuses=range(6),
        )
    return tests if result.returncode == 1 and candidate.symptom in result.stdout else []


def confirm_faults(suite: Suite, copy: Suite, seed: int, per_kind: int) -> Iterator[Fault]:
    mutator = Mutator(suite, record_of(suite), random.Random(f"{suite.name} {seed}"))
    for name, kind in KINDS.items():
        note(f"{suite.name}: confirming faults with pytest ({name})")
        tried: set[Edit] = set()
        confirmed = 0
        for candidate in kind.candidates(mutator):
            if candidate.edit in tried or candidate.edit.before == candidate.edit.after:
                continue
            tried.add(candidate.edit)
            if tests := tests_broken_by(candidate, copy):
                confirmed += 1
                yield Fault(name, candidate.edit, tests)
            if confirmed >= per_kind or len(tried) >= per_kind * ATTEMPTS_PER_FAULT:
                break


def faults_of(suite: Suite, copy: Suite, options: argparse.Namespace) -> list[Fault]:
    file = suite.records / f"faults-{options.seed}-{options.per_kind}.json"
    if options.refresh or not file.exists():
        faults = confirm_faults(suite, copy, options.seed, options.per_kind)
        write_json(file, [asdict(fault) for fault in faults])
    return [Fault(**raw | {"edit": Edit(**raw["edit"])}) for raw in json.loads(file.read_text())]


def faults_in(copy: Suite, binary: Path) -> set[tuple[str, str, int]]:
    return {
        (found["rule"], found["path"], found["line"])
        for found in fixturecheck(binary, copy, "check")["diagnostics"]
        if found["severity"] == "error" or found["rule"] == DORMANT
    }


def reason_for_silence(fault: Fault, copy: Suite, binary: Path) -> str:
    """What `check -v` says of the tests that the fault breaks."""
    with planted(fault.edit, copy):
        command = [str(binary), "check", "-v", "--python", str(copy.python), *fault.broken_tests]
        lines = run(command, cwd=copy.root, statuses=(0, 1, 2)).stderr.splitlines()
    return next((line.split(": ", 2)[2] for line in lines if line.startswith("unverified")), "no")


def catches(faults: list[Fault], copy: Suite, binary: Path) -> Iterator[Fault]:
    """Yield the faults that are now an error of the right rule, or dormant. Print the others."""
    baseline = faults_in(copy, binary)
    for fault in faults:
        edit = fault.edit
        with planted(edit, copy):
            rules = {rule for rule, _, _ in faults_in(copy, binary) - baseline}
        if rules & {KINDS[fault.kind].rule, DORMANT}:
            if KINDS[fault.kind].rule not in rules:
                note(f"{copy.name}: only a {DORMANT} for {fault.kind} at {edit.path}:{edit.line}")
            yield fault
            continue
        print(f"{copy.name}: missed {fault.kind} at {edit.path}:{edit.line}")
        print(f"  - {edit.before.strip()}\n  + {edit.after.strip()}")
        print(f"  pytest fails on: {' or '.join(fault.broken_tests)}")
        print(f"  unverified: {reason_for_silence(fault, copy, binary)}")
        print(f"  new errors: {', '.join(sorted(rules)) or 'none'}\n")


def row(name: str, caught: list[Fault], faults: list[Fault]) -> list[str]:
    hits, totals = (Counter(fault.kind for fault in each) for each in (caught, faults))
    by_kind = [f"{hits[kind]}/{totals[kind]}" for kind in KINDS]
    return [name, *by_kind, f"{len(caught)}/{len(faults)}", share(len(caught), len(faults))]


def main(options: argparse.Namespace) -> bool:
    rows = []
    all_faults: list[Fault] = []
    all_caught: list[Fault] = []
    for suite in chosen_suites(options):
        with scratch_copy(suite) as copy:
            faults = faults_of(suite, copy, options)
            if options.record_only:
                note(f"{suite.name}: {len(faults)} faults confirmed")
                continue
            caught = list(catches(faults, copy, options.binary))
        rows.append(row(suite.name, caught, faults))
        all_faults += faults
        all_caught += caught
    if options.record_only:
        return True
    print_table(["suite", *KINDS, "caught", "share"], [*rows, row("all", all_caught, all_faults)])
    return bool(all_faults) and len(all_caught) == len(all_faults)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="chooses the faults")
    parser.add_argument("--per-kind", type=int, default=6, help="faults of each kind in a suite")
    add_recording_options(parser)
    run_script(main, parser)
