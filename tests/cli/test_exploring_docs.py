"""The commands in `docs/exploring.md` print what the page shows."""

import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/exploring.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"^\$ fixturecheck (.*?)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
assert EXAMPLES


def portable(text):
    """Without where pytest is installed, and its line numbers."""
    return re.sub(r"\S*/(_pytest/\S+):\d+", r"\1", text)


@pytest.mark.parametrize("command", EXAMPLES)
def test_example(project, command):
    shutil.copytree(ROOT / "examples/shop", project.root, dirs_exist_ok=True)

    assert portable(project.run(*command.split()).stdout) == portable(EXAMPLES[command])
