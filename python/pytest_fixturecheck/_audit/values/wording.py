"""Paths and values as text, without secrets."""

from __future__ import annotations

import os
import re
from itertools import islice, takewhile

from .atoms import Atom, Identity
from .changes import Change, Path, Step, Via
from .layouts import ABSENT, Shape
from .snapshots import Cell, Node

HIDDEN = "<hidden>"

_SECRET = re.compile(
    r"pass(word|wd|phrase|code)|secret|token|credential|cookie|bearer|authoriz|signature"
    r"|(api|access|private|signing|session|license|ssh|encryption)[-_ ]?(key|id)"
    r"|(?<![a-z])(o?auth|keys?|pass|pwd?|pin|salt|dsn|jwt|otp|creds?|env|environ(ment)?)(?![a-z])"
)
_WORD_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")
_SECRET_TEXT = re.compile(
    r"://[^/\s]*@|-----BEGIN |\b(bearer|basic) \S{8}"
    r"|(password|pwd|secret|token|key)\w*[\"']?\s*[=:]",
    re.I,
)
#: A key that may itself be the secret, unlike a name such as `password`.
_RANDOM_KEY = re.compile(r"\d.*\d|.{24}", re.S)
#: A shorter value of an environment variable, such as `1`, is too common to hide everywhere.
_SHORTEST_ENVIRONMENT_VALUE = 8
_ITEMS_SHOWN = 4
_CHARACTERS_SHOWN = 60


def describe(root: str, change: Change) -> str:
    """As in `engine.options.retries: 3 -> 0`."""
    path = path_text(root, change.path)
    if any(map(_is_secret_name, (root, *(step.name for step in change.path)))):
        old, new = (ABSENT.text if it is ABSENT else HIDDEN for it in (change.old, change.new))
    else:
        old, new = _text(change.old), _text(change.new)
        if old == new and type(change.old) is str is type(change.new):
            start = max(common_length(change.old, change.new) - 20, 0)
            if old != HIDDEN:
                old, new = (f"...{_text(it[start:])}" for it in (change.old, change.new))
    return f"{path}: {old} -> {new}"


def common_length(*texts: str) -> int:
    columns = zip(*texts, strict=False)
    return sum(1 for _ in takewhile(lambda column: len(set(column)) == 1, columns))


def path_text(root: str, path: Path) -> str:
    text = root
    is_secret = _is_secret_name(root)
    is_mock_child = False
    for via, name in path:
        if via is Via.ATTRIBUTE or is_mock_child:
            text += f".{name}" if name else ""
        elif via is Via.KEY and is_secret and _RANDOM_KEY.search(_text(name)):
            text += f"[{HIDDEN}]"
        else:
            text += f"[{_text(name)}]"
        is_secret = is_secret or _is_secret_name(name)
        is_mock_child = Step(via, name) == (Via.ATTRIBUTE, "")
    return text


def family_text(root: str, path: Path) -> str:
    """The same for paths that differ only in their indexes, or in a last key."""
    text = root
    for number, step in enumerate(path, 1):
        is_any = step.via is Via.INDEX or (step.via is Via.KEY and number == len(path))
        text += "[*]" if is_any else path_text("", (step,))
    return text


def _is_secret_name(name: object) -> bool:
    if type(name) is bytes:
        name = name.decode("latin-1")
    if type(name) is not str:
        return False
    is_variable = name.isupper() and name.isidentifier() and name in os.environ
    return is_variable or bool(_SECRET.search(_WORD_BOUNDARY.sub("_", name).lower()))


def _is_secret_text(text: str) -> bool:
    return bool(_SECRET_TEXT.search(text[:10_000])) or any(
        len(value) >= _SHORTEST_ENVIRONMENT_VALUE
        and (value == text or _is_secret(name, value, text))
        for name, value in os.environ.items()
    )


def _is_secret(variable: str, value: str, text: str) -> bool:
    return value in text and variable != "PWD" and bool(_SECRET.search(variable.lower()))


def _text(cell: Cell, depth: int = 2) -> str:
    if type(cell) is Node:
        return _node_text(cell, depth)
    if type(cell) is Identity:
        return f"<{cell.type_name}>"
    if type(cell) is tuple:
        return f"({', '.join(_text(each, depth) for each in cell[:_ITEMS_SHOWN])})"
    if type(cell) is int and cell.bit_length() > 256:
        return f"<int of {cell.bit_length()} bits>"
    if type(cell) in (str, bytes):
        if _is_secret_text(cell if type(cell) is str else cell.decode("latin-1")):
            return HIDDEN
        return repr(cell[:_CHARACTERS_SHOWN]) + ("..." if len(cell) > _CHARACTERS_SHOWN else "")
    return cell.text if type(cell) is Atom else repr(cell)


def _node_text(node: Node, depth: int) -> str:
    shape = node.kind.shape
    if not node.is_read or shape is Shape.OBJECT:
        return node.label or f"<{node.kind.name}>"
    if shape is Shape.BUFFER:
        return f"<{node.kind.name} of {' x '.join(map(str, node.items[0].shape)) or 1}>"
    if node.length > _ITEMS_SHOWN or (node.length and not depth):
        return f"<{node.kind.name} of {node.length}>"
    shown = [*islice(node.items.items(), _ITEMS_SHOWN)]
    if shape is Shape.SET:
        return f"{{{', '.join(sorted(_text(key) for key, _ in shown))}}}" if shown else "set()"
    if shape is Shape.MAPPING:
        pairs = (
            f"{_text(key)}: {HIDDEN if _is_secret_name(key) else _text(cell, depth - 1)}"
            for key, cell in shown
        )
        return f"{{{', '.join(pairs)}}}"
    texts = [_text(cell, depth - 1) for _, cell in shown]
    # As in a header's pair, or in `["--password", "..."]`.
    for index, (_, cell) in enumerate(shown[:-1], 1):
        if _is_secret_name(cell):
            texts[index] = HIDDEN
    return f"[{', '.join(texts)}]" if node.kind.is_mutable else f"({', '.join(texts)})"
