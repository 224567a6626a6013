"""Lays out the state buffer, which holds the bitmasks that say which rows are filtered out and which are selected.

Filters and the selection belong to the rows of a source table, as it was read. A table that is derived from it takes
its own rows' state from the source rows that they came from.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from immviz.compile.bind.bound import BoundLayer
from immviz.data.table import Table
from immviz.plan.blocks import State
from immviz.plan.constants import TINTS
from immviz.plan.contents import StateAddress
from immviz.plan.selection import words_for

_WEIGHT_UNIT = 1 << 24
_MOST_TINTED_UNASKED = 1 << 26
"""Past so many rows, brushes' colours get room only once one has any. Without, 100M rows fit the smallest binding."""


@dataclass(frozen=True, eq=False)
class RowMasks:
    """The bitmasks of one set of rows, as addresses in the state buffer."""

    rows: int
    lineage: Table | None
    """For a derived table, pairs of `row` and `source`, in order of row."""
    kind: State
    weights: NDArray[np.uint32] | None
    """For each pair, how much of its row the source row makes."""
    filtered: int
    scratch: int
    spare: int
    neighbours: int
    """The neighbours of selected nodes."""
    states: int
    """The result, which drawing reads. Four bits a row run backwards from here, and number its brush's colour."""

    @property
    def words(self) -> int:
        return words_for(self.rows)


@dataclass(frozen=True, eq=False)
class SourceTable:
    """A table as it was read, with the masks of its own rows and of the tables derived from it."""

    root: Table
    own: RowMasks
    masks: dict[Table, RowMasks]
    filtered_words: int
    """The length of all the `filtered` masks, which lie together from `own.filtered`."""
    filtered_checkpoint: int
    any_selected: int
    """One word, which the brushes' colours follow."""
    selected: int
    selected_checkpoint: int
    partial: int
    """Room for the selection of only some of the brushes."""

    @property
    def derived(self) -> list[RowMasks]:
        return [masks for masks in self.masks.values() if masks is not self.own]


class StateLayout:
    def __init__(self, layers: Iterable[BoundLayer], needs_tints: bool) -> None:
        by_root: dict[Table, dict[Table, BoundLayer]] = {}
        for layer in layers:
            by_root.setdefault(layer.table.root, {}).setdefault(layer.table, layer)
        # Counting the source's rows would read one of its columns, which a table that keeps its rows has done.
        rows = {root: next((t for t in tables if t.keeps_rows), root).rows for root, tables in by_root.items()}
        self.has_tints = needs_tints or sum(rows.values()) <= _MOST_TINTED_UNASKED
        self.words = 1
        self.sources = {root: self._lay_out(root, rows[root], tables) for root, tables in by_root.items()}
        self.addresses: dict[Table, StateAddress] = {
            table: (int(masks.kind), masks.states, source.any_selected)
            for source in self.sources.values()
            for table, masks in source.masks.items()
        }

    def source_of(self, table: Table) -> SourceTable:
        return self.sources[table.root]

    def _take(self, words: int) -> int:
        self.words += words
        return self.words - words

    def _lay_out(self, root: Table, rows: int, layers: dict[Table, BoundLayer]) -> SourceTable:
        derived, words = [table for table in layers if not table.keeps_rows], words_for(rows)
        start = self._take(words)
        filtered = {table: self._take(words_for(table.rows)) for table in derived}
        filtered_words = self.words - start
        addresses = [self._take(size) for size in (filtered_words, 1 + TINTS, words, words, words)]
        own = self._masks(rows, start, None)
        masks = {table: self._masks(table.rows, filtered[table], layers[table]) for table in derived}
        all_masks = {table: masks.get(table, own) for table in (*layers, root)}
        return SourceTable(root, own, all_masks, filtered_words, *addresses)

    def _masks(self, rows: int, filtered: int, derived: BoundLayer | None) -> RowMasks:
        words, lineage = words_for(rows), derived.table.lineage() if derived else None
        scratch, spare, neighbours = (self._take(words) for _ in range(3))
        if derived and lineage and lineage.column("row").series.is_duplicated().any():
            kind, weights, states = State.SHARES, _weights(derived, lineage), self._take(3 * rows)
        else:
            self._take(4 * words if self.has_tints else 0)
            kind, weights, states = State.BITS, None, self._take(2 * words)
        return RowMasks(rows, lineage, kind, weights, filtered, scratch, spare, neighbours, states)


def _weights(layer: BoundLayer, lineage: Table) -> NDArray[np.uint32] | None:
    """Returns source rows' shares of a sum by value, so that the selected part of a bar can be read off its axis."""
    name = layer.data and layer.data.summed_field and layer.table.root.find(layer.data.summed_field)
    column = layer.table.root.column(name) if name else None
    if column is None or not column.is_number or not column.extent or column.extent[0] < 0:
        return None
    rows, sources = (lineage.column(key).series.to_numpy() for key in ("row", "source"))
    values = column.numbers.fill_null(0).to_numpy()[sources]
    totals = np.bincount(rows, values)[rows]
    # Never zero, so that any selected row shows.
    return np.asarray(np.maximum(np.rint(values / np.maximum(totals, 1e-300) * _WEIGHT_UNIT), 1), np.uint32)
