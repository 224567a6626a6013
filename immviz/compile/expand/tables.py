"""Finds the table of a view or a layer, and transforms it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from immviz.channels import CHANNELS
from immviz.data.describe import notes
from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.problems import InputError, KeyPath, Problem, quoted, rebased, refuse, suggest, under, warning
from immviz.spec.encoding import Channel, FieldType
from immviz.spec.scene import Spec
from immviz.spec.source import Data
from immviz.spec.transform import Transform
from immviz.spec.view import Layer

Owners = Sequence[tuple[KeyPath, Layer]]
"""The spec, a view and a layer, from the outermost in, each with its path."""
ReadFile = Callable[[Data], bytes]


def is_label(name: str, channel: Channel, kind: FieldType | None = None) -> bool:
    """Returns whether a channel uses its column to name rows or tell them apart. `kind` is the column's own type."""
    if channel.bin is not None or channel.time_unit is not None or channel.aggregate is not None:
        return False
    is_identity = name in ("id", "detail") or (channel.type is None and bool(CHANNELS[name].names))
    return is_identity or (channel.type or kind) in ("nominal", "ordinal")


class Tables:
    """Opens the tables of one spec, reading in one pass the columns that it names."""

    def __init__(self, spec: Spec, folder: Path, sources: Sources) -> None:
        self.spec, self.folder, self.sources = spec, folder, sources
        self._used: dict[Table, KeyPath] = {}
        self._opened: dict[KeyPath, Table] = {}
        everything = [layer for _, _, view in spec.placed_views() for layer in (view, *(view.layers or ()))]
        channels = [channel for layer in everything for *_, channel in layer.encoding.channels()]
        self._fields = [channel.field for channel in channels if channel.field]
        uses = [(name, channel) for layer in everything for name, _, channel in layer.encoding.channels()]
        tests = [test for test in (*spec.filters, *spec.brushes) if test.field]
        self._measured = [
            channel.field
            for name, channel in uses
            if channel.field and not is_label(name, channel, "nominal" if name == "tooltip" else None)
        ]
        self._measured += [test.field for test in tests if test.field and test.range]
        self._listed = [test.field for test in tests if test.field and test.lists_values]
        self._summarises = any(getattr(channel, "aggregate", None) for channel in channels)
        self._fields += [test.field for test in (*spec.filters, *spec.brushes) if test.field]
        for _, _, view in spec.placed_views():
            if compound := view.compound:
                self._fields += [
                    *(compound.fields or ()),
                    *filter(None, (compound.column, compound.row, compound.layer)),
                ]

    def open(self, owners: Owners, more: Sequence[tuple[KeyPath, Transform]] = ()) -> Table | None:
        """Returns the innermost owner's table after every step from there on, or None if a fault leaves none."""
        start = max((index for index, (_, owner) in enumerate(owners) if owner.data), default=-1)
        path, data = (*owners[start][0], "data"), owners[start][1].data
        if data and data.name is not None:
            path, data = ("datasets", data.name), self.spec.datasets.get(data.name)
        if data is None or data.name is not None:
            return None
        if path not in self._opened:
            with under(*path):
                self._opened[path] = self.sources.open(data, self.folder)
        source = self._opened[path]
        source.orient_to(self._fields)
        steps = [
            ((*at, "transform", i), step) for at, owner in owners[start:] for i, step in enumerate(owner.transform)
        ]
        try:
            table = self.sources.transformed(source, [*steps, *more] if source.names else [], self._fields, self.other)
            if not self._summarises:
                table.require_room_to_draw(self._fields)
            table.load(self._fields)
            if not table.loaded and not table.is_large:
                table.load(table.names[:1])
        except InputError as error:
            raise InputError(*(p if "transform" in p.path else rebased(p, path) for p in error.problems)) from None
        if not more:
            self._used[table] = path
        return table

    def read_file(self, source: Data) -> bytes:
        return self.sources.read_file(source, self.folder)

    def warnings(self) -> list[Problem]:
        found = []
        for table, path in self._used.items():
            if table.rows == 0:
                cause = " The transforms leave none of its rows." if table.original.rows else ""
                found.append(warning(f"{table.label} has no rows to draw.{cause}", *path))
            for name in filter(None, map(table.find, self._listed)):
                table.text_of(name)  # which the filters will ask for, and which loses nothing to warn of
            measured = {name for each in (table, table.original) for name in map(each.find, self._measured) if name}
            found += (warning(note, *path) for note in notes(table, measured))
        return found

    def other(self, data: Data) -> Table:
        """Returns a second table that a step or a compound names."""
        if data.name is not None and data.name not in self.spec.datasets:
            raise refuse(f'no table {quoted(data.name)} in "datasets". {suggest(data.name, self.spec.datasets)}')
        return self.sources.open(data if data.name is None else self.spec.datasets[data.name], self.folder)
