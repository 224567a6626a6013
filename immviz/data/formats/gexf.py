"""Reads GEXF 1.1 to 1.3, as Gephi and NetworkX write it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from immviz.data.formats.graphs import GraphRecords
from immviz.data.formats.xml_files import XmlParser
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.problems import counted, quoted, refuse, suggest
from immviz.spec.source import Data

_TIMES = ("start", "end", "timestamp")


@dataclass
class _GexfAttribute:
    title: str
    type: str
    default: object = None


def open_gexf(path: Path, data: Data, scratch: Scratch) -> Reader:
    parser = _GexfParser()
    parser.read(path, data.format.encoding, scratch)
    if not parser.has_graph:
        raise refuse("has no <graph>. Check that it is the right file.")
    parser.graph.fill_weights()
    warnings = []
    if parser.replaced:
        message = f"gives {counted(parser.replaced, 'value')} that a later one replaces, as in a dynamic graph."
        warnings.append(f"{message} Only the last value of each attribute was read.")
    return parser.graph.reader(Hints(data.format, has_types=True), warnings, ["GEXF"])


class _GexfParser(XmlParser):
    def __init__(self) -> None:
        super().__init__("GEXF", "gexf")
        self.graph = GraphRecords("line {:,}".format)
        self.has_graph, self.replaced = False, 0
        self._declared: dict[str, dict[str, _GexfAttribute]] = {"node": {}, "edge": {}}
        self._declaring = self._declared["node"]
        self._attribute = _GexfAttribute("", "string")
        self._open: list[tuple[str, str | None, dict[str, Any], dict[str, Any]]] = []
        """For each open node or edge: which it is, its id, GEXF's own values, and its declared attributes'."""

    def start(self, name: str, tag: dict[str, Any]) -> None:
        self.text.clear()
        if name in ("node", "edge"):
            self._add(name, tag)
        elif self._open:
            self._add_detail(name, tag)
        elif name == "graph":
            if self.has_graph:
                self.refuse("a second <graph>", "Put each graph in a file of its own.")
            self.has_graph, self.graph.is_directed = True, tag.get("defaultedgetype") == "directed"
        elif name == "attributes":
            self._declaring = self._declared.get(tag.get("class", "node"), {})
        elif name == "attribute":
            self._attribute = _GexfAttribute(tag.get("title") or tag.get("id", ""), tag.get("type", "string"))
            self._declaring[tag.get("id", "")] = self._attribute

    def end(self, name: str) -> None:
        if name in ("node", "edge"):
            kind, _, own, values = self._open.pop()
            for attribute in self._declared[kind].values():
                if attribute.default is not None:
                    values.setdefault(attribute.title, attribute.default)
            for title, value in values.items():
                own[f"{title}_2" if title in own and own[title] != value else title] = value
        elif name == "default":
            self._attribute.default = self.typed("".join(self.text), self._attribute.type, self._attribute.title)

    def _add(self, kind: str, tag: dict[str, Any]) -> None:
        if not self.has_graph:
            self.refuse(f"a <{kind}> outside a <graph>", "Move it into one.")
        self._read_times(tag)
        if kind == "node":
            if parent := tag.pop("pid", self._open[-1][1] if self._open else None):
                tag["parent"] = parent
            self.graph.add_node(node := tag.pop("id", None), tag, self.line)
        else:
            node, direction = None, tag.pop("type", None)
            if "weight" in tag:
                tag["weight"] = self.typed(tag["weight"], "double", "weight")
            is_directed = None if direction is None else direction == "directed"
            self.graph.add_edge(tag.pop("source", None), tag.pop("target", None), tag, self.line, is_directed)
        self._open.append((kind, node, tag, {}))

    def _read_times(self, tag: dict[str, Any]) -> None:
        """Makes numbers of the times that are not dates."""
        for key in _TIMES:
            if key in tag and tag[key].removeprefix("-").replace(".", "", 1).isdecimal():
                tag[key] = float(tag[key])

    def _add_detail(self, name: str, tag: dict[str, Any]) -> None:
        kind, _, own, values = self._open[-1]
        if name == "attvalue":
            key, declared = tag.get("for", tag.get("id", "")), self._declared[kind]
            # Gephi leaves an edge's weight undeclared.
            if (attribute := declared.get(key) or (_GexfAttribute(key, "double") if key == "weight" else None)) is None:
                hint = suggest(key, declared, "Those declared are")
                self.refuse(f"the unknown attribute {quoted(key)}", f"Declare it with <attribute>. {hint}")
            self.replaced += attribute.title in values
            values[attribute.title] = self.typed(tag.get("value", ""), attribute.type, attribute.title)
        elif name == "position":
            own |= {axis: self.typed(tag[axis], "double", axis) for axis in "xyz" if axis in tag}
        elif name in ("size", "thickness"):
            own[name] = self.typed(tag.get("value", ""), "double", name)
        elif name == "shape":
            own[name] = tag.get("value")
        elif name == "color":
            levels = (self.typed(tag.get(part, "0"), "int", part) or 0 for part in "rgb")
            own[name] = tag.get("hex") or "#{:02x}{:02x}{:02x}".format(*levels)
        elif name == "parent":
            self.replaced += name in own
            own[name] = tag.get("for")
        elif name == "spell":
            self._read_times(tag)
            self.replaced += any(key in own for key in _TIMES)
            own |= {key: tag.get(key) for key in _TIMES if key in tag or key in own}
