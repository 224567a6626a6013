"""Which tables share their rows' state, and where that state lies on the GPU.

Filters and the selection belong to the rows of a table as it was read. Each table made from it is a member of its
family, and takes its own rows' state from the rows that they came from.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from immviz.compile.bind.bound import BoundLayer
from immviz.data.table import Table
from immviz.plan.blocks import State
from immviz.plan.selection import words_for

_WEIGHT_UNIT = 1 << 24
TINTS = 15
"""How many brush colours a selection can show."""
_MOST_TINTED_UNASKED = 1 << 26
"""Past so many rows, brushes' colours get room only once one has any. Without, 100M rows fit the smallest binding."""


@dataclass(eq=False)
class RowSet:
    """The rows of one or more tables. Its numbers are addresses in the state buffer."""

    rows: int
    edges: Table | None = None
    """Pairs of `row` and `source`, in order of row. The family's own rows need none."""
    kind: State = State.BITS
    weights: NDArray[np.uint32] | None = None
    cut: int = 0
    scratch: int = 0
    spare: int = 0
    published: int = 0
    """Four bits a row run backwards from here, and number the colour of its brush."""

    @property
    def lit(self) -> int:
        """The neighbours of selected nodes."""
        return self.spare + self.words

    @property
    def words(self) -> int:
        return words_for(self.rows)


@dataclass(eq=False)
class Lineage:
    root: Table
    own: RowSet
    members: dict[Table, RowSet] = field(default_factory=dict)
    cut_words: int = 0
    """The members' planes of cut rows lie together, from `own.cut`."""
    saved_cut: int = 0
    held: int = 0
    saved_held: int = 0
    kept: int = 0
    any_selected: int = 0
    """The brushes' colours follow it."""

    @property
    def derived(self) -> list[RowSet]:
        return [member for member in self.members.values() if member is not self.own]


class Lineages:
    def __init__(self, layers: Iterable[BoundLayer], needs_tints: bool) -> None:
        self._by_root: dict[Table, Lineage] = {}
        self.words = 1
        for layer in layers:
            table = layer.table
            if table.root not in self._by_root:
                self._by_root[table.root] = Lineage(
                    table.root, RowSet(table.rows if table.keeps_rows else table.root.rows)
                )
            family = self.of(table)
            if table not in family.members:
                family.members[table] = family.own if table.keeps_rows else _derived(layer)
        self.all = list(self._by_root.values())
        self.has_tints = needs_tints or sum(family.own.rows for family in self.all) <= _MOST_TINTED_UNASKED
        for family in self.all:
            family.members.setdefault(family.root, family.own)
            self._lay_out(family)

    def of(self, table: Table) -> Lineage:
        return self._by_root[table.root]

    def address(self, table: Table) -> tuple[State, int, int]:
        """How a table's state is stored, where, and the word that says whether anything is selected."""
        family = self.of(table)
        return family.members[table].kind, family.members[table].published, family.any_selected

    def _take(self, words: int) -> int:
        self.words += words
        return self.words - words

    def _lay_out(self, family: Lineage) -> None:
        members = [family.own, *family.derived]
        for member in members:
            member.cut = self._take(member.words)
        family.cut_words = self.words - family.own.cut
        family.saved_cut, family.any_selected = self._take(family.cut_words), self._take(1 + TINTS)
        family.held, family.saved_held, family.kept = (self._take(family.own.words) for _ in range(3))
        for member in members:
            member.scratch, member.spare = self._take(member.words), self._take(2 * member.words)
            self._take(4 * member.words * (member.kind == State.BITS and self.has_tints))
            member.published = self._take(2 * member.words if member.kind == State.BITS else 3 * member.rows)


def _derived(layer: BoundLayer) -> RowSet:
    table, edges = layer.table, layer.table.lineage()
    if not edges.column("row").series.is_duplicated().any():
        return RowSet(table.rows, edges)
    return RowSet(table.rows, edges, State.SHARES, _weights(layer, edges))


def _weights(layer: BoundLayer, edges: Table) -> NDArray[np.uint32] | None:
    """A sum's share is by value, so that the selected part of a bar can be read off its axis."""
    name = layer.summed and layer.table.root.find(layer.summed)
    column = layer.table.root.column(name) if name else None
    if column is None or not column.is_number or not column.extent or column.extent[0] < 0:
        return None
    rows, sources = (edges.column(key).series.to_numpy() for key in ("row", "source"))
    values = column.numbers.fill_null(0).to_numpy()[sources]
    totals = np.bincount(rows, values)[rows]
    # Never nothing, so that any selected row shows.
    return np.asarray(np.maximum(np.rint(values / np.maximum(totals, 1e-300) * _WEIGHT_UNIT), 1), np.uint32)
