"""Real Neovim, set up as the docs say."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.skipif(not shutil.which("nvim") and "CI" not in os.environ, reason="needs Neovim")
def test_a_session_in_neovim(project, shop, tmp_path):
    manual = (HERE.parents[2] / "docs/editors.md").read_text()
    (tmp_path / "init.lua").write_text(re.search(r"```lua\n(.*?)```", manual, re.S)[1])
    project.write(shop | {".git/HEAD": ""})
    project.variables = {
        "PATH": f"{project.binary.parent}{os.pathsep}{os.environ['PATH']}",
        **{f"XDG_{it}_HOME": str(tmp_path) for it in ("CONFIG", "DATA", "CACHE", "STATE")},
    }
    setup = ["--headless", "-n", "-i", "NONE", "-u", tmp_path / "init.lua"]
    result = project.execute("nvim", *setup, "test_cart.py", "-S", HERE / "session.lua")

    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout) == {
        "typed": ["unknown-fixture", "carts"],
        "fixed": "def test_é𐐀(cart):",
        "definition": ["conftest.py", 9],
        "written elsewhere": "unknown-fixture",
    }
    assert (
        project.root / "test_cart.py"
    ).read_text() == "def test_é𐐀(basket):\n    assert basket\n"
    assert "def basket(till)" in (project.root / "conftest.py").read_text()
