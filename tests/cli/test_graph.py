import html
import itertools
import re
from xml.etree import ElementTree

import pytest
from drawn_suites import ODD, ODD_DOCSTRING, ODD_NAME_SHOWN, ODD_PATH, SHOP, large

FORMATS = ["svg", "dot", "mermaid", "html"]
QUOTED = r'"((?:[^"\\]|\\.)*)"'


@pytest.fixture
def shop(project):
    project.write(SHOP)
    return project


def draw(project, format, *arguments):
    result = project.run("graph", "--format", format, *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def read_dot(project, *arguments):
    """The label lines of each node, and the edges as `name:line -> name:line remark`."""
    text = draw(project, "dot", *arguments)
    labels = {id: it.split(r"\n") for id, it in re.findall(rf"(n\d+) \[label={QUOTED}", text)}
    names = {
        id: name if place.startswith("_pytest/") else f"{name}:{place.rpartition(':')[2]}"
        for id, (name, place, *_) in labels.items()
    }
    edges = re.findall(r'(n\d+) -> (n\d+) \[.*?(?:label="(.*)")?\]', text)
    return (
        {names[id]: label for id, label in labels.items()},
        {f"{names[start]} -> {names[end]} {remark}".strip() for start, end, remark in edges},
    )


def with_class(tree, name):
    return [it for it in tree.iter() if name in it.get("class", "").split()]


def cards(element, x=0.0, y=0.0):
    """Each card of an SVG, with its box on the sheet."""
    if shift := re.fullmatch(r"translate\((\S+) (\S+)\)", element.get("transform", "")):
        x, y = x + float(shift[1]), y + float(shift[2])
    if element.get("data-node"):
        outline = element.find("{*}rect")
        yield element, (x, y, x + float(outline.get("width")), y + float(outline.get("height")))
    for child in element:
        yield from cards(child, x, y)


def test_arrows_marks_and_findings(shop):
    nodes, edges = read_dot(shop)

    assert edges == {
        "client:7 -> db:4",
        "client:4 -> client:7 overrides and needs",
        "clock:7 -> clock:11 overrides",
        "order:10 -> client:4",
        "receipts:14 -> tmp_path",
        "tmp_path -> tmp_path_factory",
        "spare:17 -> clock:11",
        "test_typo:3 -> clinet:3",
    }
    assert {name: label[2] for name, label in nodes.items() if label[2:]} == {
        "db:4": "2 params",
        "clock:11": "autouse",
        "receipts:14": "error",
        "spare:17": "warning",
        "test_typo:3": "error",
        "clinet:3": "error",
    }


def test_a_node_id_draws_the_test_and_what_it_sets_up(shop):
    nodes, edges = read_dot(shop, "tests/test_home.py::test_home[sqlite]")

    assert set(nodes) == {"test_home:1", "client:7", "db:4", "clock:11"}
    assert edges == {"test_home:1 -> client:7", "test_home:1 -> clock:11", "client:7 -> db:4"}


def test_paths_leave_out_what_their_tests_do_not_reach(shop):
    nodes, _ = read_dot(shop, "tests/api")

    assert set(nodes) == {"order:10", "client:4", "client:7", "db:4", "clock:7", "clock:11"}


def test_cycles_and_run_time_requests(project):
    source = """\
        import pytest
        @pytest.fixture
        def egg(hen): ...
        @pytest.fixture
        def hen(egg): ...
        @pytest.fixture
        def ring(ring): ...
        @pytest.fixture
        def late(request):
            request.getfixturevalue("capsys")
            if request.node.name.endswith("x"):
                request.getfixturevalue("caplog")
        def test_it(late, egg, ring): ...
        """
    project.write({"test_it.py": source})

    _, edges = read_dot(project)

    assert edges == {
        "egg:3 -> hen:5",
        "hen:5 -> egg:3",
        "ring:7 -> ring:7",
        "late:9 -> capsys needs at run time",
        "late:9 -> caplog needs at run time",
    }
    assert len(with_class(ElementTree.fromstring(draw(project, "svg")), "edge")) == len(edges)


def test_autouse_fixtures_of_plugins_are_drawn_on_request(shop, environments):
    shop.python = environments.with_plugins("pytest-django")

    assert "_django_db_marker" not in draw(shop, "dot")
    assert "_django_db_marker" in draw(shop, "dot", "--all")
    assert "_django_db_marker" in draw(shop, "dot", "tests/test_home.py::test_home")


def test_each_scope_has_the_colour_that_the_legend_gives_it(project):
    scopes = ["function", "class", "module", "package", "session"]
    fixtures = [f"@pytest.fixture(scope='{it}')\ndef of_{it}(): ...\n" for it in scopes]
    project.write({"conftest.py": "import pytest\n" + "".join(fixtures)})
    tree = ElementTree.fromstring(draw(project, "svg"))

    def fills(name):
        boxes = [(it.find("{*}text").text, it.find(".//{*}rect")) for it in with_class(tree, name)]
        return {text: box.get("fill") for text, box in boxes if box is not None}

    assert fills("node") == {f"of_{scope}": fills("legend")[scope] for scope in scopes}
    assert len(set(fills("node").values())) == len(scopes)


@pytest.mark.parametrize("suite", [SHOP, large()], ids=["small", "large"])
def test_the_svg_holds_everything_and_no_two_cards_overlap(project, suite):
    project.write(suite)
    dot = draw(project, "dot")
    tree = ElementTree.fromstring(draw(project, "svg"))
    drawn = list(cards(tree))
    boxes = [box for _, box in drawn]

    own = [f"n{it.get('data-node')}" for it, _ in drawn if it.get("class") == "node"]
    assert sorted(own) == sorted(re.findall(r"(n\d+) \[label", dot))
    assert len(with_class(tree, "edge")) == dot.count(" -> ")
    for left, top, right, bottom in boxes:
        assert 0 < left < right < float(tree.get("width"))
        assert 0 < top < bottom < float(tree.get("height"))
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]


def test_a_graph_in_which_all_need_all_is_drawn_whole(project):
    names = [f"f{n}" for n in range(70)]
    fixtures = [f"@fixture\ndef {it}({', '.join(names[:n])}): ...\n" for n, it in enumerate(names)]
    project.write({"conftest.py": "from pytest import fixture\n" + "".join(fixtures)})

    tree = ElementTree.fromstring(draw(project, "svg"))

    assert len(with_class(tree, "edge")) == 70 * 69 // 2


def test_an_override_is_drawn_in_its_own_files_panel(project):
    project.write(large())

    panels = with_class(ElementTree.fromstring(draw(project, "svg")), "panel")

    names = {it.find("{*}text").text: with_class(it, "name") for it in panels}
    assert sorted(it.text for it in names["conftest.py"]) == ["app", "config", "tmp_path"]
    assert {it.text for it in names["test_7.py"]} >= {"app", "config", "user_7", "page_7"}


@pytest.mark.parametrize("format", FORMATS)
def test_output_is_repeatable_and_names_no_installation(project, format):
    project.write(large())

    first = draw(project, format)

    assert first == draw(project, format)
    assert "site-packages" not in first


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (["out.svg"], "<svg"),
        (["out.dot"], "digraph"),
        (["out.gv"], "digraph"),
        (["out.mmd"], "flowchart"),
        (["out.HTML"], "<!doctype"),
        (["out.svg", "--format", "dot"], "digraph"),
    ],
)
def test_the_format_follows_the_files_ending(shop, arguments, start):
    result = shop.run("graph", "-o", *arguments)

    assert (result.returncode, result.stdout) == (0, "")
    assert (shop.root / arguments[0]).read_text().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "out.png"], "cannot tell the format of out.png"),
        (["-o", "nowhere/out.svg"], "cannot write nowhere/out.svg"),
        (["-o", "old.svg", "nowhere"], "not found: nowhere"),
        (["-o", "old.svg", "tests/test_home.py::test_hmoe"], "\n  tests/test_home.py::test_home"),
        (["-o", "old.svg", "empty"], "nothing to draw"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(shop, arguments, message):
    shop.write({"old.svg": "old", "empty/notes.txt": ""})

    result = shop.run("graph", *arguments)

    assert result.returncode == 2
    assert message in result.stderr
    assert (shop.root / "old.svg").read_text() == "old"


def test_a_graph_too_large_for_mermaid_gets_a_warning(project):
    project.write(large(80))

    assert "Mermaid refuses" in project.run("graph", "--format", "mermaid").stderr
    assert project.run("graph", "--format", "mermaid", "test_1.py").stderr == ""


def test_odd_text_stays_text_in_svg(project):
    project.write(ODD)

    (card,) = with_class(ElementTree.fromstring(draw(project, "svg")), "node")

    name, place, docstring = card.find("{*}title").text.splitlines()
    assert (name, place) == (ODD_NAME_SHOWN, f"{ODD_PATH}:4")
    assert docstring.startswith(ODD_DOCSTRING + r"\u{0}")


def test_odd_text_stays_text_in_dot(project):
    project.write(ODD)

    label = re.search(rf"n0 \[label={QUOTED}, tooltip={QUOTED}, fill", draw(project, "dot"))[1]

    text = re.sub(r"\\(.)", lambda it: {"n": "\n", "\\": "\\", '"': '"'}[it[1]], label)
    assert html.unescape(text).splitlines() == [ODD_NAME_SHOWN, f"{ODD_PATH}:4", "autouse"]


def test_odd_text_stays_text_in_mermaid(project):
    project.write(ODD)

    lines = re.search(r'n0\[\["(.*)"\]\]', draw(project, "mermaid"))[1].split("<br/>")

    assert all(re.fullmatch(r"([\w./:]|#\d+;)+", line) for line in lines)
    decoded = [re.sub(r"#(\d+);", lambda it: chr(int(it[1])), line) for line in lines]
    assert "\\N" not in decoded[0]
    assert [it.replace("\N{WORD JOINER}", "") for it in decoded] == [
        ODD_NAME_SHOWN,
        f"{ODD_PATH}:4",
        "autouse",
    ]
