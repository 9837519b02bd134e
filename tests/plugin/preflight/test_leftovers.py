"""A fixture that reads what an earlier test writes cannot be judged before that test."""

import pytest

SUITE = """
STATE, ITEMS, TOKEN = {{}}, [], None

class Box: ...

@pytest.fixture(scope="module")
def shared(): return {{}}

@pytest.fixture(scope="module")
def folder(tmp_path_factory): return tmp_path_factory.mktemp("folder")

@pytest.fixture
def fresh(): return {{}}

@pytest.fixture
@fixturecheck(lambda value: bool(value))
def reader(request, shared, folder, fresh):
    {read}

def test_writes(request, shared, folder, fresh):
    log("body")
    {write}

def test_reads(reader): ...
"""


@pytest.mark.parametrize(
    ("write", "read"),
    [
        ("STATE['id'] = 1", "return STATE['id']"),
        ("STATE['id'] = 1", "return dict(STATE)"),
        ("shared.update(id=1)", "found = shared.get('id'); key = found; assert key; return 1"),
        ("ITEMS.append(1)", "if not ITEMS:\n        raise RuntimeError\n    return 1"),
        ("global TOKEN; TOKEN = 1", "yield TOKEN"),
        ("Box.token = 1", "return Box.token"),
        ("request.config.token = 1", "return request.config.token"),
        ("(folder / 'id').write_text('1')", "return (folder / 'id').read_text()"),
    ],
)
def test_green_suite_stays_green(project, write, read):
    project.write(SUITE.format(write=write, read=read))

    result = project.run()

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*note: reader fails by itself, but reads what *::test_writes *"])


@pytest.mark.parametrize(
    ("write", "read"),
    [
        ("STATE['id'] = 1", "return STATE['name']"),
        ("fresh['id'] = 1", "return fresh['id']"),
        ("STATE = {}; STATE['id'] = 1", "return STATE['id']"),
        ("ITEMS.append(1)", "ITEMS.append(1 / 0)"),
        ("ITEMS.append(1)", "print(ITEMS)\n    raise RuntimeError"),
        ("STATE['id'] = 1", "STATE['id'] = 1 / 0"),
        ("assert not STATE", "return STATE['id']"),
    ],
)
def test_fault_that_no_earlier_test_explains_stops_the_run(project, write, read):
    project.write(SUITE.format(write=write, read=read))

    project.run().assert_outcomes(errors=1)

    assert "body" not in project.log


def test_only_a_selected_test_that_comes_first_counts(project):
    project.write(
        conftest="@pytest.fixture(scope='session')\ndef shared(): return {}",
        test_a="def test_writes(shared): shared['id'] = 1",
        test_b="@pytest.fixture\ndef reader(shared): shared['id']\ndef test_reads(reader): ...",
    )

    project.run("--fixturecheck-only").assert_outcomes(passed=1, skipped=1)
    project.run("--fixturecheck-only", "-k", "reads").assert_outcomes(
        passed=1, errors=1, deselected=1
    )
    project.run("--fixturecheck-only", "test_b.py", "test_a.py").assert_outcomes(passed=1, errors=1)
