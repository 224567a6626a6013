"""Reads TreeML, the trees of the InfoVis 2003 contest and of prefuse."""

from pathlib import Path
from typing import Any

from immviz.data.formats.graphs import tree_reader
from immviz.data.formats.json_rows import frame_of
from immviz.data.formats.xml_files import XmlParser
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.problems import quoted, refuse
from immviz.spec.source import Data

_NODES = ("branch", "leaf")


def open_treeml(path: Path, data: Data, scratch: Scratch) -> Reader:
    parser = _TreeMlParser()
    parser.read(path, data.format.encoding, scratch)
    if not parser.records:
        raise refuse("has no <branch> or <leaf>. Check that it is the right file.")
    return tree_reader(parser.parents, frame_of(parser.records), Hints(data.format, has_types=True), [], ["TreeML"])


class _TreeMlParser(XmlParser):
    def __init__(self) -> None:
        super().__init__("TreeML", "tree")
        self.records: list[dict[str, Any]] = []
        self.parents: list[int | None] = []
        self._types: dict[str, str] = {}
        self._open_rows: list[int] = []

    def start(self, name: str, tag: dict[str, Any]) -> None:
        self.text.clear()
        if name in _NODES:
            self.parents.append(self._open_rows[-1] if self._open_rows else None)
            self._open_rows.append(len(self.records))
            self.records.append(tag)
        elif name == "attributeDecl":
            self._types[tag.get("name", "")] = tag.get("type", "String")
        elif name == "attribute":
            if not self._open_rows or not {"name", "value"} <= tag.keys():
                self.refuse("a stray <attribute>", 'Put it in a <branch> or a <leaf>, with a "name" and a "value".')
            key, record = tag["name"], self.records[self._open_rows[-1]]
            if key in record:
                self.refuse(f"a second {quoted(key)} for one node", "Keep one.")
            record[key] = self.typed(tag["value"], self._types.get(key, "String"), key)

    def end(self, name: str) -> None:
        if name in _NODES:
            self._open_rows.pop()
