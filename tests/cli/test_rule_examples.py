"""The example in each rule's documentation. A line `# path.py` starts another file of it."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/rules.md").read_text()
EXAMPLES = dict(re.findall(r"^## (\S+)\n.*?```python\n(.*?)```", PAGE, flags=re.S | re.M))
PLUGINS = {"hypothesis": "hypothesis", "pytest_asyncio": "pytest-asyncio", "xdist": "pytest-xdist"}


def with_imports(text):
    return "".join(f"import {it}\n" for it in ("pytest", "unittest") if f"{it}." in text) + text


@pytest.mark.parametrize("rule", EXAMPLES)
def test_each_rules_example_has_its_finding(project, environments, rule):
    parts = ["test_example.py", *re.split(r"^# (\S+\.py)\n", EXAMPLES[rule], flags=re.M)]
    files = {name: with_imports(text) for name, text in zip(parts[::2], parts[1::2], strict=True)}
    project.write(files)
    needs = [plugin for module, plugin in PLUGINS.items() if module in EXAMPLES[rule]]
    project.python = environments.with_pytest("9.2", *needs)

    expected = [
        (name, number, rule)
        for name, text in sorted(files.items())
        for number, line in enumerate(text.splitlines(), 1)
        if line.endswith(f"# {rule}")
    ]
    assert project.findings("--select", rule) == expected
    assert expected
