import pytest
from lsp import ServerError, frame

UNKNOWN = "unknown-fixture"
TYPO = "def test_total(cart, crat):\n    assert cart\n"


def error_of(call, *arguments, **params):
    with pytest.raises(ServerError) as caught:
        call(*arguments, **params)
    return caught.value.code, str(caught.value)


def test_it_starts_and_ends_by_the_rules(launch):
    editor = launch("--stdio")
    assert error_of(editor.settle)[0] == -32002
    editor.start()
    assert error_of(editor.start)[0] == -32600
    assert editor.request("shutdown", None) is None
    assert error_of(editor.settle)[0] == -32600
    editor.notify("exit", None)
    assert editor.process.wait(60) == 0


@pytest.mark.parametrize(
    "leave", [lambda it: it.notify("exit", None), lambda it: it.process.stdin.close()]
)
def test_leaving_without_a_shutdown_is_a_failure(launch, leave):
    editor = launch().start()
    leave(editor)
    assert editor.process.wait(60) == 1


def test_a_question_that_comes_with_the_start_is_answered_before_the_end(project, launch, shop):
    project.write(shop)
    editor = launch()
    references = editor.at("test_cart.py", "ca|rt") | {"context": {"includeDeclaration": False}}
    messages = [
        {"id": "start", "method": "initialize", "params": {"rootUri": project.root.as_uri()}},
        {"id": "asked", "method": "textDocument/references", "params": references},
        {"id": "end", "method": "shutdown"},
        {"method": "exit"},
    ]
    editor.write(b"".join(map(frame, messages)))
    assert len(editor.response("asked")["result"]) == 2
    assert editor.process.wait(60) == 0


def framed(body):
    return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)


@pytest.mark.parametrize(
    ("data", "id", "code"),
    [
        (framed(b"{not json"), None, -32700),
        (framed(b"\xff\xfe"), None, -32700),
        (framed(b""), None, -32700),
        (framed(b"[" * 100_000), None, -32700),
        (b"Content-Length: many\r\n\r\n{}", None, -32700),
        (b"Content-Type: text\r\n\r\n", None, -32700),
        (b'Content-Length: 3\r\n\r\n{"id": 1}', None, -32700),
        (framed(b"[]"), None, -32600),
        (framed(b'{"id": "a"}'), "a", -32600),
        (framed(b'{"id": 1.5, "method": "shutdown"}'), 1.5, -32600),
        (frame({"id": "a", "method": "textDocument/moniker"}), "a", -32601),
        (
            frame({"id": "a", "method": "textDocument/hover", "params": {"position": 3}}),
            "a",
            -32602,
        ),
        (frame({"id": "a", "method": "textDocument/completion"}), "a", -32602),
    ],
    ids=lambda it: str(it)[:30],
)
def test_a_malformed_message_gets_an_error_and_the_server_goes_on(edit, shop, data, id, code):
    editor = edit(shop)
    editor.write(data)
    assert editor.response(id)["error"]["code"] == code
    assert editor.definitions("test_cart.py", "ca|rt") == ["conftest.py:9 cart"]


def test_a_malformed_notification_is_logged(edit, shop):
    editor = edit(shop)
    editor.notify("textDocument/didOpen", 7)
    editor.notify("$/unheard", {})
    editor.versions[editor.path("test_cart.py")] = 1
    editor.change(editor.path("test_cart.py"), {"text": TYPO})
    assert editor.findings() == []
    logged = [it["message"] for it in editor.notifications("window/logMessage")]
    assert "cannot read `textDocument/didOpen`" in logged[0]
    assert "without being open" in logged[1]


def test_wrong_settings_are_named(edit, shop):
    [message] = edit(shop, initializationOptions={"python": 3}).messages()
    assert "cannot read the editor's settings" in message


@pytest.mark.parametrize(("encoding", "column"), [("utf-8", 22), ("utf-16", 19)])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_positions_count_in_the_agreed_units(edit, shop, encoding, column, line_end):
    editor = edit(shop, capabilities={"general": {"positionEncodings": [encoding]}})
    name = "tests ü#%/test_é.py"
    editor.type(name, f"#{line_end}x = 'é😀'; y = 1{line_end}def test_é𐐀(cart, crat): ...")
    editor.type(name, f"#{line_end}def test_é𐐀(cart, crat): ...{line_end}")
    [diagnostic] = editor.published()[name]
    assert diagnostic["range"]["start"] == {"line": 1, "character": column}
    assert editor.definitions(name, "cart|,") == ["conftest.py:9 cart"]

    seen = len(editor.received)
    editor.change(editor.path(name), {"range": diagnostic["range"], "text": "till"})
    assert editor.diagnostics(editor.path(name), seen) == []


def test_positions_past_the_text_or_within_a_character_do_no_harm(edit, shop):
    editor = edit(shop)
    editor.type("test_cart.py", "# 😀\ud800\ndef test_total(cart")
    far, within = {"line": 9, "character": 99}, {"line": 0, "character": 3}
    changes = [{"range": {"start": it, "end": it}, "text": ", crat): ..."} for it in (within, far)]
    editor.change(editor.path("test_cart.py"), *changes)
    assert editor.findings() == [("test_cart.py", 2, UNKNOWN)]
    for method in ["definition", "hover", "completion", "prepareRename"]:
        params = editor.document("test_cart.py") | {"position": far}
        assert editor.request(f"textDocument/{method}", params) is None


def test_a_text_past_the_limits_does_no_harm(edit, shop):
    editor = edit(shop)
    assert editor.type("test_cart.py", "x = " + "(" * 500_000) == [(1, "unreadable-file")]
    assert editor.ask("completion", "test_cart.py", "x = (|") is None


def test_outdated_edits_and_questions_are_skipped(edit, shop):
    editor = edit(shop)
    editor.type("test_cart.py")
    uri, messages = editor.path("test_cart.py").as_uri(), []
    for version in range(2, 201):
        changes = [{"text": f"def test_total(cart, name_{version}): ..."}]
        params = {"textDocument": {"uri": uri, "version": version}, "contentChanges": changes}
        messages.append({"method": "textDocument/didChange", "params": params})
        hover = editor.at("test_cart.py", "ca|rt")
        messages.append({"id": -version, "method": "textDocument/hover", "params": hover})
    editor.write(b"".join(map(frame, messages)))

    assert "cart" in editor.response(-200)["result"]["contents"]["value"]
    dropped = [editor.response(-version).get("error", {}).get("code") for version in range(2, 200)]
    assert dropped.count(-32801) > 150
    assert len(editor.history("test_cart.py")) < 50
    assert "name_200" in editor.published()["test_cart.py"][0]["message"]


def test_a_cancelled_request_is_still_answered(edit, shop):
    editor = edit(shop | {f"test_{it}.py": TYPO for it in range(200)})
    symbols = {"id": "a", "method": "workspace/symbol", "params": {"query": ""}}
    editor.write(frame(symbols) + frame({"method": "$/cancelRequest", "params": {"id": "a"}}))
    assert editor.response("a")["error"]["code"] == -32800


def test_a_broken_config_is_named_once_and_can_be_mended(project, edit, shop):
    settings = "[tool.fixturecheck]\nignore = [\n"
    editor = edit(shop | {"pyproject.toml": settings, "test_cart.py": TYPO})
    editor.type("test_cart.py")
    editor.type("test_cart.py", "\n" + TYPO)
    [message] = editor.messages()
    assert "pyproject.toml" in message
    assert list(editor.published()) == ["pyproject.toml"]
    assert "pyproject.toml" in error_of(editor.definitions, "test_cart.py", "ca|rt")[1]
    assert editor.ask("hover", "test_cart.py", "ca|rt") is None

    project.write({"pyproject.toml": settings + "]"})
    editor.comes_to_show(("test_cart.py", 2, UNKNOWN))


def test_a_missing_environment_is_named(edit, shop):
    [message] = edit(shop, initializationOptions={"python": "no/such"}).messages()
    assert "no Python environment at" in message


def test_a_file_outside_any_project_is_checked_on_its_own(edit, shop):
    editor = edit({"../far/test_far.py": "def test_far(tmp_path, cart): ...", **shop})
    assert editor.type("../far/test_far.py") == [(1, UNKNOWN)]
    [message] = editor.messages()
    assert "test_far.py is outside any project" in message
    assert editor.definitions("../far/test_far.py", "tmp_|path")[0].endswith(" tmp_path")


def test_what_is_no_test_file_gets_no_answer_and_no_message(edit, shop):
    editor = edit({"../far/library.py": "def total(cart): ...", **shop})
    assert editor.type("../far/library.py") == []
    assert editor.definitions("../far/library.py", "ca|rt") == []
    unnamed = {"uri": "untitled:1", "languageId": "python", "version": 1, "text": TYPO}
    editor.notify("textDocument/didOpen", {"textDocument": unnamed})
    params = {"textDocument": unnamed, "position": {"line": 0, "character": 16}}
    assert editor.request("textDocument/definition", params) is None
    assert editor.messages() == []


def test_without_a_folder_an_open_file_brings_its_project(edit, shop):
    editor = edit(shop | {"test_other.py": TYPO}, folders=[])
    editor.type("test_cart.py")
    assert editor.findings() == [("test_other.py", 1, UNKNOWN)]
    assert editor.messages() == []


def members(shop):
    renamed = {name: text.replace("cart(", "crat(") for name, text in shop.items()}
    files = {f"a/{name}": text for name, text in shop.items()}
    files |= {f"b/{name}": text for name, text in renamed.items()}
    return files | {"a/test_cart.py": TYPO, "b/test_cart.py": "\n" + TYPO}


@pytest.mark.parametrize("folders", [["a", "b"], ["."], [".", "a"]])
def test_each_project_is_checked_as_its_own(edit, shop, folders):
    editor = edit(members(shop), folders=folders)
    assert editor.findings() == [("a/test_cart.py", 1, UNKNOWN), ("b/test_cart.py", 2, UNKNOWN)]
    assert editor.definitions("a/test_cart.py", "cr|at") == []
    assert editor.definitions("b/test_cart.py", "cr|at") == ["b/conftest.py:9 crat"]


def test_folders_come_and_go(edit, shop):
    editor = edit(members(shop), folders=["a"])
    assert editor.findings() == [("a/test_cart.py", 1, UNKNOWN)]
    added, removed = ([{"uri": editor.path(it).as_uri(), "name": it}] for it in "ba")
    event = {"added": added, "removed": removed}
    editor.notify("workspace/didChangeWorkspaceFolders", {"event": event})
    assert editor.findings() == [("b/test_cart.py", 2, UNKNOWN)]


def test_a_file_may_be_opened_through_a_link(project, edit, shop):
    (project.root.parent / "link").symlink_to(project.root)
    editor = edit(shop)
    assert editor.type("../link/test_cart.py", TYPO) == [(1, UNKNOWN)]
    assert editor.definitions("../link/test_cart.py", "ca|rt") == ["conftest.py:9 cart"]
    editor.close("../link/test_cart.py")
    assert editor.findings() == []
