"""The report as one page, which has no script and loads nothing."""

from __future__ import annotations

from html import escape
from pathlib import Path

from ..findings import Finding, Result, counted
from ..records import FixtureId
from . import wording

_FIXTURES_CHARTED = 12
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def render(result: Result) -> str:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    findings = "".join(_finding(each, result) for each in result.findings)
    remarks = "".join(f"<li>{escape(each)}</li>" for each in result.remarks)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>Audit of a pytest run</title>
<style>{style}</style>
</head>
<body>
<h1>Audit of a pytest run</h1>
<h2>Where the time goes</h2>
<p id="share">{escape(wording.share(result).capitalize())}.</p>
{_whole_run(result)}
{_fixtures(result)}
<h2>Findings</h2>
<p id="tally">{escape(wording.tally(result).capitalize())}.</p>
{findings}
<ul id="remarks">{remarks}</ul>
</body>
</html>
"""


def _whole_run(result: Result) -> str:
    costs = result.recording.costs.values()
    parts = {
        "setup": sum(each.setup_seconds for each in costs),
        "teardown": sum(each.teardown_seconds for each in costs),
        "rest": max(result.test_seconds - result.fixture_seconds, 0),
    }
    labels = {"setup": "fixture setup", "teardown": "fixture teardown", "rest": "tests and hooks"}
    legend = "".join(
        f'<li><i class="{part}"></i>{labels[part]} {seconds:.2f}s</li>'
        for part, seconds in parts.items()
    )
    return f'<div id="run">{_bar(parts, sum(parts.values()))}</div><ul id="legend">{legend}</ul>'


def _bar(parts: dict[str, float], full: float) -> str:
    pieces = "".join(
        f'<i class="{part}" style="width:{100 * seconds / (full or 1):.2f}%"></i>'
        for part, seconds in parts.items()
    )
    return f'<div class="bar" aria-hidden="true">{pieces}</div>'


def _fixtures(result: Result) -> str:
    fixtures = result.fixtures_by_cost()
    if not fixtures:
        return ""
    longest = result.recording.costs[fixtures[0]].seconds
    html = _table(fixtures[:_FIXTURES_CHARTED], longest, result)
    if rest := fixtures[_FIXTURES_CHARTED:]:
        summary = f"<summary>{counted(len(rest), 'quicker fixture')}</summary>"
        html += f"<details>{summary}{_table(rest, longest, result)}</details>"
    return html


def _table(fixtures: list[FixtureId], longest: float, result: Result) -> str:
    rows = []
    for fixture in fixtures:
        cost = result.recording.costs[fixture]
        bar = _bar({"setup": cost.setup_seconds, "teardown": cost.teardown_seconds}, longest)
        rows.append(
            f'<tr><th scope="row"><code>{escape(fixture.name)}</code>'
            f"<small>{escape(fixture.scope)}, {escape(wording.place(fixture))}</small></th>"
            f"<td>{bar}</td><td>{cost.setups}</td>"
            f"<td>{cost.setup_seconds:.2f}s</td><td>{cost.teardown_seconds:.2f}s</td></tr>"
        )
    heads = "".join(
        f"<th>{it}</th>" for it in ("fixture", "own time", "setups", "setup", "teardown")
    )
    return f"<table><thead><tr>{heads}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def _finding(finding: Finding, result: Result) -> str:
    details = "".join(
        f"<dt>{label}</dt><dd>{escape(text)}</dd>"
        for label, text in wording.details(finding, result, is_whole=True)
    )
    kind = finding.kind.value
    return (
        f'<article class="{kind}"><h3><span>{kind}</span> <code>{escape(finding.what)}</code></h3>'
        f"<dl>{details}</dl></article>"
    )
