"""Projects written once for both sides of an edit: `«before|after»`, and `§` for `«old|new»`."""

import re
import textwrap


def sides(listing):
    """The files before and after. A line `-- path --` starts each."""
    parts = re.split(r"^-- (.+) --\n", textwrap.dedent(listing).lstrip("\n"), flags=re.M)[1:]
    texts = [it.rstrip(" ").replace("§", "«old|new»") for it in parts[1::2]]
    files = dict(zip(parts[::2], texts, strict=True))
    return [
        {path: re.sub(r"«(.*?)\|(.*?)»", side, text, flags=re.S) for path, text in files.items()}
        for side in (r"\1", r"\2")
    ]


def contents(project):
    """Each file's bytes, by its path."""
    paths = (it for it in project.root.rglob("*") if it.is_file())
    return {it.relative_to(project.root).as_posix(): it.read_bytes() for it in paths}


def texts(project):
    return {path: it.decode() for path, it in contents(project).items()}
