"""Reads the edge lists that NetworkX and igraph write: no header, and on each line two ends and any attributes."""

import re
from pathlib import Path

import polars as pl

from immviz.data.formats.delimited import open_delimited
from immviz.data.formats.text import as_utf8
from immviz.data.memory import require_file
from immviz.data.names import escaped
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.data.values.infer import text_hints
from immviz.problems import quoted, refuse
from immviz.spec.source import Data

SUFFIX = re.compile(r"\.(edges|edgelist|el|ncol)(\.gz)?$", re.IGNORECASE)
_FIRST_LINE = re.compile(rb"(?m)^[ \t]*[^#%\s].*")
_HEADER = re.compile(rb'(?i)\W*(source|src|from|origin|node|vertex|id)(_?(node|id|name|1))*"?[\s,;|]')
_WITH_DICTIONARY = r"^\s*(?P<column1>\S+)\s+(?P<column2>\S+)\s+\{(?P<attributes>.*)\}\s*$"


def open_edge_list(path: Path, start: bytes, data: Data, scratch: Scratch) -> Reader:
    """A reader of a file that begins with `start`, and whose name says that it is an edge list."""
    first, options = found[0] if (found := _FIRST_LINE.search(start)) else b"", data.format
    if options.delimiter or options.header is not None or _HEADER.match(first):
        return open_delimited(path, data, scratch)
    if re.match(_WITH_DICTIONARY, first.decode("latin-1")):
        return _open_with_dictionaries(path, data, scratch)
    guessed = {"header": False, "delimiter": None if re.search(rb"[,;|\t]", first) else " "}
    return open_delimited(path, data.model_copy(update={"format": options.model_copy(update=guessed)}), scratch)


def _open_with_dictionaries(path: Path, data: Data, scratch: Scratch) -> Reader:
    """A reader of lines such as `a b {'weight': 4}`, with a column for each key. Nothing in them is evaluated."""
    require_file(path)
    path, warnings = as_utf8(path, data.format.encoding, scratch, thorough=True)
    lines = pl.Series(path.read_text("utf-8-sig").splitlines())
    edges = lines.str.extract_groups(_WITH_DICTIONARY).struct.unnest()
    is_edge = ~lines.str.contains(r"^\s*(#|$)")
    for line in (is_edge & edges["column1"].is_null()).arg_true().head(1):
        raise refuse(f"has {quoted(lines[line])} on line {line + 1:,}. Write two ends and their {{attributes}}.")
    edges = edges.filter(is_edge)
    attributes = edges.drop_in_place("attributes")
    keys = attributes.str.extract_all(r"(^|, )'[^']+': ").explode().drop_nulls().str.extract("'(.*)'")
    for key in keys.unique(maintain_order=True):
        value = rf"""(?:^|, )'{pl.escape_regex(key)}': ('[^']*'|"[^"]*"|\([^)]*\)|\[[^\]]*\]|[^,]*)"""
        texts = attributes.str.extract(value).str.replace(r"^np\.\w+\((.*)\)$", "${1}")
        edges = edges.with_columns(texts.str.strip_chars("'\"").alias(escaped(key)))
    return Reader(edges.lazy(), text_hints(data.format), warnings, ["an edge list"])
