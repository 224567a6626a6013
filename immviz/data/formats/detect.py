"""Detects a file's format from its contents, whatever its name, and opens it."""

import glob
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from immviz.data.formats.arrays import open_arrow, open_numpy, open_parquet
from immviz.data.formats.delimited import open_delimited
from immviz.data.formats.excel import open_excel
from immviz.data.formats.graphml import open_graphml
from immviz.data.formats.json_tables import open_json
from immviz.data.memory import require_file
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.problems import refuse
from immviz.spec.source import Data, FileType

_MAGIC: dict[bytes, FileType] = {
    b"PAR1": "parquet",
    b"ARROW1": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "numpy",
    b"\xd0\xcf\x11\xe0": "excel",
    b"PK\x03\x04": "excel",
}
_JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|[-\d][^\]]*(,|\]\s*$)))')
_GRAPHML_START = re.compile(rb"\s*(<[?!][\s\S]*)?<(\w+:)?graphml[\s>]")
_MAX_RATIO, _ALWAYS_ALLOWED_BYTES = 400, 256 << 20


def detect_format(start: bytes) -> FileType:
    for magic, kind in _MAGIC.items():
        if start.startswith(magic):
            return kind
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if _JSON_START.match(text):
        return "json"
    return "graphml" if _GRAPHML_START.match(text) else "csv"


def files_at(path: Path) -> list[Path]:
    """The file itself, the Parquet files in a folder, or what a glob matches."""
    if path.is_dir():
        found = (file for file in path.rglob("*") if file.suffix in (".parquet", ".pq", ".parq"))
        return sorted(file for file in found if file.is_file() and not file.name.startswith(("_", ".")))
    if path.exists():
        return [path]
    base = next((parent for parent in path.parents if parent.is_dir()), Path())
    matches = glob.glob(str(path.relative_to(base)), root_dir=base, recursive=True)  # noqa: PTH207
    return sorted(file for match in matches if (file := base / match).is_file())


def is_plain_folder(path: Path) -> bool:
    """Whether it is a folder that has something in it, but no Parquet files."""
    try:
        return path.is_dir() and any(path.iterdir()) and not files_at(path)
    except OSError:
        return False


def open_files(paths: list[Path], data: Data, scratch: Scratch, name: str) -> Reader:
    """A reader for a file, or for several Parquet files. `name` is the file's name or URL."""
    path = paths[0]
    if _first_bytes(path).startswith(b"\x1f\x8b"):
        path = scratch.write(_decompressed(path))
    start = _first_bytes(path)
    kind = data.format.type or detect_format(start)
    if kind == "csv" and not data.format.type and re.search(r"\.(geo|nd)?jsonl?(\.gz)?$", name.lower()):
        kind = "json"
    if kind == "excel" and not data.format.type and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if all(member.endswith(".npy") for member in members):
            kind = "numpy"
        elif not {"[Content_Types].xml", "content.xml"} & set(members):
            raise refuse("is a zip archive. Unpack it, and name the table inside.")
    if start.startswith(b"SQLite format 3") or start[8:12] == b"DUCK":
        raise refuse("is a database. Name it under data.connection, with a query under data.sql.")
    if kind == "parquet":
        return open_parquet([path, *paths[1:]], data)
    if len(paths) > 1:
        raise refuse(f"matches {len(paths)} files, and only Parquet files can be read together. Name one.")
    if kind == "folder":
        raise refuse('is not a folder on this machine. Name one, or remove "format".')
    if kind in ("csv", "tsv", "dsv"):
        return open_delimited(path, data, scratch)
    if kind == "arrow":
        return open_arrow(path, data)
    require_file(path)
    if kind == "graphml":
        return open_graphml(path, data, scratch)
    if kind in ("json", "jsonl", "geojson", "node-link", "nested"):
        return open_json(path, data, scratch)
    return {"numpy": open_numpy, "excel": open_excel}[kind](path, data)


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _decompressed(path: Path) -> Iterator[bytes]:
    limit, total = max(_ALWAYS_ALLOWED_BYTES, _MAX_RATIO * path.stat().st_size), 0
    try:
        with gzip.open(path) as file:
            while chunk := file.read(1 << 22):
                if (total := total + len(chunk)) > limit:
                    raise refuse(f"unpacks to over {_MAX_RATIO} times its size. If that is right, unpack it first.")
                yield chunk
    except zlib.error as error:
        raise ValueError(str(error)) from None
