"""A small client for any language server. The tests of ours use it too."""

import contextlib
import itertools
import json
import queue
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

Message = dict[str, Any]

TIMEOUT = 90


class ServerError(Exception):
    """An error response, or with no code a server that is silent or gone."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


def path_of(uri: str) -> Path:
    return Path(url2pathname(urlparse(uri).path))


def frame(message: Message) -> bytes:
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)


class Client:
    def __init__(self, command: Sequence[str | Path], cwd: Path, env: Mapping[str, str]) -> None:
        pipe, null = subprocess.PIPE, subprocess.DEVNULL
        self.process = subprocess.Popen(
            command, cwd=cwd, env=env, stdin=pipe, stdout=pipe, stderr=null
        )
        self.received: list[Message] = []
        self.versions: dict[Path, int] = {}
        self._ids = itertools.count(1)
        self._arrivals: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self.process.stdout
        length = 0
        for line in iter(self.process.stdout.readline, b""):
            if line.lower().startswith(b"content-length:"):
                length = int(line.partition(b":")[2])
            elif not line.strip():
                self._arrivals.put(json.loads(self.process.stdout.read(length)))
        self._arrivals.put(None)

    def write(self, data: bytes) -> None:
        assert self.process.stdin
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def notify(self, method: str, params: object) -> None:
        self.write(frame({"method": method, "params": params}))

    def request(self, method: str, params: object) -> Any:
        id, start = next(self._ids), len(self.received)
        self.write(frame({"id": id, "method": method, "params": params}))
        response = self.response(id, start)
        if "error" in response:
            raise ServerError(response["error"]["message"], response["error"]["code"])
        return response["result"]

    def response(self, id: object, start: int = 0) -> Message:
        return self.wait_for(lambda it: "method" not in it and it["id"] == id, start)

    def wait_for(self, is_it: Callable[[Message], bool], start: int = 0) -> Message:
        """The first such message from number `start` on, received already or yet to come."""
        deadline = time.monotonic() + TIMEOUT
        while True:
            if start == len(self.received):
                self._receive(deadline)
            if is_it(self.received[start]):
                return self.received[start]
            start += 1

    def _receive(self, deadline: float) -> None:
        try:
            message = self._arrivals.get(timeout=max(deadline - time.monotonic(), 0))
        except queue.Empty:
            raise ServerError(f"waited for {TIMEOUT} s; last: {self.received[-3:]}") from None
        if message is None:
            raise ServerError(f"the server has exited with {self.process.wait()}")
        self.received.append(message)
        if "method" in message and "id" in message:
            self.write(frame({"id": message["id"], "result": None}))

    def initialize(self, folders: Sequence[Path], **params: object) -> Any:
        listed = [{"uri": folder.as_uri(), "name": folder.name} for folder in folders]
        root = listed[0]["uri"] if listed else None
        defaults: Message = {"processId": None, "rootUri": root, "capabilities": {}}
        result = self.request("initialize", {**defaults, "workspaceFolders": listed, **params})
        self.notify("initialized", {})
        return result

    def open(self, path: Path, text: str) -> None:
        self.versions[path] = 1
        document = {"uri": path.as_uri(), "languageId": "python", "version": 1, "text": text}
        self.notify("textDocument/didOpen", {"textDocument": document})

    def change(self, path: Path, *changes: Message) -> None:
        self.versions[path] += 1
        document = {"uri": path.as_uri(), "version": self.versions[path]}
        self.notify("textDocument/didChange", {"textDocument": document, "contentChanges": changes})

    def diagnostics(self, path: Path, start: int) -> list[Message]:
        """Those of the file's present version. Some servers name no version."""

        def is_it(message: Message) -> bool:
            params = message.get("params") or {}
            return (
                message.get("method") == "textDocument/publishDiagnostics"
                and path_of(params["uri"]) == path
                and params.get("version") in (None, self.versions[path])
            )

        return list(self.wait_for(is_it, start)["params"]["diagnostics"])

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self._reader.join(TIMEOUT)
        for pipe in (self.process.stdin, self.process.stdout):
            assert pipe
            with contextlib.suppress(BrokenPipeError):
                pipe.close()
