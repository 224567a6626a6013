"""The scale along a map's x axis, on which longitudes that are whole turns apart are one place."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from immviz.plan.sphere import TURN, short_way
from immviz.scales.kinds import Continuous, Floats
from immviz.scales.ticks import ticks

MAX_LONGITUDE = 540.0
"""A number further from zero, such as −999 for a missing value, is no longitude, and is never wrapped."""
_WIDE_STEPS = (20, 30, 60, 90)


@dataclass(frozen=True)
class Longitude(Continuous):
    """A linear scale that takes a longitude outside its domain to the nearest equal one."""

    table_west: float | None = None
    """Where the table's longitudes start, −180 or 0. It is None if they can be drawn as they are written."""

    @property
    def wraps(self) -> bool:
        return self.table_west is not None

    def normalize(self, values: ArrayLike) -> Floats:
        return super().normalize(wrapped(values, *sorted(self.domain)) if self.wraps else values)

    def as_in_table(self, values: ArrayLike) -> Floats:
        """Returns longitudes on the axis as the table would write them."""
        if self.table_west is None:
            return np.asarray(values, np.float64)
        return wrapped(values, self.table_west, self.table_west + TURN).round(10)

    def range_in_table(self, west: float, east: float) -> list[float]:
        """Returns a stretch of the axis in the table's own numbers, unless those are cut within it."""
        middle = (west + east) / 2
        shift = TURN * round((float(self.as_in_table(middle)) - middle) / TURN)
        fits = self.table_west is not None and self.table_west <= west + shift <= east + shift <= self.table_west + TURN
        return [round(end + shift * fits, 10) for end in (west, east)]

    def shares_of_range(self, west: float, east: float, extent: tuple[float, float]) -> Floats:
        """Returns where a range lies in the domain, or most of it does. An open end is that of the column's extent."""
        ends = np.array([extent[0] if math.isinf(west) else west, extent[1] if math.isinf(east) else east])
        is_longitude = np.abs(ends).max() <= MAX_LONGITUDE
        return super().normalize(ends - is_longitude * TURN * round((ends.mean() - sum(self.domain) / 2) / TURN))

    def ticks(self, count: int) -> list[float]:
        """Returns about `count` round longitudes, at a step that divides the circle."""
        west, east = sorted(self.domain)
        rough = (east - west) / count
        if not _WIDE_STEPS[0] < rough < TURN / 2:
            return ticks(self, count)
        step = min(_WIDE_STEPS, key=lambda step: abs(math.log(step / rough)))
        return [float(index * step) for index in range(math.ceil(west / step), math.floor(east / step) + 1)]


def wrapped(longitudes: ArrayLike, west: float, east: float) -> Floats:
    """Returns the longitudes, with those outside an arc moved by whole turns to be nearest to its middle."""
    given, middle = np.asarray(longitudes, np.float64), (west + east) / 2
    is_kept = ((given >= west) & (given <= east)) | ~(np.abs(given) <= MAX_LONGITUDE)
    return np.where(is_kept, given, given - TURN * np.round((given - middle) / TURN))


def eastern_ends(starts: Floats, ends: Floats) -> Floats:
    """Returns where boxes end. One from 170 to −170 crosses the antimeridian, and one from −170 to 170 doesn't."""
    widths = ends - starts
    return np.where((widths < -TURN / 2) & (widths > -TURN), starts + short_way(widths), ends)


def equal_ranges(low: float, high: float, extent: tuple[float, float]) -> list[tuple[float, float]]:
    """Returns a range of longitudes, and those whole turns from it that meet a column's extent."""
    if max(abs(low), abs(high)) > MAX_LONGITUDE:
        return [(low, high)]
    # Rounded, so that −160.1 and a turn is exactly 199.9.
    moved = [(round(low + turns * TURN, 10), round(high + turns * TURN, 10)) for turns in (-2, -1, 1, 2)]
    least, greatest = max(extent[0], -MAX_LONGITUDE), min(extent[1], MAX_LONGITUDE)
    return [(low, high), *((max(a, least), min(b, greatest)) for a, b in moved if a <= greatest and b >= least)]
