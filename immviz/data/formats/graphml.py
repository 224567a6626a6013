"""Reads GraphML, as NetworkX, igraph, Gephi and yEd write it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from immviz.data.formats.graphs import GraphRecords, graph_reader, with_attributes
from immviz.data.formats.json_rows import frame_of
from immviz.data.formats.xml_files import XmlParser
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.problems import counted, quoted, refuse, suggest
from immviz.spec.source import Data

_KINDS = ("node", "edge")


@dataclass
class _AttributeKey:
    name: str
    type: str
    domain: str = "all"
    default: object = None


def open_graphml(path: Path, data: Data, scratch: Scratch) -> Reader:
    parser = _GraphMlParser()
    parser.read(path, data.format.encoding, scratch)
    if not parser.has_graph:
        raise refuse("has no <graph>. Check that it is the right file.")
    graph, remarks, warnings, frames = parser.graph, ["GraphML"], [], []
    if parser.markup_values:
        warnings.append(f"has {counted(parser.markup_values, 'value')} of XML, of which only the text was read.")
    for kind, keys, records in zip(_KINDS, graph.key_columns(warnings), (graph.nodes, graph.edges), strict=True):
        declared = [key for key in parser.keys.values() if key.domain in (kind, "all") and key.default is not None]
        defaults = {key.name: key.default for key in declared}
        frame = with_attributes(keys[:, :2], frame_of([defaults | row for row in records]), remarks)
        frame = with_attributes(frame, frame_of(parser.tags[kind]), remarks)
        frames.append(with_attributes(frame, keys[:, 2:], remarks))
    if parser.graph_values:
        remarks.append(f"{counted(parser.graph_values, 'value')} about the graph or its ports left out")
    hints = Hints(data.format, has_types=True)
    reader = graph_reader(frames[0], frames[1], graph.is_directed, hints, warnings, remarks)
    reader.y_runs_down = graph.y_runs_down and not {"x", "y"} & {key.name for key in parser.keys.values()}
    return reader


class _GraphMlParser(XmlParser):
    def __init__(self) -> None:
        super().__init__("GraphML", "graphml")
        self.keys: dict[str, _AttributeKey] = {}
        self.graph = GraphRecords("line {:,}".format)
        self.tags: dict[str, list[dict[str, Any]]] = {kind: [] for kind in _KINDS}
        """What each node and edge has besides its data: its XML attributes, and what yEd draws."""
        self.graph_values = self.markup_values = 0
        """How many values were about the graph or its ports, and how many held XML other than yEd's."""
        self.has_graph = False
        self._stack: list[tuple[str, Any]] = [("", None)]
        """Each open element's name, and what its children need of it."""
        self._markup_depth, self._has_markup = 0, False

    def start(self, name: str, tag: dict[str, Any]) -> None:
        parent, parent_state = self._stack[-1]
        if parent in ("data", "default"):
            self._markup_depth, self._has_markup = self._markup_depth + 1, True
            if name == "Geometry" and self._stack[-2][0] == "node":
                self._place_node(self._stack[-2][1][0], tag)
            return
        self.text.clear()
        self._has_markup = False
        state: Any = None
        if name in ("hyperedge", "locator"):
            self.refuse(f"a <{name}>", "Write the graph with plain nodes and edges, in one file.")
        elif name == "key":
            label = tag.get("attr.name") or tag.get("yfiles.type") or tag.get("id", "")
            state = _AttributeKey(label, tag.get("attr.type", "string"), tag.get("for", "all"))
            self.keys[tag.get("id", "")] = state
        elif name == "default" and parent == "key":
            state = parent_state
        elif name == "graph":
            state = tag.get("edgedefault") == "directed", parent_state[2] if parent == "node" else None
            if parent == "graphml":
                if self.has_graph:
                    self.refuse("a second <graph>", "Put each graph in a file of its own.")
                self.graph.is_directed, self.has_graph = state[0], True
        elif name in _KINDS:
            if parent != "graph":
                self.refuse(f"a <{name}> outside a <graph>", "Move it into one.")
            state = self._add(name, tag, *parent_state)
        elif name == "data" and (state := self.keys.get(tag.get("key", ""))) is None:
            hint = suggest(tag.get("key", ""), self.keys, "Those declared are")
            self.refuse(f"the unknown key {quoted(tag.get('key'))}", f"Declare it with <key>. {hint}")
        self._stack.append((name, state))

    def _add(self, kind: str, tag: dict[str, Any], is_directed: bool, group: str | None) -> tuple[Any, Any, Any]:
        """Adds a node or an edge, and returns its tag, its data and a node's id."""
        values: dict[str, Any] = {}
        node = None
        if kind == "edge":
            if "directed" in tag:
                is_directed = bool(self.typed(tag.pop("directed"), "boolean", "directed"))
            self.graph.add_edge(tag.pop("source", None), tag.pop("target", None), values, self.line, is_directed)
        else:
            self.graph.add_node(node := tag.pop("id", None), values, self.line)
            if group is not None:
                tag["parent"] = group
        self.tags[kind].append(tag)
        return tag, values, node

    def _place_node(self, tag: dict[str, Any], box: dict[str, Any]) -> None:
        """Puts a node at the middle of the first box that yEd draws it as. A group has one more, for when closed."""
        self.graph.y_runs_down = True
        for axis, side in (("x", "width"), ("y", "height")):
            start, length = (self.typed(box.get(key, "0"), "double", key) for key in (axis, side))
            if isinstance(start, float) and isinstance(length, float):
                tag.setdefault(axis, start + length / 2)

    def end(self, name: str) -> None:
        if self._markup_depth:
            self._markup_depth -= 1
            owner, state = self._stack[-2]
            if name in ("NodeLabel", "EdgeLabel") and owner in _KINDS and (label := self._plain_text()):
                state[0].setdefault("label", label)
            return
        name, key = self._stack.pop()
        parent, parent_state = self._stack[-1]
        if name == "default" and key:
            key.default = self._value(key)
        elif name in ("data", "desc") and parent in _KINDS:
            key = key or _AttributeKey("desc", "string")
            if key.name in parent_state[1]:
                self.refuse(f"a second {quoted(key.name)} for one {parent}", "Keep one.")
            parent_state[1][key.name] = self._value(key)
            self.markup_values += self._has_markup and key.name not in ("nodegraphics", "edgegraphics")
        elif name == "data":
            self.graph_values += 1

    def _plain_text(self) -> str:
        return " ".join("".join(self.text).split())

    def _value(self, key: _AttributeKey) -> object:
        return self.typed(self._plain_text() if self._has_markup else "".join(self.text), key.type, key.name)
