"""The page of `graph --format html`, in headless Chromium."""

import os
import shutil

import pytest
from drawn_suites import ODD, ODD_DOCSTRING, ODD_NAME_SHOWN, ODD_PATH, SHOP, large
from playwright.sync_api import sync_playwright

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("there is no `chromium` on the PATH to open the page in")
    # Chromium cannot start its sandbox as root.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=OFFLINE, chromium_sandbox=not is_root
        )


@pytest.fixture
def open_graph(browser, project):
    """Opens a suite's page, which must then raise no error and ask for no other file."""
    file = project.root / "graph.html"
    page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
    complaints, requests = [], []
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_graph(suite):
        project.write(suite)
        assert project.run("graph", "-o", file).returncode == 0
        page.goto(file.as_uri())
        return page

    yield open_graph
    page.close()
    assert (complaints, requests) == ([], [file.as_uri()])


def names(page, selector):
    return sorted(page.locator(f"{selector} > .name").all_text_contents())


def card(page, name, caption=""):
    named = page.locator("#sheet .node:not(.reference)", has=page.get_by_text(name, exact=True))
    return named.filter(has_text=caption)


def is_in_view(page, locator):
    box, stage = locator.bounding_box(), page.locator("#stage").bounding_box()
    return all(
        stage[start] <= box[start] and box[start] + box[side] <= stage[start] + stage[side]
        for start, side in [("x", "width"), ("y", "height")]
    )


def test_a_click_lights_both_directions_and_tells_of_the_fixture(open_graph):
    page = open_graph(SHOP)

    card(page, "client", "tests/conftest.py").click()

    assert names(page, ".needed") == ["db"]
    assert names(page, ".needing") == ["client", "order"]
    assert card(page, "spare").evaluate("it => getComputedStyle(it).opacity") == "0.25"
    details = page.inner_text("#details")
    for fact in ["tests/conftest.py:7", "A logged-in client.", "used by 2 tests", "function scope"]:
        assert fact in details

    page.keyboard.press("Escape")

    assert names(page, ":is(.chosen, .needed, .needing)") == []


def test_an_override_is_needed_only_by_what_its_own_tests_set_up(open_graph):
    page = open_graph(large())

    page.fill("#search", "config test_7.py")
    page.keyboard.press("Enter")

    assert names(page, ".needing:not(.reference)") == ["app", "page_7", "user_7"]


def test_a_finding_leads_to_its_fixture(open_graph):
    page = open_graph(SHOP)

    page.locator(".finding", has_text="scope-mismatch").click()

    assert names(page, ".chosen") == ["receipts"]


def test_search_finds_names_and_files_and_goes_there(open_graph):
    page = open_graph(large())
    assert not is_in_view(page, card(page, "user_9"))

    page.keyboard.press("/")
    page.keyboard.type("USER_9")
    assert names(page, ".found") == ["user_9"]
    page.keyboard.press("Enter")
    assert page.inner_text("h2") == "user_9"
    assert is_in_view(page, card(page, "user_9"))

    page.fill("#search", "test_20.py")
    page.keyboard.press("Enter")
    assert is_in_view(page, card(page, "page_20"))

    page.fill("#search", "(.*")
    assert page.inner_text("#details") == "Nothing matches."


def test_a_large_graph_opens_legibly_and_can_be_fitted(open_graph):
    page = open_graph(large())

    assert is_in_view(page, card(page, "app"))
    assert card(page, "app").locator(".name").bounding_box()["height"] >= 10

    page.click("#fit")

    assert is_in_view(page, page.locator("#sheet"))


def test_dragging_pans_and_the_wheel_zooms_about_the_pointer(open_graph):
    page = open_graph(SHOP)
    outline = card(page, "order").locator("> rect")
    before = outline.bounding_box()
    x, y = round(before["x"]) + 9, round(before["y"]) + 9

    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y + 40, steps=3)
    page.mouse.up()

    moved = outline.bounding_box()
    assert (moved["x"] - before["x"], moved["y"] - before["y"]) == pytest.approx((60, 40), abs=1)
    assert names(page, ".chosen") == []

    outline.dispatch_event("wheel", {"deltaY": -200, "clientX": moved["x"], "clientY": moved["y"]})

    zoomed = outline.bounding_box()
    assert zoomed["width"] > 1.3 * moved["width"]
    assert (zoomed["x"], zoomed["y"]) == pytest.approx((moved["x"], moved["y"]), abs=2)


def test_a_double_click_gathers_the_neighbours_from_all_panels(open_graph):
    page = open_graph(large())

    card(page, "user_0").dblclick()

    expected = ["app", "config", "config", "page_0", "tmp_path", "tmp_path_factory", "user_0"]
    assert names(page, "#isolated .node") == expected
    assert not card(page, "user_1").is_visible()
    assert is_in_view(page, page.locator("#isolated .chosen"))

    page.keyboard.press("Escape")

    assert is_in_view(page, card(page, "user_0"))


def test_a_cycle_can_be_explored(open_graph):
    source = """\
        import pytest
        @pytest.fixture
        def egg(hen): ...
        @pytest.fixture
        def hen(egg): ...
        def test_it(egg): ...
        """
    page = open_graph({"test_it.py": source})

    card(page, "egg").dblclick()

    assert names(page, "#isolated .node") == ["egg", "hen"]


def test_a_suite_without_fixtures_says_so(open_graph):
    page = open_graph({"test_it.py": "def test_it(): ...\n"})

    assert "0 fixtures, 1 test" in page.inner_text("#details")


def test_odd_text_stays_text(open_graph):
    page = open_graph(ODD)

    page.dblclick(".node")

    assert page.text_content("h2") == ODD_NAME_SHOWN
    assert page.text_content(".place") == f"{ODD_PATH}:4"
    assert page.text_content("pre").startswith(ODD_DOCSTRING)
    assert page.locator("b, i, img").count() == 0
    assert page.title() == "Fixtures of project"
