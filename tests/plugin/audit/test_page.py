"""The report as a page, in headless Chromium."""

import os
import shutil

import pytest

sync_api = pytest.importorskip("playwright.sync_api")

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
MARKUP = "<img src=x onerror=alert(1)></code><script>alert(2)</script>"
SUITE = f"""
    import pytest
    from clock import spend

    @pytest.fixture(scope="module", name="<b>rows</b>")
    def rows():
        spend(6)
        yield {{}}
        spend(2)

    @pytest.fixture
    def quick(): spend(1)

    for n in range(12):
        globals()[f"idle{{n}}"] = pytest.fixture(name=f"idle{{n}}", autouse=True)(lambda: None)

    pytestmark = pytest.mark.usefixtures("<b>rows</b>", "quick")

    @pytest.mark.parametrize("text", [{MARKUP!r}])
    def test_change(request, text): request.getfixturevalue("<b>rows</b>")["a"] = text

    def test_read(): spend(10)
"""


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("there is no `chromium` on the PATH to open the page in")
    # Chromium cannot start its sandbox as root.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=OFFLINE, chromium_sandbox=not is_root
        )
        yield browser.new_page(viewport={"width": 1000, "height": 800}, offline=True)


@pytest.fixture
def report(pytester, clock):
    pytester.makepyfile(test_it=SUITE)
    run = pytester.runpytest_subprocess("--fixturecheck-audit-report=out/audit.html")
    run.assert_outcomes(passed=2)
    return pytester.path / "out/audit.html"


def test_page(page, report):
    events = []
    for name in ("pageerror", "console", "dialog"):
        page.on(name, lambda event: events.append(str(event)))
    page.on("request", lambda request: events.append(request.url))

    page.goto(report.as_uri())

    def width(selector):
        return page.locator(selector).first.bounding_box()["width"]

    assert page.inner_text("#share") == "Fixtures took 10.00s of the 20.00s that 2 tests ran (50%)."
    assert width("#run .setup") == pytest.approx(0.4 * width("#run"), abs=1)
    assert width("tbody .setup") == pytest.approx(3 * width("tbody .teardown"), abs=1)
    assert page.locator("tbody code").first.inner_text() == "<b>rows</b>"
    assert page.inner_text("article code") == f"<b>rows</b>['a']: <absent> -> {MARKUP!r}"
    assert f"test_it.py::test_change[{MARKUP}]" in page.inner_text("article dl")
    assert page.locator("img, script, b").count() == 0

    assert page.locator("tbody tr:visible").count() == 12
    page.click("summary")
    assert page.locator("tbody tr:visible").count() == 14
    assert events == [report.as_uri()]
