"""Fingerprints of a spec's data files, by which recovered work can tell that its rows have changed."""

import hashlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from immviz.data.formats.detect import files_at
from immviz.data.reader import version_of
from immviz.spec.edits import SpecDict

_END_BYTES = 1 << 20
_MAX_FILES = 16


def data_fingerprints(value: SpecDict, folder: Path) -> dict[str, str]:
    """A hash for each `url` that names local files. It is of their content, so copying or touching keeps it."""
    found = {}
    for url in _urls(value):
        with suppress(OSError, ValueError):
            if files := files_at(folder / url):
                parts = [len(files), *(_digest(file, version_of(file)) for file in files[:_MAX_FILES])]
                found[url] = hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
    return found


def _urls(owner: Any) -> set[str]:
    """Those of a spec, a view or a layer. A file that is followed doesn't count, as its rows keep their numbers."""
    tables = [owner.get("data"), *(owner.get("datasets") or {}).values()]
    urls = [data.get("url") if isinstance(data, dict) and not data.get("follow") else data for data in tables]
    inner = [_urls(each) for key in ("views", "layers") for each in owner.get(key) or () if isinstance(each, dict)]
    return {url for url in urls if isinstance(url, str) and "://" not in url}.union(*inner)


@lru_cache(maxsize=256)
def _digest(file: Path, _version: object) -> str:
    """A hash of a file's size and of its two ends, which is quick however large it is."""
    size = file.stat().st_size
    if not file.is_file():  # reading a pipe would wait
        return ""
    with file.open("rb") as content:
        start = content.read(_END_BYTES)
        content.seek(max(size - _END_BYTES, len(start)))
        return f"{size} {hashlib.sha256(start + content.read(_END_BYTES)).hexdigest()}"
