"""The three kinds of fitted scale: continuous, discrete and binned. They hold domains; `ranges` has the rest."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from immviz.data.clock import Clock

Floats = NDArray[np.float64]
Curve = Literal["linear", "log", "symlog", "pow"]
TimeKind = Literal["date", "time of day"] | None


def apply_curve(curve: Curve, values: Floats, exponent: float) -> Floats:
    """The non-linear transform of a log, symlog or pow scale. `wgsl/core/scales.wgsl` has the same three."""
    with np.errstate(all="ignore"):
        if curve == "log":
            return np.log2(np.where(values > 0, values, np.nan))
        if curve == "symlog":
            return np.asarray(np.sign(values) * np.log2(1 + np.abs(values)))
        if curve == "pow":
            return np.asarray(np.sign(values) * np.abs(values) ** exponent)
    return values


def piecewise(values: Floats, inputs: Floats, outputs: Floats) -> Floats:
    """Interpolates between the stops `inputs`, which rise or fall. The outer stretches run on beyond the ends."""
    direction = np.sign(inputs[-1] - inputs[0])
    stretch = np.searchsorted(inputs[1:-1] * direction, values * direction, side="right")
    with np.errstate(all="ignore"):
        along = (values - inputs[stretch]) / np.diff(inputs)[stretch]
        return np.asarray(outputs[stretch] + np.diff(outputs)[stretch] * along)


@dataclass(frozen=True)
class Continuous:
    """Maps numbers or times to 0..1, as d3's linear, log, symlog, pow and time scales do."""

    domain: tuple[float, float]
    curve: Curve = "linear"
    parameter: float = 1.0
    """The exponent of pow, the constant of symlog, or the base of log."""
    time_kind: TimeKind = None
    mid: float | None = None
    """The middle of a diverging domain."""
    stops: tuple[float, ...] = ()
    """A piecewise domain, with its ends. Each stretch between two stops takes an equal share of the range."""
    clock: Clock = field(default_factory=Clock)

    @property
    def unit(self) -> float:
        """The divisor that brings values near 1 before the transform."""
        if self.curve == "symlog":
            return self.parameter
        if self.curve == "log":
            return math.copysign(math.sqrt(abs(self.domain[0])) * math.sqrt(abs(self.domain[1])), self.domain[0])
        return (max(map(abs, self.domain)) or 1.0) if self.curve == "pow" else 1.0

    def transform(self, values: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return apply_curve(self.curve, np.asarray(values, np.float64) / self.unit, self.parameter)

    def normalize(self, values: ArrayLike) -> Floats:
        if self.stops:
            return piecewise(self.transform(values), self.transform(self.stops), np.linspace(0, 1, len(self.stops)))
        # Halved, so that a domain as wide as float64 doesn't overflow.
        start, end = self.transform(self.domain) / 2
        halved = self.transform(values) / 2
        return np.asarray((halved - start) / (end - start) if end != start else halved * 0 + 0.5)

    def invert(self, fractions: ArrayLike) -> Floats:
        start, end = self.transform(self.domain)
        t = np.asarray(fractions, np.float64)
        values = start * (1 - t) + end * t
        if self.stops:
            values = piecewise(t, np.linspace(0, 1, len(self.stops)), self.transform(self.stops))
        if self.curve == "log":
            values = np.exp2(values)
        elif self.curve == "symlog":
            values = np.sign(values) * (np.exp2(np.abs(values)) - 1)
        elif self.curve == "pow":
            values = apply_curve("pow", values, 1 / self.parameter)
        return np.asarray(values * self.unit)


@dataclass(frozen=True, eq=False)
class Discrete:
    """Maps categories to their indexes in the domain, for ordinal, point and band scales."""

    domain: pl.Series
    ranks: NDArray[np.int64]
    """For each of the column's categories, its index in `domain`, or -1."""

    @property
    def classes(self) -> int:
        return len(self.domain)


@dataclass(frozen=True, eq=False)
class Binned:
    """Maps numbers or times to bins between thresholds, for quantize, quantile and threshold scales."""

    thresholds: Floats
    time_kind: TimeKind = None

    @property
    def classes(self) -> int:
        return len(self.thresholds) + 1


AnyScale = Continuous | Discrete | Binned
