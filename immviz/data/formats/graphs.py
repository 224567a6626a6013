"""What every source of a graph has in common: a table of nodes, and one of edges that name them."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from immviz.data.formats.json_rows import frame_of
from immviz.data.formats.text import as_utf8
from immviz.data.reader import Reader, flattened, unique_names
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.data.values.numbers import NumberStyle
from immviz.problems import counted, quoted, refuse, suggest
from immviz.spec.source import Data

Place = Callable[[int], str]
"""Describes where the node or edge with an index is in its source, for messages."""

_PACKED = ["immviz.nodes", "immviz.edges", "immviz.directed"]


class GraphReader(Reader):
    """The nodes of a graph, with its edges."""

    y_runs_down = False
    """Whether the nodes' `y` is a screen's, as in most graph editors."""


@dataclass
class GraphRecords:
    """The nodes and the edges that a parser has found, each with its attributes."""

    place: Place
    """Describes a position that was given to `add_node` or `add_edge`."""
    is_directed: bool = False
    """Whether the edges are directed that don't say so themselves."""
    y_runs_down: bool = False
    ids: list[str | None] = field(default_factory=list)
    nodes: list[dict[str, Any]] = field(default_factory=list)
    edges: list[dict[str, Any]] = field(default_factory=list)
    _sources: list[str | None] = field(default_factory=list)
    _targets: list[str | None] = field(default_factory=list)
    _directions: list[bool | None] = field(default_factory=list)
    _node_positions: list[int] = field(default_factory=list)
    _edge_positions: list[int] = field(default_factory=list)

    def add_node(self, name: str | None, attributes: dict[str, Any], at: int) -> None:
        self.ids.append(name)
        self.nodes.append(attributes)
        self._node_positions.append(at)

    def add_edge(
        self,
        source: str | None,
        target: str | None,
        attributes: dict[str, Any],
        at: int,
        is_directed: bool | None = None,
    ) -> None:
        self._sources.append(source)
        self._targets.append(target)
        self.edges.append(attributes)
        self._directions.append(is_directed)
        self._edge_positions.append(at)

    def fill_weights(self) -> None:
        """If any edge has a weight, gives 1 to those without, which is what some formats mean by leaving it out."""
        if any("weight" in edge for edge in self.edges):
            for edge in self.edges:
                if edge.get("weight", "") == "":
                    edge["weight"] = 1

    def reader(self, hints: Hints, warnings: list[str], remarks: list[str]) -> GraphReader:
        nodes, edges = self.key_columns(warnings)
        nodes = with_attributes(nodes, frame_of(self.nodes), remarks)
        edges = with_attributes(edges, frame_of(self.edges), remarks)
        reader = graph_reader(nodes, edges, self.is_directed, hints, warnings, remarks)
        reader.keys, reader.y_runs_down = ("id", "label"), self.y_runs_down
        return reader

    def key_columns(self, warnings: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The nodes' ids and the edges' ends, checked. It settles `is_directed`, and marks the edges if they differ."""
        nodes, edges = id_columns(
            self.ids,
            {"source": self._sources, "target": self._targets},
            lambda row: self.place(self._node_positions[row]),
            lambda row: self.place(self._edge_positions[row]),
        )
        directions = pl.Series("directed", self._directions, pl.Boolean).fill_null(self.is_directed)
        if len(directions):
            self.is_directed = directions.any()
        if directions.any() and not directions.all():
            warnings.append(
                'mixes directed and undirected edges. It counts as directed, and "directed" tells them apart.'
            )
            edges = edges.with_columns(directions)
        return nodes, edges


def read_text(path: Path, data: Data, scratch: Scratch) -> tuple[str, list[str]]:
    """A text file's content, whatever its encoding and its line ends, and any warnings."""
    path, warnings = as_utf8(path, data.format.encoding, scratch, thorough=True)
    return path.read_text("utf-8-sig").removesuffix("\x1a"), warnings  # DOS ends a file with Ctrl-Z


def untyped_hints(data: Data) -> Hints:
    """Hints for a format whose attributes are all text, and whose numbers have a decimal point."""
    return Hints(data.format, NumberStyle(data.format.decimal or ".", forced=True))


def id_text(value: object) -> str:
    """An id as text, which is the same for 1, 1.0 and "1", as writers mix them."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else str(value)


def id_columns(
    ids: Sequence[object], ends: dict[str, Sequence[object]], node_place: Place, edge_place: Place
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The nodes' `id`, and the edges' `source` and `target`, checked and in one type."""
    rows: dict[str, int] = {}
    for row, value in enumerate(ids):
        if value is None:
            raise refuse(f'has no "id" for the node at {node_place(row)}. Give every node one.')
        if (first := rows.setdefault(id_text(value), row)) != row:
            places = f"{node_place(first)} and {node_place(row)}"
            raise refuse(f"has two nodes with the id {quoted(value)}, at {places}. Give each its own.")
    is_whole = all(type(value) is int and abs(value) < 1 << 53 for value in ids)
    column = pl.Series("id", ids, pl.Int64) if is_whole else pl.Series("id", list(rows), pl.String)
    found = []
    for name, values in ends.items():
        named = [None if value is None else rows.get(id_text(value)) for value in values]
        if None in named:
            value, place = values[named.index(None)], edge_place(named.index(None))
            if value is None:
                raise refuse(f'has no "{name}" for the edge at {place}. Give every edge a source and a target.')
            message = f"has an edge at {place} whose {name} {quoted(value)} is no node. Add the node, or correct it."
            raise refuse(f"{message} {suggest(value, list(rows)[:10_000], 'The nodes are')}")
        found.append(column.gather(pl.Series(named, dtype=pl.UInt32)).alias(name))
    return column.to_frame(), pl.DataFrame(found)


def with_attributes(keys: pl.DataFrame, attributes: pl.DataFrame, remarks: list[str]) -> pl.DataFrame:
    """The key columns and then the flattened attributes. One with a key's name gets another, such as `id_2`."""
    columns = flattened(attributes.lazy(), expand_lists=True).collect().get_columns()
    names = unique_names([*keys.columns, *(column.name for column in columns)])[keys.width :]
    renamed = dict(zip(names, columns, strict=True))
    remarks += (f"its own {quoted(old.name)} is {quoted(new)}" for new, old in renamed.items() if old.name != new)
    return keys.hstack([column.alias(name) for name, column in renamed.items()])


def graph_reader(
    nodes: pl.DataFrame, edges: pl.DataFrame, is_directed: bool, hints: Hints, warnings: list[str], remarks: list[str]
) -> GraphReader:
    summary = counted(len(edges), "directed edge" if is_directed else "undirected edge")
    reader = GraphReader(nodes.lazy(), hints, warnings, [*remarks, summary])
    reader.edges = Reader(edges.lazy(), replace(hints, format=hints.format.model_copy(update={"dates": {}})))
    reader.keys, reader.edges.keys, reader.is_directed = ("id",), ("source", "target"), is_directed
    return reader


def tree_reader(
    parents: list[int | None], attributes: pl.DataFrame, hints: Hints, warnings: list[str], remarks: list[str]
) -> Reader:
    """A reader of a tree whose nodes are numbered in order, and have these parents."""
    keys = pl.DataFrame({"id": range(len(parents)), "parent": parents}, {"id": pl.Int64, "parent": pl.Int64})
    reader = Reader(with_attributes(keys, attributes, remarks).lazy(), hints, warnings, remarks)
    reader.keys, reader.is_tree = ("id", "parent"), True
    return reader


def packed(nodes: pl.DataFrame, edges: pl.DataFrame, is_directed: bool) -> pl.DataFrame:
    """A graph as a table of one row, so that it is held, compared and saved like any other table."""
    cells = [nodes.to_struct().implode(), edges.to_struct().implode(), pl.Series([is_directed])]
    return pl.DataFrame(dict(zip(_PACKED, cells, strict=True)))


def is_packed(frame: pl.LazyFrame) -> bool:
    return frame.collect_schema().names() == _PACKED


def open_packed(frame: pl.LazyFrame, hints: Hints, remark: str) -> Reader:
    nodes, edges, is_directed = frame.collect().get_columns()
    if len(nodes) != 1:
        raise refuse(f"holds {len(nodes):,} saved graphs. Name the file of one.")
    return graph_reader(nodes[0].struct.unnest(), edges[0].struct.unnest(), is_directed[0], hints, [], [remark])
