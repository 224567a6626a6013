"""The three kinds of scale."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Curve = Literal["linear", "log", "symlog", "pow"]


def bend(curve: Curve, values: Floats, exponent: float) -> Floats:
    """The non-linear step of a scale. `wgsl/scales.wgsl` has the same three curves."""
    with np.errstate(all="ignore"):
        if curve == "log":
            return np.log2(np.where(values > 0, values, np.nan))
        if curve == "symlog":
            return np.asarray(np.sign(values) * np.log2(1 + np.abs(values)))
        if curve == "pow":
            return np.asarray(np.sign(values) * np.abs(values) ** exponent)
    return values


@dataclass(frozen=True)
class Continuous:
    """Numbers or times → 0..1."""

    domain: tuple[float, float]
    curve: Curve = "linear"
    parameter: float = 1.0
    """The exponent of pow, the constant of symlog, or the base of log."""
    clock: Literal["date", "time of day"] | None = None
    mid: float | None = None

    @property
    def unit(self) -> float:
        """Values are divided by this before they are bent."""
        if self.curve == "symlog":
            return self.parameter
        if self.curve == "log":
            return math.copysign(math.sqrt(abs(self.domain[0])) * math.sqrt(abs(self.domain[1])), self.domain[0])
        return (max(map(abs, self.domain)) or 1.0) if self.curve == "pow" else 1.0

    def bent(self, values: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return bend(self.curve, np.asarray(values, np.float64) / self.unit, self.parameter)

    def normalize(self, values: ArrayLike) -> Floats:
        # Halved, so that a domain as wide as float64 doesn't overflow.
        start, end = self.bent(self.domain) / 2
        bent = self.bent(values) / 2
        return np.asarray((bent - start) / (end - start) if end != start else bent * 0 + 0.5)

    def invert(self, shares: ArrayLike) -> Floats:
        start, end = self.bent(self.domain)
        share = np.asarray(shares, np.float64)
        bent = start * (1 - share) + end * share
        if self.curve == "log":
            bent = np.exp2(bent)
        elif self.curve == "symlog":
            bent = np.sign(bent) * (np.exp2(np.abs(bent)) - 1)
        elif self.curve == "pow":
            bent = bend("pow", bent, 1 / self.parameter)
        return np.asarray(bent * self.unit)


@dataclass(frozen=True, eq=False)
class Discrete:
    """Categories → their rank in the domain."""

    domain: pl.Series
    ranks: NDArray[np.int64]
    """For each of the column's categories, its place in `domain`, or -1."""

    @property
    def classes(self) -> int:
        return len(self.domain)


@dataclass(frozen=True, eq=False)
class Binned:
    """Numbers or times → how many cuts they have reached."""

    cuts: Floats
    clock: Literal["date", "time of day"] | None = None

    @property
    def classes(self) -> int:
        return len(self.cuts) + 1


AnyScale = Continuous | Discrete | Binned
