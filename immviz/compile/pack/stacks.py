"""Links the segments of a stack, so that `wgsl/core/stacks.wgsl` can tell which filtered ones hold up others."""

import numpy as np
import polars as pl

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import BoundLayer
from immviz.data.gpu_columns import SlotAllocator, row_numbers
from immviz.plan.structs import Records

_STACK_END = 0xFFFF_FFFF


def pack_stack(block: Records, layer: BoundLayer, slots: SlotAllocator) -> None:
    """Adds a stacked layer's columns to its block."""
    links = {3: _rows_above(layer)} | dict(enumerate(_real_neighbours(layer), 1))
    for index, rows in links.items():
        block["joins"][0, 1, index] = slots.place(layer.table, row_numbers("stack", rows.to_numpy()))[1] + 1


def _rows_above(layer: BoundLayer) -> pl.Series:
    """Returns the row that rests on each. Where every segment's place depends on all the others, they form a ring."""
    axis, rows = layer.extent.value_axis, layer.table.rows
    ends = [layer.mappings[POSITIONS[axis] + suffix].column for suffix in ("", "2")]
    assert ends[0] and ends[1]
    middles = (ends[0].numbers + ends[1].numbers).to_numpy()
    places = np.delete(layer.positions(), axis, axis=1)
    # An area's series may cross zero between one row and the next, which takes it from one side to the other.
    is_ring = layer.stack != "zero" or (layer.is_path and bool((middles < 0).any()))
    groups = ["across", "deep", "is_placed", *([] if is_ring else ["is_below"])]
    segments = pl.DataFrame(
        {"across": places[:, 0], "deep": places[:, 1], "is_placed": ~np.isnan(middles), "is_below": middles < 0}
        | {"height": np.abs(middles), "row": np.arange(rows, dtype=np.uint32)}
    )
    above = pl.col("row").shift(-1).fill_null(pl.col("row").first() if is_ring else _STACK_END).over(groups)
    return segments.sort("height", "row").with_columns(above=above).sort("row")["above"]


def _real_neighbours(layer: BoundLayer) -> list[pl.Series]:
    """Returns the nearest real row on either side of each, if an area has rows that were made up to fill its gaps."""
    table = layer.table
    if layer.series is None or table.keeps_rows:
        return []
    is_real = np.zeros(table.rows, bool)
    is_real[table.lineage().column("row").series.to_numpy()] = True
    if is_real.all():
        return []
    along = layer.positions()[:, 1 if layer.extent.value_axis == 0 else 0]
    series = layer.series.read(0, table.rows).view(np.uint32)
    vertices = pl.DataFrame({"is_real": is_real, "series": series, "along": along}).with_row_index("row").sort("along")
    real = pl.when("is_real").then("row")
    before, after = real.forward_fill().over("series"), real.backward_fill().over("series")
    found = vertices.with_columns(before=pl.coalesce(before, after, "row"), after=pl.coalesce(after, before, "row"))
    return found.sort("row").select("before", "after").get_columns()
