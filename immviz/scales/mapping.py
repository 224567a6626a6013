"""A channel, bound to its data: everything needed to draw it and to explain it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from immviz.channels import CHANNELS, POSITIONS
from immviz.data.column import Column
from immviz.data.matching import indexes_in
from immviz.plan.pose import Vector
from immviz.problems import InputError
from immviz.scales import colors
from immviz.scales.kinds import AnyScale, Binned, Continuous, Discrete, piecewise
from immviz.spec.encoding import Guide

Outputs = NDArray[Any]
"""Float64 frame units, sizes or opacities, or packed uint32 colours."""


@dataclass(frozen=True, eq=False)
class Mapping:
    """A column on a channel with its scale, or with no column a constant."""

    channel: str
    fallback: float
    """The constant, or what a row gets when it has no value; NaN hides the row."""
    column: Column | None = None
    scale: AnyScale | None = None
    outputs: Outputs | None = None
    """The stops that a continuous scale blends, or one output for each class."""
    clamp: bool = False
    title: str = ""
    guide: Guide | None = None
    unmapped: int = 0
    """How many rows get the fallback."""
    band: float = 0.0
    """The room that a category has, in frame units."""
    field: str = ""
    """The column that its axis or legend filters: the one shown, or the one that was binned."""
    was: "Mapping | None" = None
    """What a transition starts from. That one's own `was` gives each row's place in a staggered start."""
    drawn: "Mapping | None" = None
    """What the marks really get, where that is no longer what the guide explains, as in a collapsed cluster."""

    @property
    def is_color(self) -> bool:
        return CHANNELS[self.channel].output == "color"

    def evaluate(self, rows: int) -> Outputs:
        """Returns each row's output, for the few things that are worked out on the CPU."""
        if self.drawn:
            return self.drawn.evaluate(rows)
        fallback = np.array(self.fallback, np.uint32 if self.is_color else np.float64)
        if self.column is None or self.outputs is None:
            return np.full(rows, fallback)
        if isinstance(self.scale, Continuous):
            shares = self.scale.normalize(self.column.numbers.to_numpy())
            return np.where(np.isnan(shares), fallback, self.at_shares(np.nan_to_num(shares)))
        if isinstance(self.scale, Binned):
            numbers = self.column.numbers.to_numpy()
            classes = np.where(np.isnan(numbers), -1, np.searchsorted(self.scale.thresholds, numbers, side="right"))
        else:
            assert self.scale is not None
            classes = indexes_in(self.column.series, self.scale.domain)
        return np.asarray(np.append(self.outputs, fallback)[classes])

    def runs(self) -> Iterator[Outputs]:
        """Yields the outputs in parts that fit in memory. There are none for a constant."""
        own = self.drawn or self
        return (replace(own, column=run).evaluate(run.rows) for run in (own.column.runs() if own.column else ()))

    def at_row(self, row: int) -> float:
        if self.drawn:
            return self.drawn.at_row(row)
        try:
            column = self.column and self.column.with_values(self.column.at(row))
        except InputError:  # its file has changed or gone
            return np.nan
        return float(replace(self, column=column).evaluate(1)[0])

    @property
    def pivot(self) -> float:
        """The share of the domain that takes the middle colour."""
        assert isinstance(self.scale, Continuous)
        return 0.5 if self.scale.mid is None else float(self.scale.normalize(self.scale.mid))

    def at_shares(self, shares: ArrayLike) -> Outputs:
        """Returns the outputs at shares of the way along a continuous scale."""
        assert self.outputs is not None
        along = np.asarray(shares, np.float64)
        if self.is_color:
            return colors.sample(self.outputs, np.interp(along, [0, self.pivot, 1], [0, 0.5, 1]))
        along = np.clip(along, 0, 1) if self.clamp else along
        if len(self.outputs) > 2:
            return piecewise(along, np.linspace(0, 1, len(self.outputs)), self.outputs)
        return np.asarray(self.outputs[0] + (self.outputs[-1] - self.outputs[0]) * along)

    def at_values(self, values: ArrayLike) -> Outputs:
        assert isinstance(self.scale, Continuous)
        return self.at_shares(self.scale.normalize(values))


def literal_mapping(channel: str, outputs: Outputs) -> Mapping:
    """Returns a mapping that gives each row an output which was worked out on the CPU."""
    if CHANNELS[channel].output != "color":
        column = Column(pl.Series(channel, outputs, pl.Float64, nan_to_null=True), "quantitative")
        return Mapping(channel, np.nan, column, Continuous((0, 1)), np.array([0.0, 1.0]))
    column = Column(pl.Series(channel, outputs), "nominal")
    scale = Discrete(column.categories, np.arange(len(column.categories)))
    return Mapping(channel, 0, column, scale, column.categories.to_numpy())


def positions_of(mappings: dict[str, Mapping], rows: int) -> Vector:
    """Returns each row's position in frame units, with its offsets, or NaN."""
    positions = np.stack([mappings[name].evaluate(rows) for name in POSITIONS], axis=1)
    for axis, name in enumerate(POSITIONS):
        if offset := mappings.get(f"{name}_offset"):
            positions[:, axis] += np.nan_to_num(offset.evaluate(rows))
    return positions


def axes_of(layers: Sequence[dict[str, Mapping]]) -> dict[int, Mapping]:
    """Returns the axes that show a column, each with the mapping of the first layer that has one there."""
    return {
        axis: mappings[name]
        for mappings in reversed(layers)
        for axis, name in enumerate(POSITIONS)
        if mappings[name].column is not None
    }
