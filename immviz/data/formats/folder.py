"""A folder on disk, as a tree of its files."""

import os
import stat
from itertools import islice
from pathlib import Path

import polars as pl

from immviz.data.reader import Reader
from immviz.data.values.infer import Hints
from immviz.problems import cause_of, quoted, refuse
from immviz.spec.source import Data

MAX_ENTRIES = 2_000_000
_SCHEMA = {"parent": int, "name": str, "path": str, "size": int, "modified": int, "kind": str}
_Row = tuple[int | None, str, str, int | None, int | None, str | None]


def open_folder(root: Path, data: Data) -> Reader:
    """A row for each file and folder. Links are listed and never followed, and a folder's own size is 0."""
    if not root.is_dir():
        raise refuse(f'{quoted(data.url)} is not a folder. Name one, or remove "format".', "url")
    top = _readable(root.resolve().name or root.resolve().anchor)
    rows = [_row(None, top, top, root.stat())]
    stack, failures = [(0, os.fspath(root))], list[tuple[str, OSError]]()
    while stack:
        parent, folder = stack.pop()
        try:
            with os.scandir(folder) as listing:
                entries = sorted(islice(listing, MAX_ENTRIES), key=lambda entry: entry.name)
        except OSError as error:
            if not parent:
                raise refuse(f"can't be listed: {error.strerror}. Check its permissions.") from None
            failures.append((rows[parent][2], error))
            continue
        if len(rows) + len(entries) > MAX_ENTRIES:
            raise refuse(f"has over {MAX_ENTRIES:,} files and folders, which is the limit. Name a folder inside it.")
        for entry in entries:
            name = _readable(entry.name)
            path = f"{rows[parent][2].rstrip('/')}/{name}"
            try:
                status = entry.stat(follow_symlinks=False)
            except OSError as error:
                failures.append((path, error))
                rows.append((parent, name, path, None, None, None))
                continue
            if stat.S_ISDIR(status.st_mode) and not _is_link(status):
                stack.append((len(rows), entry.path))
            rows.append(_row(parent, name, path, status))
    frame = pl.DataFrame(rows, _SCHEMA, orient="row").with_row_index("id")
    frame = frame.cast({"id": pl.Int64, "modified": pl.Datetime("us", "UTC")})
    reader = Reader(frame.lazy(), Hints(data.format, has_types=True, is_typed=True), _warnings(failures), ["a folder"])
    reader.keys, reader.is_tree = ("id", "parent"), True
    return reader


def _row(parent: int | None, name: str, path: str, status: os.stat_result) -> _Row:
    stem, _, extension = name.rpartition(".")
    kind, size = extension.lower() if stem and extension else "file", status.st_size
    if _is_link(status):
        kind = "link"
    elif stat.S_ISDIR(status.st_mode):
        kind, size = "folder", 0
    return parent, name, path, size, status.st_mtime_ns // 1000, kind


def _is_link(status: os.stat_result) -> bool:
    is_junction = getattr(status, "st_reparse_tag", 0) == getattr(stat, "IO_REPARSE_TAG_MOUNT_POINT", None)
    return stat.S_ISLNK(status.st_mode) or is_junction


def _readable(name: str) -> str:
    """The name with any invalid bytes escaped, as a name on disk need not be valid text."""
    return name if name.isascii() else os.fsencode(name).decode("utf-8", "backslashreplace")


def _warnings(failures: list[tuple[str, OSError]]) -> list[str]:
    if not failures:
        return []
    path, error = failures[0]
    return [
        f"has {len(failures):,} {'entry' if len(failures) == 1 else 'entries'} that can't be read, such as "
        f"{quoted(path)} ({error.strerror or cause_of(error)}), so its sizes are too small. Check the permissions."
    ]
