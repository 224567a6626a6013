"""Reads GML, the Graph Modelling Language, as NetworkX, igraph, Gephi, Cytoscape and yEd write it."""

import html
import re
from pathlib import Path
from typing import Any

from immviz.data.formats.graphs import GraphRecords, read_text
from immviz.data.formats.tokens import END, Tokens
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.problems import quoted, refuse
from immviz.spec.source import Data

_TOKEN = r'[^\s\[\]"#\0][^\s\[\]"\0]*|"[^"]*"|[\[\]]'
_REFERENCE = re.compile(r"&#?\w{1,20};")
_MAX_DEPTH = 20
_LIST_START = "_networkx_list_start"
"""NetworkX writes a list as a repeated key, and puts this before a lone item."""
_ID_KEYS = {"id", "source", "target"}
_NO_VALUES = {"]", END}


def open_gml(path: Path, data: Data, scratch: Scratch) -> Reader:
    text, warnings = read_text(path, data, scratch)
    parser = _GmlParser(Tokens(text, "GML", r"\s+|#.*", _TOKEN))
    parser.read()
    graph = parser.graph
    if any(isinstance(node.get("graphics"), dict) for node in graph.nodes):
        graph.y_runs_down = not re.search(r'Creator\s+"?Gephi', text[:1000])
        for node in graph.nodes:
            _lift_graphics(node)
    return graph.reader(Hints(data.format, has_types=True), warnings, ["GML"])


def _lift_graphics(node: dict[str, Any]) -> None:
    """Makes the position that a node is drawn at its `x`, `y` and `z`, unless it has its own."""
    if isinstance(graphics := node.get("graphics"), dict) and not {"x", "y", "z"} & node.keys():
        node |= {axis: graphics.pop(axis) for axis in "xyz" if axis in graphics}


def _text(token: str) -> str:
    text = token[1:-1] if token[0] == '"' else token
    return _REFERENCE.sub(_character, text) if "&" in text else text


def _character(reference: re.Match[str]) -> str:
    code = reference[0][2:-1]  # HTML's rules would drop or remap control characters
    return (
        chr(int(code))
        if reference[0][1] == "#" and code.isdecimal() and int(code) < 256
        else html.unescape(reference[0])
    )


def _value(token: str) -> object:
    """A number, or else text. Gephi leaves some text without quotes."""
    if token[0] == '"':
        return _text(token)
    try:
        return int(token) if token.lstrip("+-").isdecimal() else float(token)
    except ValueError:
        return _text(token)


class _GmlParser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._items = tokens, tokens.items
        self.graph = GraphRecords(tokens.place)

    def read(self) -> None:
        at, has_graph = 0, False
        while self._items[at] != END:
            if self._key(at) != "graph":
                at = self._skip_value(at + 1)
            elif has_graph:
                raise refuse(f"has a second graph at {self._tokens.place(at)}. Put each graph in a file of its own.")
            else:
                at, has_graph = self._graph(self._inside(at + 1)), True
        if not has_graph:
            raise refuse('has no "graph [". Check that it is the right file.')

    def _key(self, at: int) -> str:
        key = self._items[at]
        if not (key[0].isalpha() or key[0] == "_"):
            raise self._tokens.unexpected(at, 'a key or "]"')
        return key

    def _inside(self, at: int) -> int:
        if self._items[at] != "[":
            raise self._tokens.unexpected(at, '"["')
        return at + 1

    def _skip_value(self, at: int) -> int:
        if self._items[at] in _NO_VALUES:
            raise self._tokens.unexpected(at, "a value")
        return self._record(at + 1, 1)[1] if self._items[at] == "[" else at + 1

    def _graph(self, at: int) -> int:
        """Reads the graph's list from its first key, and returns the index of the token after it."""
        items, graph = self._items, self.graph
        while items[at] != "]":
            key, first = self._key(at), at
            if key == "node":
                node, at = self._record(self._inside(at + 1), 0)
                graph.add_node(self._id(node, "id", first), node, first)
            elif key == "edge":
                edge, at = self._record(self._inside(at + 1), 0)
                is_directed = edge.pop("directed") == 1 if edge.get("directed") in (0, 1) else None  # Gephi's
                ends = self._id(edge, "source", first), self._id(edge, "target", first)
                graph.add_edge(*ends, edge, first, is_directed)
            else:
                at = self._skip_value(at + 1)
                if key == "directed":
                    if (flag := _text(items[first + 1]).lower()) not in ("0", "1", "false", "true"):
                        raise self._tokens.unexpected(first + 1, '0 or 1 for "directed"')
                    graph.is_directed = flag in ("1", "true")
        return at + 1

    def _id(self, record: dict[str, Any], key: str, at: int) -> str | None:
        if not isinstance(value := record.pop(key, None), str | None):
            raise refuse(f"has {quoted(value)} for the {quoted(key)} at {self._tokens.place(at)}. Give one value.")
        return value

    def _record(self, at: int, depth: int) -> tuple[dict[str, Any], int]:
        """The keys and values of a list, in which a repeated key has a list of values; and the index after it."""
        if depth > _MAX_DEPTH:
            raise refuse(f"is nested over {_MAX_DEPTH} levels deep at {self._tokens.place(at)}. Check its brackets.")
        items, record = self._items, dict[str, Any]()
        value: object
        while items[at] != "]":
            key, token = self._key(at), items[at + 1]
            if token == "[":
                value, at = self._record(at + 2, depth + 1)
            elif token in _NO_VALUES:
                raise self._tokens.unexpected(at + 1, f"a value for {quoted(key)}")
            else:
                value, at = _text(token) if key in _ID_KEYS and not depth else _value(token), at + 2
            if key not in record:
                record[key] = [] if value == _LIST_START else value
            elif isinstance(record[key], list):
                record[key].append(value)
            else:
                record[key] = [record[key], value]
        return record, at + 1
