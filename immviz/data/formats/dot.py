"""Reads Graphviz's DOT language, with or without a layout."""

import html
import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from immviz.data.formats.graphs import GraphRecords, read_text, untyped_hints
from immviz.data.formats.tokens import END, Tokens
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.problems import refuse
from immviz.spec.source import Data

_SKIPPED = r"[ \t\r\n\f\v]+|//.*|#.*|/\*(?s:.*?)\*/"
_LETTER = r"[^\0-@\[-^`{-\x7f]"  # Graphviz takes anything beyond ASCII for one
_TOKEN = (
    rf"{_LETTER}(?:{_LETTER}|[0-9])*+|[\[\]{{}}=;,:+]|-[->]"
    r"|-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?\w*"
    r'|"(?:[^"\\]|\\(?s:.))*+"|<(?:[^<>]|<(?:[^<>]|<[^<>]*+>)*+>)*+>'
)
_EDGE_OPERATORS = {"--", "->"}
_PUNCTUATION = {*"[]{}=;,:+", *_EDGE_OPERATORS, END}
_KEYWORDS = {"graph", "digraph", "subgraph", "node", "edge", "strict"}
_MAX_DEPTH = 100
_MAX_IMPLIED_EDGES = 5_000_000
"""How many edges a file may make, by joining subgraphs, beyond one for each of its tokens."""

_End = tuple[str, str | None]
"""A node's id, and the port that an edge meets it at."""


def open_dot(path: Path, data: Data, scratch: Scratch) -> Reader:
    text, warnings = read_text(path, data, scratch)
    parser = _DotParser(Tokens(text, "DOT", _SKIPPED, _TOKEN))
    parser.read()
    graph = parser.graph
    graph.fill_weights()
    for name, node in zip(graph.ids, graph.nodes, strict=True):
        if "label" in node:
            node["label"] = _plain_label(node["label"], str(name))
        if "pos" in node and not {"x", "y", "z"} & node.keys():
            with suppress(ValueError):
                node |= zip("xyz", [float(part) for part in node["pos"].rstrip("!").split(",")], strict=False)
                del node["pos"]
    for edge in graph.edges:
        if "label" in edge:
            edge["label"] = _plain_label(edge["label"], "")
    return graph.reader(untyped_hints(data), warnings, ["DOT"])


def _plain_label(label: str, node: str) -> str:
    r"""A label on one line, with `\N` as the node's id."""
    if "\\" not in label:
        return label
    escapes = {"N": node, "n": " ", "l": " ", "r": " ", "\\": "\\"}
    return re.sub(r"\\(.)", lambda escape: escapes.get(escape[1], escape[0]), label).strip()


def _text(token: str) -> str:
    if token[0] == '"':
        if "\\" not in token:
            return token[1:-1]
        return re.sub(r"(?s)\\(.)", lambda escape: {'"': '"', "\n": ""}.get(escape[1], escape[0]), token[1:-1])
    if token[0] == "<":
        spaced = re.sub(r"(?i)<(br|td)\b[^<>]*>", " ", token[1:-1])
        return " ".join(html.unescape(re.sub(r"<[^<>]*>", "", spaced)).split())
    return token


@dataclass
class _Subgraph:
    """The graph or a subgraph: its attributes, the defaults that it sets for nodes and edges, and its nodes."""

    attributes: dict[str, dict[str, str]] = field(default_factory=lambda: {"graph": {}, "node": {}, "edge": {}})
    members: dict[str, None] = field(default_factory=dict)
    children: dict[str, "_Subgraph"] = field(default_factory=dict)


class _DotParser:
    """A recursive descent over the grammar at graphviz.org/doc/info/lang.html."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._items, self._at = tokens, tokens.items, 0
        self.graph = GraphRecords(tokens.place)
        self._nodes: dict[str, dict[str, Any]] = {}
        self._strict_edges: dict[tuple[str, ...], dict[str, Any]] | None = None
        """In a strict graph, the one edge between each pair of nodes."""
        self._open = [_Subgraph()]
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        """Those of all the open subgraphs together."""

    def read(self) -> None:
        if self._take("strict"):
            self._strict_edges = {}
        self.graph.is_directed = self._take("digraph")
        if not self.graph.is_directed:
            self._expect("graph")
        if self._items[self._at] != "{":
            self._id('"{"')
        self._body()
        self._take(";")
        if self._items[self._at].lower() in ("strict", "graph", "digraph"):
            raise refuse(f"has a second graph at {self._tokens.place(self._at)}. Put each graph in a file of its own.")
        if self._items[self._at] != END:
            raise self._tokens.unexpected(self._at, 'nothing after the last "}"')
        self._name_clusters(self._open[0])

    def _take(self, token: str) -> bool:
        is_next = self._items[self._at].lower() == token
        self._at += is_next
        return is_next

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise self._tokens.unexpected(self._at, f'"{token}"')

    def _id(self, expected: str) -> str:
        if (token := self._items[self._at]) in _PUNCTUATION:
            raise self._tokens.unexpected(self._at, expected)
        self._at += 1
        text = _text(token) if token[0] in '"<' else token
        while self._items[self._at] == "+" and self._items[self._at + 1][0] == '"':
            text, self._at = text + _text(self._items[self._at + 1]), self._at + 2
        return text

    def _body(self) -> None:
        self._expect("{")
        while (token := self._items[self._at]) != "}":
            if token == ";":
                self._at += 1
            elif (kind := token.lower()) in ("graph", "node", "edge"):
                self._at += 1
                if self._items[self._at] != "[":
                    raise self._tokens.unexpected(self._at, f'"[" after "{kind}"')
                self._open[-1].attributes[kind] |= self._attributes()
                self._update_defaults()
            else:
                self._statement()
        self._at += 1

    def _update_defaults(self) -> None:
        for kind in self._defaults:
            self._defaults[kind] = {key: value for each in self._open for key, value in each.attributes[kind].items()}

    def _attributes(self) -> dict[str, str]:
        attributes, items = {}, self._items
        while items[self._at] == "[":
            self._at += 1
            while items[self._at] != "]":
                key = self._id('an attribute or "]"')
                attributes[key] = self._id("a value") if self._take("=") else "true"
                self._at += items[self._at] in (",", ";")
            self._at += 1
        return attributes

    def _statement(self) -> None:
        """Reads nodes, a subgraph, a chain of edges, or one of the graph's attributes."""
        first, items = self._at, self._items
        if items[first] not in _PUNCTUATION and items[first + 1] == "=":
            self._at += 2
            self._open[-1].attributes["graph"][_text(items[first])] = self._id("a value")
            return
        chain = [self._ends('a statement or "}"')]
        is_subgraph, operator = items[self._at - 1] == "}", "->" if self.graph.is_directed else "--"
        while items[self._at] in _EDGE_OPERATORS:
            self._expect(operator)
            chain.append(self._ends("a node"))
        attributes = self._attributes()
        if len(chain) == 1 and not is_subgraph:
            for name, _ in chain[0]:
                self._nodes[name] |= attributes
        for tails, heads in pairwise(chain):
            if len(self.graph.edges) + len(tails) * len(heads) > len(items) + _MAX_IMPLIED_EDGES:
                place = self._tokens.place(first)
                raise refuse(f"joins subgraphs by over {_MAX_IMPLIED_EDGES:,} edges at {place}. Join fewer nodes.")
            for tail, head in product(tails, heads):
                self._add_edge(tail, head, attributes, first)

    def _ends(self, expected: str) -> list[_End]:
        """Reads a subgraph, or nodes with commas between them."""
        if self._items[self._at].lower() in ("{", "subgraph"):
            return [(name, None) for name in self._subgraph().members]
        ends = [self._node(expected)]
        while self._items[self._at] == ",":
            self._at += 1
            ends.append(self._node("a node"))
        return ends

    def _node(self, expected: str) -> _End:
        if self._items[self._at].lower() in _KEYWORDS:
            raise self._tokens.unexpected(self._at, f"{expected}. Put quotes round a name that is a keyword")
        first, name, port = self._at, self._id(expected), None
        while self._items[self._at] == ":":
            self._at += 1
            port = ":".join(filter(None, (port, self._id("a port"))))
        if name not in self._nodes:
            self._nodes[name] = self._defaults["node"].copy()
            self.graph.add_node(name, self._nodes[name], first)
        self._open[-1].members[name] = None
        return name, port

    def _subgraph(self) -> _Subgraph:
        if len(self._open) > _MAX_DEPTH:
            raise refuse(f"is nested over {_MAX_DEPTH} levels deep at {self._tokens.place(self._at)}. Flatten it.")
        parent, is_named = self._open[-1], self._take("subgraph") and self._items[self._at] != "{"
        subgraph = parent.children.setdefault(self._id("a name") if is_named else f"{END}{self._at}", _Subgraph())
        self._open.append(subgraph)
        self._update_defaults()
        self._body()
        self._open.pop()
        self._update_defaults()
        parent.members |= subgraph.members
        return subgraph

    def _add_edge(self, tail: _End, head: _End, attributes: dict[str, str], at: int) -> None:
        if tail[1] or head[1]:
            attributes = {
                key: port for key, port in (("tailport", tail[1]), ("headport", head[1])) if port
            } | attributes
        edge = self._defaults["edge"] | attributes
        if self._strict_edges is not None:
            pair = (tail[0], head[0]) if self.graph.is_directed else tuple(sorted((tail[0], head[0])))
            if (earlier := self._strict_edges.setdefault(pair, edge)) is not edge:
                earlier |= attributes
                return
        self.graph.add_edge(tail[0], head[0], edge, at)

    def _name_clusters(self, parent: _Subgraph) -> None:
        """Gives each node the label, or else the name, of the innermost cluster that it is in."""
        for name, subgraph in parent.children.items():
            self._name_clusters(subgraph)
            own = subgraph.attributes["graph"]
            if name.lower().startswith("cluster") or own.get("cluster") == "true":
                title = _plain_label(own.get("label", ""), "") or name.removeprefix("cluster_")
                for member in subgraph.members:
                    self._nodes[member].setdefault("cluster", title)
