"""Reads Pajek networks (.net) and projects (.paj), as Pajek, NetworkX, igraph and Gephi write them."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from immviz.data.formats.graphs import GraphRecords, read_text, untyped_hints
from immviz.data.reader import Reader
from immviz.data.scratch import Scratch
from immviz.problems import counted, quoted, refuse
from immviz.spec.source import Data

_MAX_UNLISTED = 5_000_000
"""How many vertices a file may declare beyond one for each of its characters."""
_FIELD = re.compile(r'"(?:\\"(?!\s|$)|[^"])*"(?!\S)|\[[^\]]*\](?!\S)|\S+')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|[-+]?inf", re.IGNORECASE)
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
_VALUE_LISTS = ("partition", "vector", "permutation")


def open_pajek(path: Path, data: Data, scratch: Scratch) -> Reader:
    text, warnings = read_text(path, data, scratch)
    parser = _PajekParser(len(text) + _MAX_UNLISTED)
    parser.read(text)
    parser.graph.fill_weights()
    return parser.graph.reader(untyped_hints(data), warnings, ["Pajek"])


def _unquoted(field: str) -> str:
    if len(field) < 2 or field[0] != '"' or field[-1] != '"':
        return field
    return field[1:-1].replace('\\"', '"').replace("&#34;", '"').replace("\\n", " ")


class _PajekParser:
    """Each line that starts with `*` opens a section, and chooses the method that reads the lines under it."""

    def __init__(self, max_vertices: int) -> None:
        self.graph = GraphRecords("line {:,}".format, y_runs_down=True)
        self._max_vertices, self._line = max_vertices, 0
        self._read_line: Callable[[list[str]], None] = self._stray_line
        self._has_vertices = self._are_arcs = False
        self._first_mode = 0
        """In a two-mode network, how many vertices the first mode has."""
        self._relation: dict[str, Any] = {}
        self._listed: set[int] = set()
        self._column = ""
        """The name of the partition or the vector that is being read."""
        self._count = self._expected = 0
        """How many values a matrix, a partition or a vector has had, and how many it needs."""

    def read(self, text: str) -> None:
        for self._line, line in enumerate(text.split("\n"), 1):
            fields = _FIELD.findall(line) if '"' in line or "[" in line else line.split()
            if not fields or fields[0][0] == "%":
                continue
            if fields[0][0] == "*":
                self._open_section(fields[0][1:].lower(), fields[1:])
            else:
                self._read_line(fields)
        self._close_section()
        if not self._has_vertices:
            raise refuse('has no "*Vertices". Check that it is the right file.')

    def _refuse(self, what: str, fix: str) -> NoReturn:
        raise refuse(f"has {what} at line {self._line:,}. {fix}")

    def _open_section(self, name: str, fields: list[str]) -> None:
        if name == "vertices" and self._read_line == self._listed_value and not self._count:
            return  # a partition or a vector repeats the count
        self._close_section()
        if name in ("network", "vertices") and self._has_vertices:
            self._refuse("a second network", "Put each network in a file of its own.")
        if name == "network":
            self._read_line = self._stray_line
        elif name == "vertices":
            self._declare_vertices(fields)
        elif not self._has_vertices:
            self._refuse(quoted(f"*{name}"), 'Put "*Vertices" and their number before it.')
        elif name in _VALUE_LISTS:
            self._column = re.sub(r"\.(clu|vec|per)$", "", " ".join(map(_unquoted, fields))) or name
            while self.graph.nodes and self._column in self.graph.nodes[0]:
                self._column += "_2"
            self._read_line, self._expected = self._listed_value, len(self.graph.nodes)
        elif name in ("arcs", "edges", "arcslist", "edgeslist", "matrix"):
            self._open_links(name, fields)
        else:
            self._refuse(
                f"the section {quoted(f'*{name}')}", "Only networks, partitions and vectors are read. Remove it."
            )

    def _close_section(self) -> None:
        if self._count != self._expected:
            what = f"a section that ends with {counted(self._count, 'value')}"
            self._refuse(what, f"It needs {self._expected:,}. Check that the file is whole.")
        self._count = self._expected = 0

    def _declare_vertices(self, fields: list[str]) -> None:
        counts = [int(field) for field in fields[:2] if field.isdecimal() and len(field) < 20]
        if not fields or not fields[0].isdecimal() or not counts or counts[-1] > counts[0]:
            self._refuse('"*Vertices" without their number', 'Write it as in "*Vertices 12".')
        if counts[0] > self._max_vertices:
            self._refuse(f"{counts[0]:,} vertices", "That is far more than the file mentions. Correct the number.")
        self._has_vertices, self._read_line = True, self._vertex
        self._first_mode = counts[1] if len(counts) > 1 else 0
        for number in range(1, counts[0] + 1):
            mode = {"mode": 1 if number <= self._first_mode else 2} if self._first_mode else {}
            self.graph.add_node(str(number), mode, self._line)

    def _open_links(self, name: str, fields: list[str]) -> None:
        """A section of one relation is headed as in `*Arcs :2 "advice"`."""
        has_relation = bool(fields) and fields[0].startswith(":")
        self._relation = {"relation": _unquoted(fields[-1]).removeprefix(":")} if has_relation else {}
        self._are_arcs = name.startswith("arcs") or (name == "matrix" and not self._first_mode)
        self.graph.is_directed = self._are_arcs
        self._read_line = self._link_list if name.endswith("list") else self._link
        if name == "matrix":
            count = len(self.graph.nodes)
            self._read_line, self._expected = self._matrix_row, (self._first_mode or count) * (count - self._first_mode)

    def _stray_line(self, fields: list[str]) -> None:
        self._refuse(f"{quoted(' '.join(fields))}", 'A Pajek network starts with "*Vertices".')

    def _row(self, field: str) -> int:
        count = len(self.graph.ids)
        if not (field.isdecimal() and len(field) < 20 and 0 < (number := int(field)) <= count):
            self._refuse(f"the vertex {quoted(field)}", f"Vertices are numbered from 1 to {count:,}. Correct it.")
        return number - 1

    def _number(self, field: str) -> float:
        try:
            return float(field)
        except ValueError:
            self._refuse(quoted(field), "Write a number there.")

    def _vertex(self, fields: list[str]) -> None:
        if (row := self._row(fields[0])) in self._listed:
            self._refuse(f"the vertex {row + 1} a second time", "List each vertex once.")
        self._listed.add(row)
        node, rest = self.graph.nodes[row], fields[2:]
        if len(fields) > 1:
            node["label"] = _unquoted(fields[1])
        for axis in "xyz":
            if rest and _NUMBER.fullmatch(rest[0]):
                node[axis] = float(rest.pop(0))
        if rest:
            self._add_parameters(node, rest, has_shape=True)

    def _add_parameters(self, record: dict[str, Any], fields: list[str], has_shape: bool = False) -> None:
        """Adds a time span such as `[1-5]`, a vertex's shape, and pairs of a name and a value such as `ic Red`."""
        if spans := [field for field in fields if re.fullmatch(r"\[[\d\s,*-]*\]", field)]:
            record["time"], fields = spans[0], [field for field in fields if field != spans[0]]
        if has_shape and fields and (fields[0].lower() in _SHAPES or len(fields) % 2):
            record["shape"], fields = _unquoted(fields[0]), fields[1:]
        if len(fields) % 2:
            self._refuse(f"no value for {quoted(fields[-1])}", "Put quotes round any text that holds a space.")
        for key, value in zip(map(_unquoted, fields[::2]), fields[1::2], strict=True):
            record[f"{key}_2" if key in record else key] = _unquoted(value)

    def _link(self, fields: list[str]) -> None:
        edge = self._relation.copy()
        if fields[0][-1] == ":":
            edge["relation"] = fields.pop(0)[:-1]
        if len(fields) < 2:
            self._refuse("an edge with one end", "Give it two vertices.")
        source, target, rest = self._row(fields[0]), self._row(fields[1]), fields[2:]
        if rest and (rest[0][0] in "+-.0123456789" or _NUMBER.fullmatch(rest[0])):
            edge["weight"] = self._number(rest.pop(0))
        if rest:
            self._add_parameters(edge, rest)
        self._add_edge(source, target, edge)

    def _link_list(self, fields: list[str]) -> None:
        source, *targets = (self._row(field.removeprefix("-")) for field in fields)
        for target in targets:
            self._add_edge(source, target, self._relation)

    def _matrix_row(self, fields: list[str]) -> None:
        for field in fields:
            index = self._next_value()
            if weight := self._number(field):
                row, column = divmod(index, len(self.graph.nodes) - self._first_mode)
                self._add_edge(row, self._first_mode + column, self._relation | {"weight": weight})

    def _listed_value(self, fields: list[str]) -> None:
        for field in fields:
            self._number(field)
            self.graph.nodes[self._next_value()][self._column] = field

    def _next_value(self) -> int:
        if self._count == self._expected:
            self._refuse("a value too many", f"The section needs {self._expected:,}. Check the number of vertices.")
        self._count += 1
        return self._count - 1

    def _add_edge(self, source: int, target: int, edge: dict[str, Any]) -> None:
        self.graph.add_edge(self.graph.ids[source], self.graph.ids[target], edge, self._line, self._are_arcs)
