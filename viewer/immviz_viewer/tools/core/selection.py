"""The filtered and the selected rows, read back from the GPU, and edits of the selection."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.names import escaped, with_own_names
from immviz.data.table import Table
from immviz.inspection.scene import find_cells
from immviz.plan.blocks import State
from immviz.plan.selection import words_for
from immviz.spec.edits import Edit, SpecDict
from immviz_viewer.tools.core.context import ToolContext


@dataclass(frozen=True)
class Tally:
    """How many rows a table has, how many pass the filters, and how many are selected."""

    rows: int
    passing: int
    selected: int

    def __str__(self) -> str:
        counts = {"selected": self.selected, "filtered out": self.rows - self.passing}
        parts = [f"{count:,} {state}" for state, count in counts.items() if count]
        return f"{' and '.join(parts or ['None selected'])}, of {self.rows:,} rows"


def whole_table(context: ToolContext, view: str | None = None) -> Table:
    """The table whose rows a view's marks stand for, with any calculated columns. By default, the brushed one."""
    views = context.scene.info.views
    brushes = (context.scene.spec if context.live.is_stale else context.document.spec).brushes
    if view is None and brushes and not brushes[-1].within:
        view = brushes[-1].view
    root = find_cells(views, view)[1][0].layers[0].table.root
    tables = [layer.table for each in views for layer in each.layers]
    return next((table for table in tables if table.root is root and table.keeps_rows), root)


def row_states(context: ToolContext, table: Table) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which rows pass the filters, and which are selected. An aggregate does if any of its rows does."""
    if (state := context.scene.info.state_of(table)) is None:
        return np.ones(table.rows, bool), np.zeros(table.rows, bool)
    kind, address, _ = state
    if kind == State.SHARES:
        total, passing, selected = context.gpu.state_words(address, 3 * table.rows).reshape(-1, 3).T
        return (passing > 0) | (total == 0), selected > 0
    halves = context.gpu.state_words(address, 2 * words_for(table.rows)).view("<u2").reshape(-1, 2)
    masks = (np.ascontiguousarray(half).view(np.uint8) for half in halves.T)
    filtered, selected = (np.unpackbits(mask, count=table.rows, bitorder="little").view(bool) for mask in masks)
    return ~filtered | selected, selected & ~filtered  # a selected node's neighbour has both


def selected_rows(context: ToolContext, table: Table) -> pl.DataFrame:
    """The selected rows, with the column types of the table that the user gave."""
    selected = row_states(context, table)[1]
    columns = {escaped(column.name): column.as_used.filter(selected) for column in table.columns()}
    if table.root is table.original:
        # For drawing, these lose their zone, their unit or their categories.
        reader, kinds = table.original.reader, (pl.Datetime, pl.Duration, pl.Categorical, pl.Decimal)
        schema = reader.frame.collect_schema() if reader.hints.has_types else {}
        if names := [name for name in columns if isinstance(schema.get(name), kinds) and not table.has_made(name)]:
            columns |= reader.read(names).filter(pl.Series(selected)).to_dict()
    return with_own_names(pl.DataFrame(columns))


def tally(context: ToolContext, view: str | None = None) -> Tally:
    table = whole_table(context, view)
    if (place := context.scene.info.state_of(table)) and place[0] == State.BITS:  # counted without a byte for each row
        words = context.gpu.state_words(place[1], 2 * words_for(table.rows))[: -(-table.rows // 16)]
        filtered, selected = words & 0xFFFF, words >> 16
        filtered[-1:] &= (1 << (table.rows % 16 or 16)) - 1
        selected[-1:] &= (1 << (table.rows % 16 or 16)) - 1
        hidden, chosen = (int(np.bitwise_count(bits).sum()) for bits in (filtered & ~selected, selected & ~filtered))
        return Tally(table.rows, table.rows - hidden, chosen)
    return Tally(table.rows, *(int(np.count_nonzero(mask)) for mask in row_states(context, table)))


def _split(value: SpecDict, owner: str | None) -> tuple[list[SpecDict], list[SpecDict]]:
    """The brushes that are the owner's or nobody's, and the rest. Without an owner, all are."""
    brushes = value.get("brushes") or []
    others = [brush for brush in brushes if owner and brush.get("owner") not in (None, owner)]
    return [brush for brush in brushes if brush not in others], others


def clear_selection(value: SpecDict, owner: str | None = None) -> list[Edit]:
    if others := _split(value, owner)[1]:
        return [Edit(("brushes",), others)]
    return [Edit(("brushes",), op="remove")] if "brushes" in value else []


def selection_to_filter(value: SpecDict, keep: bool, owner: str | None = None) -> list[Edit]:
    """Edits that turn the selection into a filter, which keeps its rows or hides them."""
    if not (own := _split(value, owner)[0]):
        return []
    kept = {"inside" if keep else "outside": own}
    return [Edit(("filters", len(value.get("filters") or ())), kept, "insert"), *clear_selection(value, owner)]
