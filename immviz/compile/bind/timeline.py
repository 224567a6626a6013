"""Binds the `time` channel: one clock for the scene, and when each row is shown."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundView
from immviz.data.column import Column
from immviz.data.gpu_columns import row_numbers
from immviz.data.matching import indexes_in, on_one_scale
from immviz.data.names import escaped
from immviz.problems import quoted, refuse
from immviz.scales.timeline import Timeline, Timing

_FOR_EVER = 2.0
_MAX_INTERPOLATED_ROWS = 1 << 24  # their numbers are float32


def _time_column(layer: BoundLayer) -> Column | None:
    return layer.table.column(layer.data.time_field) if layer.data and layer.data.time_field else None


def timeline_of(views: Sequence[BoundView]) -> Timeline | None:
    columns = [column for view in views for layer in view.data_layers if (column := _time_column(layer))]
    if not columns:
        return None
    kinds = {(column.is_number, column.is_time): column for column in columns}
    if len(kinds) > 1:
        first, second, *_ = (quoted(column.name) for column in kinds.values())
        raise refuse(f"the views share one clock, but {first} and {second} differ in type. Give them one.", "views")
    columns = on_one_scale(columns, not (columns[0].is_number or columns[0].is_time))
    lead = columns[0]
    joined = pl.concat(
        [column.categories.alias(escaped(lead.name)).to_frame() for column in columns], how="vertical_relaxed"
    )
    moments = lead.with_values(joined.to_series().unique().sort())
    if not len(moments.series):
        return None
    places = moments.numbers.to_numpy() if lead.is_number or lead.is_time else np.arange(len(moments.series))
    return Timeline(moments, (places - places[0]) / ((places[-1] - places[0]) or 1))


def with_timing(timeline: Timeline, cell: BoundCell) -> BoundCell:
    return replace(cell, layers=tuple(_timed(layer, timeline) for layer in cell.layers))


def _timed(layer: BoundLayer, timeline: Timeline) -> BoundLayer:
    if (column := _time_column(layer)) is None:
        return layer
    own = np.r_[timeline.shares[indexes_in(column.categories, timeline.moments.series)], _FOR_EVER, np.nan]
    steps = indexes_in(column.series, column.categories)
    start, until = own[steps], own[np.where(steps < 0, -1, steps + 1)]
    identity = layer.mappings["id"].column if "id" in layer.mappings else None
    if identity is None:
        return replace(layer, timing=Timing(np.array([start, until], np.float32), grows=layer.joins is not None))
    if len(steps) > _MAX_INTERPOLATED_ROWS:
        raise refuse(f"time with an id takes {_MAX_INTERPOLATED_ROWS:,} rows at most. Filter or sample the table.")
    rows = pl.DataFrame({"id": identity.series, "step": steps}).with_row_index("row")
    firsts = rows.drop_nulls().filter(pl.col("step") >= 0).unique(["id", "step"], keep="first").sort("step")
    nexts = firsts.select("id", "step", following=pl.col("row").shift(-1).over("id"))
    following = rows.join(nexts, on=["id", "step"], how="left", maintain_order="left")["following"]
    has_next = following.is_not_null().to_numpy()
    until[has_next] = start[following.drop_nulls().to_numpy()]
    timing = Timing(np.array([start, until, following.cast(pl.Float64).to_numpy()], np.float32))
    if layer.series:
        return replace(layer, timing=timing)
    # A row with no id is a mark of its own.
    first = pl.when(pl.col("id").is_null()).then("row").otherwise(pl.col("row").min().over("id"))
    return replace(layer, timing=timing, series=row_numbers("series", rows.select(first).to_series().to_numpy()))
