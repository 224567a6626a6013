"""Detects a file's format from its contents, whatever its name, and opens it."""

import glob
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from immviz.data.formats import edge_lists, unread
from immviz.data.formats.arrays import open_arrow, open_numpy, open_parquet
from immviz.data.formats.delimited import open_delimited
from immviz.data.formats.excel import open_excel
from immviz.data.formats.json_tables import open_json
from immviz.data.memory import require_file
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.problems import refuse
from immviz.spec.source import Data, FileType, Format

_MAGIC: dict[bytes, FileType] = {
    b"PAR1": "parquet",
    b"ARROW1": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "numpy",
    b"\xd0\xcf\x11\xe0": "excel",
    b"PK\x03\x04": "excel",
}
_CONTROL_BYTE = re.compile(rb"[\0-\x08\x0e-\x19]")
_JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|[-\d][^\]]*(,|\]\s*$)))')
_GRAPH_STARTS: dict[FileType, bytes] = {
    "pajek": rb"(?i)(\s|%.*)*+(\*network\b.*+(\s|%.*)*+)?\*vertices[ \t]+\d+\s",
    # A header may be "graph [units]", so the bracket must stay open, or hold a node.
    "gml": rb'(\s|#.*|(?!graph\b)\w++[ \t]+("[^"]*"|[^\s\[]++))*+'
    rb"graph\s*\[([^\]\n]*\n|\s*\]\s*\Z|.*?\bnode\s*\[\s*\w+\s)",
    # It may be "graph {units}" too, so more of a table must not follow a closed brace.
    "dot": rb'(?i)(\s|#.*|//.*|/\*(?s:.*?)\*/)*+(strict\s+)?(di)?graph\b\s*+("(\\.|[^"\\])*+"|[\w.\x80-\xff]*+)'
    rb"(\s|//.*|/\*(?s:.*?)\*/)*+\{(?![\w ]*\}(?!\s*(\Z|/|#|strict|graph|digraph)))",
}
_XML_START = re.compile(
    rb"(?P<prolog>(\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(\[.*?\]\s*)?>)*+)<([\w.-]+:)?(?P<root>[A-Za-z][\w.-]*)[\s/>]",
    re.DOTALL | re.IGNORECASE,
)
_XML_TYPES: dict[str, FileType] = {"graphml": "graphml", "gexf": "gexf", "tree": "treeml"}
_SUFFIXES: dict[str, FileType] = {"(geo|nd|topo)?jsonl?": "json", "gml": "gml", "dot|gv": "dot", "paj": "pajek"}
"""For a file that is too damaged to be recognised by its start."""
_START_BYTES = 1 << 15
_MAX_RATIO, _ALWAYS_ALLOWED_BYTES = 400, 256 << 20


def detect_format(start: bytes, options: Format | None = None, size: int | None = None) -> FileType:
    """The format of a file that starts so, and has `size` bytes. Raises InputError for one that can't be read."""
    is_binary = bool(_CONTROL_BYTE.search(start))
    if is_binary or b"\n" not in start:  # or else it is a header, such as PAR1,PAR2
        for magic, kind in _MAGIC.items():
            if start.startswith(magic):
                return kind
    if is_binary:
        unread.refuse_known_binary(start, size)
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if _JSON_START.match(text):
        return "json"
    if xml_type := _xml_type(text):
        return xml_type
    if options and (options.delimiter or options.skip_rows is not None):  # the spec says that it is delimited
        return "csv"
    if b"\n" not in text:
        text = text.replace(b"\r", b"\n")
    for kind, pattern in _GRAPH_STARTS.items():
        if re.match(pattern, text + b"\n"):
            return kind
    unread.refuse_known_text(text)
    return "csv"


def _xml_type(text: bytes) -> FileType | None:
    """The format of XML, or None for other text. Raises InputError for XML that is no graph or tree."""
    if not (start := _XML_START.match(text)):
        return None
    root = start["root"].decode()
    if root in _XML_TYPES and (root != "tree" or re.search(rb"<(declarations|branch|leaf)\b", text)):
        return _XML_TYPES[root]
    # A header may be <DATE>,<TIME>, but it closes no element.
    if start["prolog"].strip() or root.lower() == "html" or re.search(rb"</\w|/>|\sxmlns[:=]", text):
        raise unread.unread_xml(root)
    return None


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
    kind = data.format.type or _detect_file(path, data.format, name)
    if kind == "parquet":
        return open_parquet([path, *paths[1:]], data)
    if len(paths) > 1:
        raise refuse(f"matches {len(paths)} files, and only Parquet files can be read together. Name one.")
    if kind == "folder":
        raise refuse('is not a folder on this machine. Name one, or remove "format".')
    if kind == "csv" and not data.format.type and edge_lists.SUFFIX.search(name):
        return edge_lists.open_edge_list(path, _first_bytes(path), data, scratch)
    if kind in ("csv", "tsv", "dsv"):
        return open_delimited(path, data, scratch)
    if kind == "arrow":
        return open_arrow(path, data)
    require_file(path)
    if kind in ("json", "jsonl", "geojson", "node-link", "nested"):
        return open_json(path, data, scratch)
    if kind in ("numpy", "excel"):
        return {"numpy": open_numpy, "excel": open_excel}[kind](path, data)
    return _open_graph(kind, path, data, scratch)


def _open_graph(kind: FileType, path: Path, data: Data, scratch: Scratch) -> Reader:
    # Imported here, so that opening a table doesn't wait for six parsers.
    from immviz.data.formats import dot, gexf, gml, graphml, pajek, treeml

    openers = {
        "graphml": graphml.open_graphml,
        "gml": gml.open_gml,
        "gexf": gexf.open_gexf,
        "pajek": pajek.open_pajek,
        "dot": dot.open_dot,
        "treeml": treeml.open_treeml,
    }
    return openers[kind](path, data, scratch)


def _detect_file(path: Path, options: Format, name: str) -> FileType:
    kind = detect_format(_first_bytes(path), options, path.stat().st_size)
    if kind == "csv":
        named = (each for suffix, each in _SUFFIXES.items() if re.search(rf"\.({suffix})(\.gz)?$", name.lower()))
        return next(named, kind)
    if kind == "excel" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if all(member.endswith(".npy") for member in members):
            return "numpy"
        unread.refuse_known_zip(members)
    return kind


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_START_BYTES)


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
