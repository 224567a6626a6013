"""The scene's clock, and when each row is shown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.compile.bind.bound import BoundLayer, BoundView, Timing
from immviz.compile.pack import columns
from immviz.data.column import Column, as_numbers, to_number, to_written, written_values
from immviz.problems import quoted, refuse, suggest
from immviz.scales.fit import ranks_in, to_categories
from immviz.scales.labels import label_categories

_FOR_EVER = 2.0
_MAX_GLIDING_ROWS = 1 << 24  # their numbers are float32


@dataclass(frozen=True, eq=False)
class Timeline:
    """The clock runs from 0 to 1: evenly through numbers and times, and a step for each category."""

    moments: Column
    shares: NDArray[np.float64]

    @property
    def is_continuous(self) -> bool:
        return self.moments.is_number or self.moments.is_time

    def share_of(self, value: float | str | bool | None, *path: str | int) -> float:
        if value is None or not len(self.shares):
            return 0.0
        if self.is_continuous:
            return float(np.interp(to_number(value, self.moments, *path), self.moments.numbers, self.shares))
        (rank,) = ranks_in(to_categories([value], self.moments), self.moments.series)
        if rank < 0:
            hint = suggest(value, self.moments.series.head(2000).cast(pl.String))
            raise refuse(f"{quoted(self.moments.name)} has no value {quoted(value)}. {hint}", *path)
        return float(self.shares[rank])

    def value_at(self, share: float) -> float | str | bool:
        """As a spec would write it."""
        if self.is_continuous:
            return to_written(float(np.interp(share, self.shares, self.moments.numbers)), self.moments)
        return written_values(self.moments.series.slice(self.step_at(share), 1))[0]

    def step_at(self, share: float) -> int:
        return max(int(np.searchsorted(self.shares, share + 1e-9, side="right")) - 1, 0)

    def label(self, step: int) -> str:
        (text,), shared = label_categories(self.moments.series.slice(step, 1), None)
        return f"{text} {shared}".strip()


def bind_time(views: Sequence[BoundView]) -> Timeline | None:
    timed = [(layer, column) for view in views for layer in view.data_layers if (column := layer.when)]
    if not timed:
        return None
    kinds = {(column.is_number, column.is_time): column for _, column in timed}
    if len(kinds) > 1:
        first, second, *_ = (quoted(column.name) for column in kinds.values())
        raise refuse(f"the views share one clock, but {first} and {second} differ in type. Give them one.", "views")
    lead = timed[0][1]
    joined = pl.concat([column.categories.alias(lead.name).to_frame() for _, column in timed], how="vertical_relaxed")
    moments = Column(joined.to_series().unique().sort(), lead.type)
    if not len(moments.series):
        return None
    places = moments.numbers.to_numpy() if lead.is_number or lead.is_time else np.arange(len(moments.series))
    timeline = Timeline(moments, (places - places[0]) / ((places[-1] - places[0]) or 1))
    for layer, column in timed:
        _time_layer(layer, column, timeline)
    return timeline


def _time_layer(layer: BoundLayer, column: Column, timeline: Timeline) -> None:
    own = np.r_[timeline.shares[ranks_in(column.categories, timeline.moments.series)], _FOR_EVER, np.nan]
    steps = ranks_in(column.series, column.categories)
    start, until = own[steps], own[np.where(steps < 0, -1, steps + 1)]
    identity = layer.mappings["id"].column if "id" in layer.mappings else None
    if identity is None:
        layer.timing = Timing(np.array([start, until], np.float32), grows=layer.joins is not None)
        return
    if len(steps) > _MAX_GLIDING_ROWS:
        raise refuse(f"time with an id takes {_MAX_GLIDING_ROWS:,} rows at most. Filter or sample the table.")
    key = as_numbers(identity.series) if identity.is_time else identity.series
    rows = pl.DataFrame({"id": key, "step": steps}).with_row_index("row")
    firsts = rows.drop_nulls().filter(pl.col("step") >= 0).unique(["id", "step"], keep="first").sort("step")
    nexts = firsts.select("id", "step", following=pl.col("row").shift(-1).over("id"))
    following = rows.join(nexts, on=["id", "step"], how="left", maintain_order="left")["following"]
    glides = following.is_not_null().to_numpy()
    until[glides] = start[following.drop_nulls().to_numpy()]
    layer.timing = Timing(np.array([start, until, following.cast(pl.Float64).to_numpy()], np.float32))
    if layer.joins is None:
        # A row with no id is a mark of its own.
        first = pl.when(pl.col("id").is_null()).then("row").otherwise(pl.col("row").min().over("id"))
        layer.series = columns.computed("series", rows.select(first).to_series().to_numpy().view(np.float32))
