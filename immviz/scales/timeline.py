"""The scene's clock, and when each row is shown by it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.column import Column, to_number, to_written, written_values
from immviz.data.matching import indexes_in, to_categories
from immviz.problems import quoted, refuse, suggest
from immviz.scales.labels import label_categories


@dataclass(frozen=True, eq=False)
class Timing:
    """When each row of a layer is shown."""

    columns: NDArray[np.float32]
    """The clock's readings from and until which each row is shown and, with an id, the row that it moves to."""
    grows: bool = False
    """Whether rows stay once their time has passed, as along a line."""

    @property
    def is_interpolated(self) -> bool:
        return len(self.columns) > 2


@dataclass(frozen=True, eq=False)
class Timeline:
    """The scale from moments to the clock, which runs from 0 to 1: evenly through numbers and times, and a step for
    each category."""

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
        (rank,) = indexes_in(to_categories([value], self.moments), self.moments.series)
        if rank < 0:
            hint = suggest(value, self.moments.series.head(2000).cast(pl.String))
            raise refuse(f"{quoted(self.moments.name)} has no value {quoted(value)}. {hint}", *path)
        return float(self.shares[rank])

    def value_at(self, share: float) -> float | str | bool:
        """Returns the moment at a reading of the clock, as a spec would write it."""
        if self.is_continuous:
            return to_written(float(np.interp(share, self.shares, self.moments.numbers)), self.moments)
        return written_values(self.moments.series.slice(self.step_at(share), 1))[0]

    def step_at(self, share: float) -> int:
        return max(int(np.searchsorted(self.shares, share + 1e-9, side="right")) - 1, 0)

    def label(self, step: int) -> str:
        (text,), shared = label_categories(self.moments.series.slice(step, 1), None)
        return f"{text} {shared}".strip()
