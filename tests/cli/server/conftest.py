import os

import pytest
from lsp import Client, path_of
from projects import INHERITED


class Editor(Client):
    """Names files from the project's root, and a position by a snippet with a `|` in it."""

    def __init__(self, project, *arguments):
        inherited = {key: it for key, it in os.environ.items() if not key.startswith(INHERITED)}
        active = {"VIRTUAL_ENV": str(project.python.parents[1])} if project.python else {}
        command = [project.binary, "server", *arguments]
        super().__init__(command, project.root, inherited | active | project.variables)
        self.root = project.root
        self.texts = {}
        self.codec, self.unit = "utf-16-le", 2

    def start(self, folders=(".",), **params):
        result = self.initialize([self.path(it) for it in folders], **params)
        if result["capabilities"]["positionEncoding"] == "utf-8":
            self.codec, self.unit = "utf-8", 1
        return self

    def path(self, name):
        return type(self.root)(os.path.normpath(self.root / name))

    def name(self, uri):
        return os.path.relpath(path_of(uri), self.root)

    def text(self, name):
        return self.texts[name] if name in self.texts else self.path(name).read_bytes().decode()

    def type(self, name, text=None):
        """Opens the file or replaces its text. Returns its diagnostics as `(line, rule)`."""
        seen, was_open = len(self.received), name in self.texts
        self.texts[name] = self.text(name) if text is None else text
        if was_open:
            self.change(self.path(name), {"text": self.texts[name]})
        else:
            self.open(self.path(name), self.texts[name])
        return brief(self.diagnostics(self.path(name), seen))

    def close(self, name):
        del self.texts[name]
        self.notify("textDocument/didClose", self.document(name))

    def document(self, name):
        return {"textDocument": {"uri": self.path(name).as_uri()}}

    def at(self, name, snippet):
        text = self.text(name)
        before = text[: text.index(snippet.replace("|", "")) + snippet.index("|")].split("\n")
        column = len(before[-1].encode(self.codec)) // self.unit
        return self.document(name) | {"position": {"line": len(before) - 1, "character": column}}

    def ask(self, method, name, snippet, **params):
        return self.request(f"textDocument/{method}", self.at(name, snippet) | params)

    def offset(self, text, position):
        lines = text.split("\n")
        start = sum(len(line) + 1 for line in lines[: position["line"]])
        encoded = text[start:].encode(self.codec)[: position["character"] * self.unit]
        return start + len(encoded.decode(self.codec))

    def spelt(self, name, range):
        text = self.text(name)
        return text[self.offset(text, range["start"]) : self.offset(text, range["end"])]

    def places(self, locations):
        """Each as `file:line text`."""
        ranges = [(self.name(it["uri"]), it["range"]) for it in locations or []]
        return [f"{name}:{it['start']['line'] + 1} {self.spelt(name, it)}" for name, it in ranges]

    def definitions(self, name, snippet):
        return self.places(self.ask("definition", name, snippet))

    def edited(self, edit):
        """The texts that a workspace edit would give."""
        versioned = {
            it["textDocument"]["uri"]: it["edits"] for it in edit.get("documentChanges", [])
        }
        texts = {}
        for uri, edits in (edit.get("changes") or versioned).items():
            text = self.text(self.name(uri))
            for it in sorted(edits, key=lambda it: self.offset(text, it["range"]["start"]))[::-1]:
                start, end = (self.offset(text, it["range"][end]) for end in ("start", "end"))
                text = text[:start] + it["newText"] + text[end:]
            texts[self.name(uri)] = text
        return texts

    def notifications(self, method):
        return [it["params"] for it in self.received if it.get("method") == method]

    def messages(self):
        self.settle()
        return [it["message"] for it in self.notifications("window/showMessage")]

    def settle(self):
        """This request waits until every project is checked."""
        self.request("workspace/symbol", {"query": ""})

    def published(self):
        sent = self.notifications("textDocument/publishDiagnostics")
        latest = {self.name(it["uri"]): it["diagnostics"] for it in sent}
        return {name: diagnostics for name, diagnostics in latest.items() if diagnostics}

    def findings(self):
        """`(path, line, rule)`, as `Project.findings` gives them."""
        self.settle()
        return self.shown()

    def shown(self):
        return sorted((name, *it) for name, all in self.published().items() for it in brief(all))

    def comes_to_show(self, *findings):
        """Waits without a word to the server."""
        self.wait_for(lambda _: self.shown() == list(findings), len(self.received))

    def history(self, name):
        sent = self.notifications("textDocument/publishDiagnostics")
        return [brief(it["diagnostics"]) for it in sent if self.name(it["uri"]) == name]


def brief(diagnostics):
    return [(it["range"]["start"]["line"] + 1, it.get("code")) for it in diagnostics]


@pytest.fixture
def launch(project):
    """Starts a server, which is not initialized yet."""
    editors = []

    def launch(*arguments):
        editors.append(Editor(project, *arguments))
        return editors[-1]

    yield launch
    for editor in editors:
        editor.stop()


@pytest.fixture
def edit(project, launch):
    """Writes files, and opens the project in an editor."""

    def edit(files, **params):
        project.write(files)
        return launch().start(**params)

    return edit


@pytest.fixture
def shop():
    return {
        "pytest.ini": "[pytest]\n",
        "conftest.py": '''\
            import pytest

            @pytest.fixture(scope="session")
            def till() -> int:
                """The only till."""
                return 1

            @pytest.fixture
            def cart(till):
                return [till]
            ''',
        "test_cart.py": "def test_total(cart):\n    assert cart\n",
    }
