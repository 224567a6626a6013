"""Reads GraphML with a streaming XML parser."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

from immviz.data.formats.graphs import graph_reader, id_columns, with_attributes
from immviz.data.formats.json_rows import frame_of
from immviz.data.formats.text import as_utf8, guess_encoding
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.problems import counted, quoted, refuse, suggest
from immviz.spec.source import Data

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_TYPES: dict[str, Callable[[str], object]] = {
    "boolean": lambda text: _BOOLEANS[text.strip().lower()],
    **dict.fromkeys(("int", "integer", "long"), int),
    **dict.fromkeys(("float", "double"), float),
}


@dataclass
class _AttributeKey:
    name: str
    type: str
    domain: str = "all"
    default: object = None


@dataclass
class _Elements:
    """The nodes or the edges: each one's XML attributes, its data and its line."""

    tags: list[dict[str, Any]] = field(default_factory=list)
    data: list[dict[str, Any]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def place(self, index: int) -> str:
        return f"line {self.lines[index]:,}"


def open_graphml(path: Path, data: Data, scratch: Scratch) -> Reader:
    with path.open("rb") as file:  # an editor that saves as UTF-16 leaves the declaration as it was
        guess = guess_encoding(file.read(4))[0]
    encoding = data.format.encoding or (guess if guess.startswith(("utf-16", "utf-32")) else None)
    graph = _GraphMlParser("utf-8" if encoding else None)
    graph.read(as_utf8(path, encoding, scratch, thorough=True)[0] if encoding else path)
    nodes, edges = graph.items["node"], graph.items["edge"]
    ids = [tag.pop("id", None) for tag in nodes.tags]
    ends: dict[str, Any] = {end: [tag.pop(end, None) for tag in edges.tags] for end in ("source", "target")}
    directions = {tag["directed"] for tag in edges.tags}
    if len(directions) < 2:
        for tag in edges.tags:
            del tag["directed"]
    remarks, frames = ["GraphML"], []
    for kind, keys in zip(("node", "edge"), id_columns(ids, ends, nodes.place, edges.place), strict=True):
        declared = [key for key in graph.keys.values() if key.domain in (kind, "all") and key.default is not None]
        defaults = {key.name: key.default for key in declared}
        frame = with_attributes(keys, frame_of([defaults | row for row in graph.items[kind].data]), remarks)
        frames.append(with_attributes(frame, frame_of(graph.items[kind].tags), remarks))
    if graph.graph_values:
        remarks.append(f"{counted(graph.graph_values, 'value')} about the graph or its ports left out")
    warnings = []
    if graph.markup_values:
        warnings.append(f"has {counted(graph.markup_values, 'value')} of XML, of which only the text was read.")
    if len(directions) > 1:
        warnings.append('mixes directed and undirected edges. It counts as directed, and "directed" tells them apart.')
    is_directed = True in directions if directions else graph.is_directed
    return graph_reader(frames[0], frames[1], is_directed, Hints(data.format, has_types=True), warnings, remarks)


class _GraphMlParser:
    def __init__(self, encoding: str | None) -> None:
        self.keys: dict[str, _AttributeKey] = {}
        self.items = {"node": _Elements(), "edge": _Elements()}
        self.graph_values = self.markup_values = 0
        """How many values were about the graph or its ports, and how many held XML."""
        self.is_directed = self._has_graph = False
        self._stack: list[tuple[str, Any]] = [("", None)]
        """Each open element's name, and what its children need of it."""
        self._text: list[str] = []
        self._markup_depth, self._has_markup = 0, False
        self._expat = parser = expat.ParserCreate(encoding, " ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        # Entities can only be declared in a DTD, and they can expand without end or name other files.
        parser.StartDoctypeDeclHandler = lambda *_: self._refuse("a DTD", "GraphML needs none. Remove the DOCTYPE.")

    def read(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                self._expat.ParseFile(file)
        except expat.ExpatError as error:
            message = f"is not valid XML at line {error.lineno:,}, column {error.offset + 1}"
            cause = expat.ErrorString(error.code)
            raise refuse(f"{message}: {cause}. Repair it, or set data.format.encoding.") from None
        except (LookupError, ValueError):
            raise refuse("declares an encoding that XML readers lack. Set data.format.encoding.") from None
        if not self._has_graph:
            raise refuse("has no <graph>. Check that it is the right file.")

    def _refuse(self, what: str, fix: str) -> NoReturn:
        raise refuse(f"has {what} at line {self._expat.CurrentLineNumber:,}. {fix}")

    def _start(self, qualified: str, tag: dict[str, Any]) -> None:
        name = qualified.rpartition(" ")[2]
        parent, parent_state = self._stack[-1]
        if parent in ("data", "default"):
            self._markup_depth, self._has_markup = self._markup_depth + 1, True
            return
        self._text.clear()
        self._has_markup = False
        state: Any = None
        if not parent and name != "graphml":
            self._refuse(f"the element {quoted(name)}", "GraphML starts with <graphml>. Export it as GraphML.")
        elif name in ("hyperedge", "locator"):
            self._refuse(f"a <{name}>", "Write the graph with plain nodes and edges, in one file.")
        elif name == "key":
            label = tag.get("attr.name") or tag.get("yfiles.type") or tag.get("id", "")
            state = _AttributeKey(label, tag.get("attr.type", "string"), tag.get("for", "all"))
            self.keys[tag.get("id", "")] = state
        elif name == "default" and parent == "key":
            state = parent_state
        elif name == "graph":
            state = tag.get("edgedefault") == "directed", parent_state[0].get("id") if parent == "node" else None
            if parent == "graphml":
                if self._has_graph:
                    self._refuse("a second <graph>", "Put each graph in a file of its own.")
                self.is_directed, self._has_graph = state[0], True
        elif name in self.items:
            if parent != "graph":
                self._refuse(f"a <{name}> outside a <graph>", "Move it into one.")
            state = self._add(name, tag, *parent_state)
        elif name == "data" and (state := self.keys.get(tag.get("key", ""))) is None:
            hint = suggest(tag.get("key", ""), self.keys, "Those declared are")
            self._refuse(f"the unknown key {quoted(tag.get('key'))}", f"Declare it with <key>. {hint}")
        self._stack.append((name, state))

    def _add(self, name: str, tag: dict[str, Any], is_directed: bool, group: str | None) -> tuple[Any, Any]:
        if name == "edge":
            tag["directed"] = self._typed(tag.get("directed", str(is_directed)), _AttributeKey("directed", "boolean"))
        elif group is not None:
            tag["parent"] = group
        items = self.items[name]
        items.tags.append(tag)
        items.data.append({})
        items.lines.append(self._expat.CurrentLineNumber)
        return tag, items.data[-1]

    def _end(self, _: str) -> None:
        if self._markup_depth:
            self._markup_depth -= 1
            return
        name, key = self._stack.pop()
        parent, parent_state = self._stack[-1]
        text = " ".join("".join(self._text).split()) if self._has_markup else "".join(self._text)
        if name == "default" and key:
            key.default = self._typed(text, key)
        elif name in ("data", "desc") and parent in self.items:
            key = key or _AttributeKey("desc", "string")
            if key.name in parent_state[1]:
                self._refuse(f"a second {quoted(key.name)} for one {parent}", "Keep one.")
            parent_state[1][key.name] = self._typed(text, key)
            if self._has_markup:
                self.markup_values += 1
        elif name == "data":
            self.graph_values += 1

    def _typed(self, text: str, key: _AttributeKey) -> object:
        if key.type not in _TYPES:
            return text
        try:
            return _TYPES[key.type](text) if text.strip() else None
        except (KeyError, ValueError):
            self._refuse(f"{quoted(text)} for the {key.type} {quoted(key.name)}", "Correct it, or the key's attr.type.")
