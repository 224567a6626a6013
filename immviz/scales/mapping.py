"""A channel, bound to its data: everything needed to draw it and to explain it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from immviz.data.column import Column
from immviz.scales import colors
from immviz.scales.kinds import AnyScale, Continuous
from immviz.spec.encoding import Guide

Outputs = NDArray[Any]
"""Float64 frame units, sizes or opacities, or packed uint32 colours."""


@dataclass(frozen=True, eq=False)
class Mapping:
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

    @property
    def pivot(self) -> float:
        """The share of the domain that takes the middle colour."""
        assert isinstance(self.scale, Continuous)
        return 0.5 if self.scale.mid is None else float(self.scale.normalize(self.scale.mid))

    def at_shares(self, shares: ArrayLike) -> Outputs:
        """The outputs at shares of the way along a continuous scale."""
        assert self.outputs is not None
        along = np.asarray(shares, np.float64)
        if self.channel == "color":
            return colors.sample(self.outputs, np.interp(along, [0, self.pivot, 1], [0, 0.5, 1]))
        along = np.clip(along, 0, 1) if self.clamp else along
        return np.asarray(self.outputs[0] + (self.outputs[-1] - self.outputs[0]) * along)

    def at_values(self, values: ArrayLike) -> Outputs:
        assert isinstance(self.scale, Continuous)
        return self.at_shares(self.scale.normalize(values))
